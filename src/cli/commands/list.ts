import { InputError } from '../../base/input-error.ts';
import { formatBytes, formatNs } from '../../base/units.ts';
import { PRICE_NAMES, PROFILES, type Profile } from '../../machine/profiles.ts';
import { kernelAxis } from '../../replay/axes.ts';
import { profileOf } from '../../replay/custom-machine.ts';
import { parametersOf } from '../../replay/policy-choice.ts';
import { gridText } from '../../report/terminal.ts';
import { POLICY_KINDS, type PolicyKind } from '../../results/axes.ts';
import { METRICS } from '../../results/metrics.ts';
import { isMachineFile } from '../../results/value-types.ts';
import { csvOps } from '../../workloads/read/formats/csv/columns.ts';
import { FORMATS } from '../../workloads/read/formats/index.ts';
import { SHIPPED } from '../../workloads/read/shipped.ts';
import { defineCommand, jsonOption, listOption } from '../options.ts';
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

function machineRows({ name, summary, pageSize, memoryBytes, prices, sources }: Profile): string[][] {
  const hosts = new Set(Object.values(sources).flatMap(({ host }) => host ?? []));
  const priceRows = PRICE_NAMES.map((price) => {
    const { kind, benchmark, host, note } = sources[price];
    const how = `${kind}${benchmark ? ` by the benchmark ${benchmark}` : ''}${host && hosts.size > 1 ? ` on ${host}` : ''}`;
    return [`  ${price}`, `  ${formatNs(prices[price]).padEnd(9)} ${how}${note ? `: ${note}` : ''}`];
  });
  return [
    [name, `${summary}: ${formatBytes(pageSize)} pages, ${formatBytes(memoryBytes)} of memory`],
    ...(hosts.size === 1 ? [['', `measured on ${[...hosts]}`]] : []),
    ...(Object.values(prices).some((ns) => ns > 0) ? priceRows : []),
  ];
}

/** Lists these machines alone. Each is a built-in name or the path of a file. */
async function chosenMachines(names: readonly string[]): Promise<Topic> {
  const { readMachineFile } = await import('../../replay/machine-file.ts');
  const profiles: Profile[] = [];
  for (const name of names)
    profiles.push(isMachineFile(name) ? (await readMachineFile(name)).profile : profileOf(name));
  return topic(profiles, machineRows);
}

const FORMAT_ITEMS = FORMATS.map(({ name, summary }) => ({ name, summary }));
const WORKLOAD_ITEMS = SHIPPED.map(({ name, origin, summary }) => ({ name, origin, summary }));
const METRIC_ITEMS = Object.entries(METRICS).map(([name, definition]) => ({ name, ...definition }));
const POLICY_TOPICS = Object.fromEntries(POLICY_KINDS.map((kind) => [`${kind}s`, () => policyTopic(kind)]));

const TOPICS: Readonly<Record<string, () => Topic>> = {
  ...POLICY_TOPICS,
  machines: () => topic(PROFILES, machineRows),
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
  options: {
    machine: listOption('With machines, show only these: names, or paths of machine files'),
    json: jsonOption,
  },
  examples: { allocators: 'Show the allocators and their parameters' },
  async handler({ topic: only, machine, json }) {
    if (machine && only !== 'machines') throw new InputError('--machine goes only with list machines');
    const chosen = machine && (await chosenMachines(machine));
    const names = only === 'policies' ? Object.keys(POLICY_TOPICS) : only ? [only] : Object.keys(TOPICS);
    const topics = names.map((name) => ({ name, ...(chosen ?? TOPICS[name]()) }));
    if (json) printJson({ format: LIST_FORMAT, ...Object.fromEntries(topics.map(({ name, items }) => [name, items])) });
    else print(...topics.map(({ name, rows }) => gridText({ head: [name.toUpperCase(), ''], rows }, 2)));
  },
});
