import { formatBytes } from '../../base/units.ts';
import { PROFILES } from '../../machine/profiles.ts';
import { kernelAxis } from '../../replay/axes.ts';
import { parametersOf } from '../../replay/policy-choice.ts';
import { gridText } from '../../report/terminal.ts';
import { POLICY_KINDS, type PolicyKind } from '../../results/axes.ts';
import { METRICS } from '../../results/metrics.ts';
import { csvOps } from '../../workloads/read/formats/csv/columns.ts';
import { FORMATS } from '../../workloads/read/formats/index.ts';
import { SHIPPED } from '../../workloads/read/shipped.ts';
import { defineCommand, jsonOption } from '../options.ts';
import { print, printJson } from '../output.ts';

const LIST_FORMAT = 1;

/** One kind of thing that can be listed. `items` are printed by `--json`, and `rows` as a table. */
function topic<Item extends { name: string }>(items: readonly Item[], rowsOf: (item: Item) => string[][]) {
  return { items, rows: items.flatMap(rowsOf) };
}

type Topic = ReturnType<typeof topic>;

function policyTopic(kind: PolicyKind): Topic {
  const items = kernelAxis(kind).policies.map((policy) => ({
    name: policy.name,
    summary: policy.summary,
    bound: policy.bound,
    parameters: parametersOf(policy).map(([name, { summary, accepts, fallbackText }]) => ({
      name,
      summary,
      accepts,
      default: fallbackText,
    })),
  }));
  return topic(items, ({ name, summary, bound, parameters }) => [
    [name, bound ? `${summary} (a bound: it ${bound})` : summary],
    ...parameters.flatMap((each) => [
      [`  :${each.name}=`, `  ${each.summary}`],
      ['', `    ${each.accepts}; default ${each.default}`],
    ]),
  ]);
}

const FORMAT_ITEMS = FORMATS.map(({ name, summary }) => ({ name, summary }));
const WORKLOAD_ITEMS = SHIPPED.map(({ name, origin, summary }) => ({ name, origin, summary }));
const METRIC_ITEMS = Object.entries(METRICS).map(([name, definition]) => ({ name, ...definition }));
const POLICY_TOPICS = Object.fromEntries(POLICY_KINDS.map((kind) => [`${kind}s`, () => policyTopic(kind)]));

const TOPICS: Readonly<Record<string, () => Topic>> = {
  ...POLICY_TOPICS,
  machines: () =>
    topic(PROFILES, ({ name, summary, pageSize, memoryBytes }) => [
      [name, `${summary}: ${formatBytes(pageSize)} pages, ${formatBytes(memoryBytes)} of memory`],
    ]),
  formats: () => topic(FORMAT_ITEMS, ({ name, summary }) => [[name, summary]]),
  workloads: () => topic(WORKLOAD_ITEMS, ({ name, origin, summary }) => [[name, `${origin}: ${summary}`]]),
  ops: () => topic(csvOps(), ({ name, columns }) => [[name, columns.join(', ')]]),
  metrics: () => topic(METRIC_ITEMS, ({ name, meaning }) => [[name, meaning]]),
};

export const namesOf = (name: string): string[] => TOPICS[name]().items.map((item) => item.name);

export const list = defineCommand({
  command: 'list [topic]',
  describe: 'Show the policies and their parameters, machines, formats, workloads, CSV ops and metrics',
  positionals: { topic: { choices: ['policies', ...Object.keys(TOPICS)], describe: 'Show only this' } },
  options: { json: jsonOption },
  examples: { allocators: 'Show the allocators and their parameters' },
  handler({ topic: only, json }) {
    const names = only === 'policies' ? Object.keys(POLICY_TOPICS) : only ? [only] : Object.keys(TOPICS);
    const topics = names.map((name) => ({ name, ...TOPICS[name]() }));
    if (json) printJson({ format: LIST_FORMAT, ...Object.fromEntries(topics.map(({ name, items }) => [name, items])) });
    else print(...topics.map(({ name, rows }) => gridText({ head: [name.toUpperCase(), ''], rows }, 2)));
  },
});
