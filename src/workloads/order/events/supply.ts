import { binarySearch } from '../../../base/binary-search.ts';
import type { Cause } from '../descriptors/readiness.ts';
import type { CallNode } from '../graph.ts';

/** The sums of the first none, one, two and more of the amounts. */
function runningTotals(nodes: readonly CallNode[], amountOf: (node: CallNode) => number, initial: number): number[] {
  const totals = [initial];
  for (const node of nodes) totals.push((totals.at(-1) as number) + amountOf(node));
  return totals;
}

/**
 * Something that some calls give and others take, and that makes a descriptor ready while there is any: bytes, room for
 * bytes, connections, or the count of an eventfd. A gift counts from the start of its call, and a take from its return.
 */
export class Supply {
  private readonly gives: readonly CallNode[];
  private readonly takes: readonly CallNode[];
  private readonly given: readonly number[];
  private readonly taken: readonly number[];

  constructor(gives: CallNode[], takes: CallNode[], amountOf: (node: CallNode) => number, initial = 0) {
    this.gives = gives.filter((node) => amountOf(node) > 0).sort((a, b) => a.index - b.index);
    this.takes = takes.filter((node) => amountOf(node) > 0).sort((a, b) => a.exitIndex - b.exitIndex);
    this.given = runningTotals(this.gives, amountOf, initial);
    this.taken = runningTotals(this.takes, amountOf, 0);
  }

  get totalTaken(): number {
    return this.taken.at(-1) as number;
  }

  /** The most that had ever been taken beyond what had been given. */
  get peakDebt(): number {
    return this.takes.reduce((peak, take) => Math.max(peak, this.debtAt(take)), 0);
  }

  /** Explains a call that found some. `credit` counts as given from the start. */
  causeAt(node: CallNode, credit = 0): Cause {
    const { gives, takes, given, taken } = this;
    const giveCount = this.givesBefore(node);
    const takeCount = this.takesBefore(node);
    const [before, after]: (CallNode | undefined)[] = [takes[takeCount - 1], takes[takeCount]];
    // So many gifts were needed for anything to be left.
    const needed = binarySearch(0, given.length, (at) => given[at] + credit > taken[takeCount]);
    const [first, last]: (CallNode | undefined)[] = [gives[needed - 1], gives[giveCount - 1]];
    const isExplained = needed <= giveCount;
    // The call may have seen what a take that overlapped it went on to take.
    const isRace = node.overlaps(before) && !(isExplained && (first?.exitIndex ?? 0) <= node.exitIndex);
    if (isRace || (after && after.index < node.exitIndex)) return { kind: 'contested', last };
    return isExplained ? { kind: 'await', before, after, first, last } : { kind: 'ask', before, last };
  }

  /** What had been taken beyond what had been given, when a call returned. */
  debtAt(node: CallNode): number {
    return this.taken[this.takesBefore(node)] - this.given[this.givesBefore(node)];
  }

  private takesBefore({ exitIndex }: CallNode): number {
    return binarySearch(0, this.takes.length, (at) => this.takes[at].exitIndex > exitIndex);
  }

  private givesBefore({ exitIndex }: CallNode): number {
    return binarySearch(0, this.gives.length, (at) => this.gives[at].index >= exitIndex);
  }
}
