import { InputError, quote, suggestion } from '../../base/input-error.ts';
import type { History, Night } from '../../results/history/history.ts';
import { defineCommand, listOption } from '../options.ts';
import { print, printJson, printProblem } from '../output.ts';
import { maxRowsOf } from '../verdict-options.ts';
import { comparisonOptions } from './compare.ts';

const HISTORY_FORMAT = 1;

function checkWorkloads(requested: readonly string[], nights: readonly Night[]): void {
  const names = [...new Set(nights.flatMap(({ runs }) => runs.map(({ workload }) => workload)))];
  const unknown = requested.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new InputError(`no night has the workload ${quote(unknown)}; ${suggestion(unknown, names)}`);
}

const withoutFlatTrends = (history: History): History => ({
  ...history,
  trends: history.trends.filter(({ steps, drifts }) => steps.length + drifts.length > 0),
});

export const history = defineCommand({
  command: 'history [nights..]',
  describe: 'Follow the nights, and name the steps and the slow drift',
  positionals: {
    nights: {
      type: 'string',
      array: true,
      default: ['results'],
      describe: "A batch's folder, a folder of those, or files of results",
    },
  },
  options: {
    metric: listOption('Follow only these metrics; * is any text'),
    workload: listOption('Follow only these workloads'),
    ...comparisonOptions,
  },
  examples: {
    'results/nightly': 'Follow every figure of a suite',
    "--metric 'vm.*' --workload sort-words": 'Follow a few',
  },
  async handler(args) {
    const { metricsMatching, parseThresholds } = await import('../../results/compare/thresholds.ts');
    const { readNights } = await import('../../results/history/files.ts');
    const { historiesOf } = await import('../../results/history/history.ts');
    const { findingsText } = await import('../../report/terminal.ts');
    const { describeHistory } = await import('../../report/differences.ts');
    const thresholds = parseThresholds(args.threshold ?? []);
    const metrics = args.metric?.flatMap(metricsMatching);
    const { nights, warnings } = await readNights(args.nights);
    for (const warning of warnings) printProblem('warning', warning);
    if (nights.length === 0)
      throw new InputError(`there is no night in ${args.nights.join(', ')}; each kreplay batch adds one to its folder`);
    checkWorkloads(args.workload ?? [], nights);

    const suites = historiesOf(nights, { thresholds, metrics, workloads: args.workload });
    if (args.json) printJson({ format: HISTORY_FORMAT, suites: args.all ? suites : suites.map(withoutFlatTrends) });
    else print(...suites.map((suite) => findingsText(describeHistory(suite), maxRowsOf(args))));
  },
});
