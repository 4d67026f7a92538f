// The evidence for tuned parameters: the gain, the front, what matters, and the check on other workloads.

import { groupBy } from '../../base/group-by.ts';
import { countOf, formatCount } from '../../base/units.ts';
import type { RunConfig } from '../../results/config.ts';
import { describePolicies, describeRuns } from '../../results/describe.ts';
import type { Holdout, ParameterTuning, UnsearchedParameter } from '../../results/tuning.ts';
import { effectChart, frontChart } from '../charts/tune-parameters.ts';
import { capitalized, listed } from '../markup.ts';
import { formatMetric } from '../metric-text.ts';
import { formatMargin, marginOf } from '../model/entry.ts';
import { TIE_MARGIN } from '../model/lead.ts';
import {
  type AnswerPart,
  metricInWords,
  type NamedWorkload,
  namesOf,
  percent,
  sentences,
  withOrigin,
} from './answer.ts';
import { holdoutVerdict } from './gain-doubt.ts';

/** The terminal shows at most this many rows of a table. */
const BRIEF_ROWS = 5;

const titleOf = (metric: string): string => capitalized(metricInWords(metric));

function comparedCells(metric: string, before: number | undefined, after: number | undefined): string[] {
  const margin = marginOf(after, before);
  return [formatMetric(metric, before), formatMetric(metric, after), margin === undefined ? '-' : formatMargin(margin)];
}

/** Names each case by its workload and origin, and by the settings or the seed that tell it from that workload's others. */
function caseLabels(cases: readonly (NamedWorkload & { config: RunConfig })[], withSeed = false): string[] {
  return cases.map((each) => {
    const siblings = cases.filter(({ workload }) => workload === each.workload);
    const setting = describeRuns(siblings).settings[siblings.indexOf(each)];
    return [
      withOrigin(each),
      ...(setting === 'the usual' ? [] : [setting]),
      ...(withSeed ? [`seed ${each.config.seed}`] : []),
    ].join(', ');
  });
}

function searchSentence({ trials, search, cases, runCount }: ParameterTuning): string {
  const ruledOut = trials.filter(({ status }) => status !== 'feasible').length;
  const outOf = ruledOut > 0 ? `, of which ${formatCount(ruledOut)} did not qualify` : '';
  const checks = (runCount ?? 0) - trials.length * cases.length;
  const runs =
    runCount !== undefined &&
    `That took ${countOf(runCount, 'run')}${checks > 0 ? `, with ${formatCount(checks)} to check the gain` : ''}.`;
  if (search.stop === 'exhausted')
    return sentences(`The search tried all ${countOf(trials.length, 'combination')} of its values${outOf}.`, runs);
  const all = search.combinations < 1e9 ? formatCount(search.combinations) : 'over a billion';
  return sentences(
    `The search made ${countOf(trials.length, 'trial')} among ${all} combinations${outOf}, and may have missed a better one.`,
    runs,
  );
}

export function gainPart(tuning: ParameterTuning): AnswerPart {
  const { objective, tradeOffs, default: base, cases } = tuning;
  const { metric } = objective;
  const best = tuning.best ?? tuning.nearest ?? base;
  const head = ['Measure', 'Default', tuning.best ? 'Best' : 'Nearest', 'Change'];
  const rows = [metric, ...tradeOffs].map((name) => [
    titleOf(name),
    ...comparedCells(name, base.metrics[name], best.metrics[name]),
  ]);
  const byCase = caseLabels(cases).map((label, index) => [
    `${titleOf(metric)}: ${label}`,
    ...comparedCells(metric, base.runs[index]?.metrics[metric], best.runs[index]?.metrics[metric]),
  ]);
  const caption = `${describePolicies(best)} against ${describePolicies(base)} (modelled)`;
  return {
    id: 'gain',
    title: 'Against the default',
    summary: searchSentence(tuning),
    table: { caption, head, rows: cases.length > 1 ? [...rows, ...byCase] : rows },
    brief: describePolicies(best) === describePolicies(base) ? undefined : { head, rows },
  };
}

