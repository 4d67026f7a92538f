import { binarySearch } from '../../../base/binary-search.ts';

/** Counts how many of some stretches of time are under way, as time goes on. */
class Stretches {
  private readonly added = { starts: [] as number[], ends: [] as number[] };

  add(fromNs: number, toNs: number): void {
    this.added.starts.push(fromNs);
    this.added.ends.push(toNs);
  }

  /** Gives each time at which the count changes, and a function for the count just after a time. Those must not go back. */
  finish(): { timesNs: Float64Array[]; countAfter: (ns: number) => number } {
    const [starts, ends] = Object.values(this.added).map((times) => Float64Array.from(times.splice(0)).sort());
    let [started, ended] = [0, 0];
    function countAfter(ns: number): number {
      while (starts[started] <= ns) started++;
      while (ends[ended] <= ns) ended++;
      return started - ended;
    }
    return { timesNs: [starts, ends], countAfter };
  }
}

/**
 * CPUs that some threads shared. A log shows when each thread wanted one, and not when it had one, so all that wanted one
 * at the same time are taken to have had equal shares. That keeps the total right, whoever really ran.
 */
export class CpuPool {
  /** The times in which a thread wanted a CPU, and those in which something else had one. */
  readonly wanted = new Stretches();
  readonly taken = new Stretches();
  /** Each time at which those changed, and how long a thread that always wanted a CPU would have waited by then. */
  private waits: { timesNs: Float64Array; totalsNs: Float64Array } | undefined = undefined;

  constructor(readonly cpus: number) {}

  /** Returns how much of a stretch in `wanted` went to waiting. Ask only after every stretch has been added. */
  waitedNs(fromNs: number, toNs: number): number {
    this.waits ??= this.sumWaits();
    const { timesNs, totalsNs } = this.waits;
    const totalAt = (ns: number): number => totalsNs[binarySearch(0, timesNs.length, (at) => timesNs[at] >= ns)];
    return totalAt(toNs) - totalAt(fromNs);
  }

  private sumWaits() {
    const [wanted, taken] = [this.wanted.finish(), this.taken.finish()];
    const parts = [...wanted.timesNs, ...taken.timesNs];
    const timesNs = new Float64Array(parts.reduce((sum, { length }) => sum + length, 0));
    let filled = 0;
    for (const part of parts) {
      timesNs.set(part, filled);
      filled += part.length;
    }
    timesNs.sort();
    const totalsNs = new Float64Array(timesNs.length);
    for (let at = 1; at < timesNs.length; at++) {
      const sinceNs = timesNs[at - 1];
      const [threads, free] = [wanted.countAfter(sinceNs), Math.max(0, this.cpus - taken.countAfter(sinceNs))];
      totalsNs[at] = totalsNs[at - 1] + (threads > free ? (timesNs[at] - sinceNs) * (1 - free / threads) : 0);
    }
    return { timesNs, totalsNs };
  }
}
