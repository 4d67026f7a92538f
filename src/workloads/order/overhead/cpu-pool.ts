import { binarySearch } from '../../../base/binary-search.ts';

/**
 * CPUs that some threads shared. A log shows when each thread wanted one, and not when it had one, so all that wanted one
 * at the same time are taken to have had equal shares. That keeps the total right, whoever really ran.
 */
export class CpuPool {
  private readonly starts: number[] = [];
  private readonly ends: number[] = [];
  /** Each time at which the demand changed, and how long a thread that always wanted a CPU would have waited by then. */
  private waits: { timesNs: Float64Array; totalsNs: Float64Array } | undefined = undefined;

  constructor(readonly cpus: number) {}

  addDemand(fromNs: number, toNs: number): void {
    this.starts.push(fromNs);
    this.ends.push(toNs);
  }

  /** Returns how much of a demand went to waiting. Ask only after every demand has been added. */
  waitedNs(fromNs: number, toNs: number): number {
    this.waits ??= this.sumWaits();
    const { timesNs, totalsNs } = this.waits;
    const totalAt = (ns: number): number => totalsNs[binarySearch(0, timesNs.length, (at) => timesNs[at] >= ns)];
    return totalAt(toNs) - totalAt(fromNs);
  }

  private sumWaits() {
    const [starts, ends] = [this.starts, this.ends].map((times) => Float64Array.from(times.splice(0)).sort());
    const [timesNs, totalsNs] = [new Float64Array(2 * starts.length), new Float64Array(2 * starts.length)];
    for (let started = 0, ended = 0, at = 0; at < timesNs.length; at++) {
      const demand = started - ended;
      timesNs[at] = started < starts.length && starts[started] <= ends[ended] ? starts[started++] : ends[ended++];
      if (at > 0) totalsNs[at] = totalsNs[at - 1];
      if (demand > this.cpus) totalsNs[at] += (timesNs[at] - timesNs[at - 1]) * (1 - this.cpus / demand);
    }
    return { timesNs, totalsNs };
  }
}