export function frontPart(tuning: ParameterTuning): AnswerPart | undefined {
  const { objective, tradeOffs, front } = tuning;
  if (tradeOffs.length === 0 || front.length === 0) return undefined;
  const metrics = [objective.metric, ...tradeOffs];
  const hasRuledOut = front.some(({ status }) => status !== 'feasible');
  const head = ['Trial', ...metrics.map(titleOf), ...(hasRuledOut ? ['Qualifies'] : [])];
  const rows = front.map((trial) => [
    describePolicies(trial),
    ...metrics.map((name) => formatMetric(name, trial.metrics[name])),
    ...(hasRuledOut ? [trial.status === 'feasible' ? 'yes' : 'no'] : []),
  ]);
  const steps = Math.min(BRIEF_ROWS, rows.length) - 1;
  const spread = Array.from(
    { length: steps + 1 },
    (_, step) => rows[Math.round((step * (rows.length - 1)) / (steps || 1))],
  );
  const measures = namesOf(metrics.map(metricInWords));
  return {
    id: 'front',
    title: 'The front of trade-offs',
    summary:
      front.length === 1
        ? `One trial is best in ${measures} at once: ${describePolicies(front[0])}.`
        : `${countOf(front.length, 'trial')} are on the front of ${measures}, where more of one costs some of another.`,
    charts: tradeOffs.map((tradeOff) => frontChart(tuning, tradeOff)),
    table: { caption: 'The front (modelled)', head, rows },
    brief: front.length > 1 ? { head, rows: spread } : undefined,
  };
}

export function parametersPart(tuning: ParameterTuning): AnswerPart {
  const { parameters, unsearched, objective } = tuning;
  const { values = {} } = tuning.best ?? tuning.nearest ?? {};
  const withShares = (field: 'effect' | 'lossAtDefault'): string =>
    namesOf(
      parameters
        .toSorted((a, b) => (b[field] ?? 0) - (a[field] ?? 0))
        .flatMap(({ id, [field]: share = 0 }) => (share >= TIE_MARGIN ? `${id} (${percent(share)})` : [])),
    );
  const [gainful, strong] = [withShares('lossAtDefault'), withShares('effect')];
  const weak = namesOf(parameters.flatMap(({ id, effect }) => (effect !== undefined && effect < TIE_MARGIN ? id : [])));
  const share = (value: number | undefined): string => (value === undefined ? '-' : percent(value));
  return {
    id: 'parameters',
    title: 'Which parameters matter',
    summary: sentences(
      gainful &&
        `Put back to its default alone, each of these makes the ${metricInWords(objective.metric)} worse: ${gainful}.`,
      strong && `A bad value does most harm in ${strong}.`,
      weak && `Near the best, ${weak} made little or no difference.`,
      !strong && !weak && 'The effect of single parameters was not measured.',
      ...unsearchedSentences(unsearched),
    ),
    charts: [effectChart(tuning)],
    table: {
      caption: 'The parameters that were searched (modelled)',
      head: ['Parameter', 'Default', 'Best', 'Largest effect', 'Lost at its default', 'Searched', 'Meaning'],
      rows: parameters.map((each) => [
        each.id,
        each.default,
        values[each.id] ?? 'the default',
        share(each.effect),
        share(each.lossAtDefault),
        each.values.length > 3 ? `${each.values[0]} to ${each.values.at(-1)}` : each.values.join(', '),
        each.summary,
      ]),
      textFrom: 5,
    },
  };
}

const METHODS: Readonly<Record<Holdout['method'], string>> = {
  named: 'On the workloads that were held out',
  'other seeds': 'On other seeds',
  shipped: 'On shipped workloads that it was not tuned on',
  'leave one out': 'With each workload left out of the choice in turn, which is a weaker test than a new workload',
};

export function holdoutPart({ holdout, objective }: ParameterTuning): AnswerPart | undefined {
  if (!holdout) return undefined;
  const { method, cases } = holdout;
  const labels = caseLabels(cases, method === 'other seeds');
  const head = ['Workload', 'Default', 'Tuned', 'Change', 'Verdict'];
  const rows = cases.map((each, index) => [
    labels[index],
    ...comparedCells(objective.metric, each.default, each.tuned),
    each.verdict === 'infeasible' ? `does not qualify: ${each.reason}` : holdoutVerdict(each),
  ]);
  const held = cases.filter((each) => holdoutVerdict(each) === 'holds').length;
  return {
    id: 'holdout',
    title: 'On other workloads',
    summary: `${METHODS[method]}, tuned values do better in ${formatCount(held)} of ${formatCount(cases.length)}.`,
    table: { caption: `${titleOf(objective.metric)} (modelled)`, head, rows, textFrom: 4 },
    brief: rows.length <= BRIEF_ROWS ? { head, rows, textFrom: 4 } : undefined,
  };
}

/** Parameters whose reasons differ only in their own names share a sentence. */
function unsearchedSentences(unsearched: readonly UnsearchedParameter[]): string[] {
  return groupBy(unsearched, ({ reason }) => reason.replace(/--range \S+/, '')).map(([first, ...rest]) => {
    const others = listed(rest.map(({ name }) => name)).join('');
    return `${first.name} was not searched, because ${first.reason}.${others && ` The same goes for ${others}.`}`;
  });
}
