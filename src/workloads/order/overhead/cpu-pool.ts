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

/** A thread was either `working` in a stretch, or `suspect`: it may well have been waiting all through it. */
export type Demand = 'working' | 'suspect';

/**
 * CPUs that some threads shared. A log shows when each thread wanted one, and not when it had one, so all that were working
 * at the same time are taken to have had equal shares. The suspects share what those leave. That keeps the total right,
 * whoever really ran.
 */
export class CpuPool {
  /** The times in which a thread wanted a CPU, and those in which the tracer had one. */
  readonly stretches = { working: new Stretches(), suspect: new Stretches(), tracer: new Stretches() };
  /** Each time at which those changed, and how long a thread that always wanted a CPU would have waited by then. */
  private waits: Record<'timesNs' | Demand, Float64Array> | undefined = undefined;

  constructor(readonly cpus: number) {}

  /** Returns how much of a stretch went to waiting. Ask only after every stretch has been added. */
  waitedNs(demand: Demand, fromNs: number, toNs: number): number {
    this.waits ??= this.sumWaits();
    const { timesNs, [demand]: totalsNs } = this.waits;
    const totalAt = (ns: number): number => totalsNs[binarySearch(0, timesNs.length, (at) => timesNs[at] >= ns)];
    return totalAt(toNs) - totalAt(fromNs);
  }

  private sumWaits() {
    const [workers, suspects, tracer] = Object.values(this.stretches).map((each) => each.finish());
    const parts = [workers, suspects, tracer].flatMap(({ timesNs }) => timesNs);
    const timesNs = new Float64Array(parts.reduce((sum, { length }) => sum + length, 0));
    let filled = 0;
    for (const part of parts) {
      timesNs.set(part, filled);
      filled += part.length;
    }
    timesNs.sort();
    const [working, suspect] = [new Float64Array(filled), new Float64Array(filled)];
    const waitingShare = (threads: number, free: number): number =>
      threads > Math.max(0, free) ? 1 - Math.max(0, free) / threads : 0;
    for (let at = 1; at < filled; at++) {
      const sinceNs = timesNs[at - 1];
      const [threads, free] = [workers.countAfter(sinceNs), this.cpus - tracer.countAfter(sinceNs)];
      working[at] = working[at - 1] + (timesNs[at] - sinceNs) * waitingShare(threads, free);
      suspect[at] =
        suspect[at - 1] + (timesNs[at] - sinceNs) * waitingShare(suspects.countAfter(sinceNs), free - threads);
    }
    return { timesNs, working, suspect };
  }
}
