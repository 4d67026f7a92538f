import { statSync } from 'node:fs';
import { defineCommand, jsonOption, listOption, requiredText } from '../options.ts';
import { print, printJson, printProblem } from '../output.ts';
import { maxRowsOf, verdictOptions } from '../verdict-options.ts';

const COMPARE_FORMAT = 1;

export const comparisonOptions = {
  threshold: listOption(
    "How far metrics may move, as METRIC=2% or METRIC=AMOUNT; * is any text [default: the suite's]",
  ),
  all: verdictOptions.all,
  json: jsonOption,
};

function isSameFile(one: string, other: string): boolean {
  const [first, second] = [one, other].map((path) => statSync(path, { bigint: true, throwIfNoEntry: false }));
  return first?.isFile() === true && first.ino === second?.ino && first.dev === second.dev;
}

export const compare = defineCommand({
  command: 'compare <old> <new>',
  describe: 'List what got better and worse, and exit with 1 on a regression',
  positionals: {
    old: requiredText("Results, their folder, or bench's JSON"),
    new: requiredText('The same, from after the change'),
  },
  options: { ...verdictOptions, ...comparisonOptions },
  examples: {
    'results/nightly-baseline.json results/nightly': 'Hold a batch against its baseline',
    "old new --threshold 'alloc.*=2%' --markdown pr.md": 'Allow some change, and write it up',
  },
  async handler(args) {
    const { compareResults } = await import('../../results/compare/compare.ts');
    const { checkComparable, readSide } = await import('../../results/compare/files.ts');
    const { parseThresholds } = await import('../../results/compare/thresholds.ts');
    const { judge } = await import('../../results/verdict/judge.ts');
    const { withOtherDifferences } = await import('../../report/differences.ts');
    const { findingsText } = await import('../../report/terminal.ts');
    const { deliverVerdict, judgeOptionsOf } = await import('../verdict.ts');
    const thresholds = parseThresholds(args.threshold ?? []);
    const options = { ...judgeOptionsOf(args), thresholds, allowsOldFailures: true };
    const [before, after] = [await readSide(args.old), await readSide(args.new)];
    const differences = compareResults(before.results, after.results, thresholds);
    if (!args.gate) checkComparable(before, after, differences);
    if (before.host && after.host && before.host !== after.host)
      printProblem('warning', `the timings are from different hosts: ${before.host}, and ${after.host}`);

    const gap = isSameFile(before.path, after.path) ? ({ reason: 'same file' } as const) : undefined;
    const verdict = judge(after.results, { ...before, gap }, options);
    const findings = await deliverVerdict(verdict, after.results, args, (own) =>
      withOtherDifferences(own, differences, args.all === true),
    );
    const regressions = differences.regressions - verdict.ungated.length;
    if (args.json)
      printJson({ format: COMPARE_FORMAT, old: before.path, new: after.path, ...differences, regressions, verdict });
    else print(findingsText(findings, maxRowsOf(args)));
  },
});
