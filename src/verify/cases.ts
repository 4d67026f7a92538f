// Workloads drawn from a seed, each for one kind of policy. Any of a case's rows can be left out of it.

import { KIB } from '../base/units.ts';
import { Random } from '../machine/random.ts';
import type { ReplayOptions } from '../results/config.ts';

const LEAST_ROWS = 8;
const MOST_ROWS = 600;

type Row = Readonly<Record<string, string | number>>;

export interface Case {
  readonly machine: string;
  readonly memoryBytes?: number;
  /** Those that a CSV file cannot hold. */
  readonly options: Pick<ReplayOptions, 'frames' | 'swapBytes'>;
  readonly rows: readonly Row[];
}

class Dice extends Random {
  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** Makes `count` rows, each in one of the ways, by their weights. */
  rows(count: number, ways: readonly [weight: number, make: () => Row][]): Row[] {
    const urn = ways.flatMap(([weight, make]) => new Array<() => Row>(weight).fill(make));
    return Array.from({ length: count }, () => this.pick(urn)());
  }
}

/** Generates a workload of about `count` rows. */
export type CaseGenerator = (dice: Dice, count: number) => Case;

export function allocationCase(dice: Dice, count: number): Case {
  const anySize = (): number =>
    dice.pick([
      dice.below(65),
      dice.below(700),
      2 ** (3 + dice.below(12)) + 1 - dice.below(10),
      dice.pick([0, 24, 192]),
      dice.below(40_000),
    ]);
  // Few sizes fill pages and reuse blocks; many split and merge them.
  const sizes = Array.from({ length: dice.pick([1, 4, count]) }, anySize);
  const live: number[] = [];
  let ids = 0;
  const alloc = (): Row => {
    live.push(++ids);
    return { op: 'alloc', id: `b${ids}`, size: dice.pick(sizes) };
  };
  const free = (): Row =>
    live.length > 0 ? { op: 'free', id: `b${live.splice(dice.below(live.length), 1)}` } : alloc();
  const sleep = (): Row => ({ op: 'sleep', duration_us: 1000 });
  const half = (allocs: number): Row[] =>
    dice.rows(Math.ceil(count / 2), [
      [allocs, alloc],
      [20 - allocs, free],
      [1, sleep],
    ]);
  const machine = dice.pick([{ machine: 'amd64' }, { machine: 'vax' }, { machine: 'vax', memoryBytes: 48 * KIB }]);
  return { ...machine, options: {}, rows: [...half(dice.pick([11, 17])), ...half(dice.pick([3, 10]))] };
}

export function processCase(dice: Dice, count: number): Case {
  const pids: number[] = [];
  const newPid = (): number => pids.push(pids.length + 1);
  const us = (): number => 1 + dice.below(dice.pick([100, 20_000, 20_000, 400_000]));
  const nice = (): number => dice.pick([0, 0, dice.below(41) - 20]);
  const start = (): Row => ({ pid: newPid(), op: 'start', time_us: dice.pick([0, us()]), nice: nice() });
  const by = (make: () => Row) => (): Row => ({ pid: dice.pick(pids), ...make() });
  const rows = [
    start(),
    ...dice.rows(count, [
      [2, start],
      [2, by(() => ({ op: 'fork', child: newPid() }))],
      [16, by(() => ({ op: 'compute', duration_us: us() }))],
      [8, by(() => ({ op: 'sleep', duration_us: dice.pick([1, 1, 1, 10]) * us() }))],
      [2, by(() => ({ op: 'wait' }))],
      [2, by(() => ({ op: 'yield' }))],
      [2, by(() => ({ op: 'setpriority', nice: nice() }))],
      [dice.below(2), by(() => ({ op: 'kill', target: dice.pick(pids), signal: 'SIGKILL' }))],
    ]),
  ];
  return { machine: dice.pick(['amd64', 'vax', 'ideal']), options: {}, rows };
}

export function referenceCase(dice: Dice, count: number): Case {
  const [machine, pageSize] = dice.pick([
    ['amd64', 4 * KIB],
    ['vax', KIB],
  ] as const);
  const frames = 1 + dice.below(Math.ceil(count / 16) + 1);
  const pages = frames + 1 + dice.below(2 * frames);
  let scanned = 0;
  const address = (): string => {
    const page = dice.pick([dice.below(pages), dice.below(Math.ceil(frames / 2)), scanned++ % pages]);
    return `0x${((page + 1) * pageSize).toString(16)}`;
  };
  const touch = (): Row => ({ op: dice.pick(['load', 'load', 'store']), address: address() });
  const options = { frames, swapBytes: dice.pick([undefined, undefined, undefined, frames * pageSize]) };
  // A pager that must know the future can run only one process's references.
  if (dice.below(3) === 0) return { machine, options, rows: dice.rows(count, [[1, touch]]) };

  const pids = [1, 2];
  const by = (make: () => Row) => (): Row => ({ pid: dice.pick(pids), ...make() });
  const onPage = (row: Row) => by(() => ({ ...row, address: address(), size: pageSize }));
  const rows = dice.rows(count, [
    [40, by(touch)],
    [1, by(() => ({ op: 'fork', child: pids.push(pids.length + 1) }))],
    [3, by(() => ({ op: 'sleep', duration_us: dice.pick([1000, 50_000, 30_000_000]) }))],
    [2, onPage({ op: 'madvise', what: 'dontneed' })],
    [2, onPage({ op: 'madvise', what: 'free' })],
    [1, onPage({ op: 'mlock' })],
    [1, onPage({ op: 'munlock' })],
  ]);
  return { machine, options, rows };
}

/** They grow from a few rows to several hundred, so that a plain fault is met in a short one. */
export function* casesFor(generateCase: CaseGenerator, seed: number, count: number): Generator<Case> {
  const dice = new Dice(seed);
  for (let made = 1; made <= count; made++)
    yield generateCase(dice, Math.round(LEAST_ROWS * (MOST_ROWS / LEAST_ROWS) ** (made / count)));
}

/** The lines of a workload CSV. No cell needs quotes. */
export function csvOf({ machine, memoryBytes, rows }: Case): string[] {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  return [
    `# default-machine: ${machine}`,
    ...(memoryBytes ? [`# default-memory: ${memoryBytes}`] : []),
    columns.join(),
    ...rows.map((row) => columns.map((column) => row[column]).join()),
  ];
}
