// Quantities over time, in a fixed number of bins, for the report's timeline.

import type { Process, Thread } from '../../kernel/proc/process.ts';

/** The most bins that a lane has. They start a microsecond wide, and double whenever time outgrows them. */
export const MAX_BINS = 256;

export const OTHERS = '(others)';

/** Named quantities over time. Each has a lane of bins, and all lanes have the same bin width. */
export class Lanes {
  binNs = 1000;
  readonly lanes = new Map<string, Float64Array>();

  /** `bins` is a power of two. */
  constructor(private readonly bins = MAX_BINS) {}

  /** Makes the bins wide enough to reach `endNs`, and returns their width. */
  widenTo(endNs: number): number {
    while (endNs > this.binNs * this.bins) this.doubleBinWidth();
    return this.binNs;
  }

  /** Adds `weight` for every nanosecond from `fromNs` to `toNs`. */
  add(name: string, fromNs: number, toNs: number, weight = 1): void {
    const binNs = this.widenTo(toNs);
    let bins = this.lanes.get(name);
    if (!bins) {
      bins = new Float64Array(this.bins);
      this.lanes.set(name, bins);
    }
    for (let bin = Math.floor(fromNs / binNs); bin * binNs < toNs; bin++) {
      bins[bin] += weight * (Math.min(toNs, (bin + 1) * binNs) - Math.max(fromNs, bin * binNs));
    }
  }

  /** Folds all but the largest lanes into one. */
  keepLargest(count: number): void {
    const total = (bins: Float64Array): number => bins.reduce((sum, bin) => sum + bin, 0);
    const named = [...this.lanes].filter(([name]) => name !== OTHERS);
    for (const [name, bins] of named.sort(([, a], [, b]) => total(b) - total(a)).slice(count)) {
      const others = this.lanes.get(OTHERS);
      this.lanes.delete(name);
      this.lanes.set(OTHERS, others?.map((sum, bin) => sum + bins[bin]) ?? bins);
    }
  }

  /** Each lane's mean over each bin up to `endNs`. The bins are at least `leastBinNs` wide. */
  means(endNs: number, leastBinNs = 0): Map<string, number[]> {
    const binNs = this.widenTo(Math.max(endNs, leastBinNs * this.bins));
    const meansOf = (bins: Float64Array): number[] =>
      Array.from({ length: Math.ceil(endNs / binNs) }, (_, bin) =>
        Number((bins[bin] / Math.min(binNs, endNs - bin * binNs)).toPrecision(3)),
      );
    return new Map([...this.lanes].map(([name, bins]) => [name, meansOf(bins)]));
  }

  private doubleBinWidth(): void {
    this.binNs *= 2;
    for (const bins of this.lanes.values()) {
      for (let bin = 0; bin < this.bins / 2; bin++) bins[bin] = bins[2 * bin] + bins[2 * bin + 1];
      bins.fill(0, this.bins / 2);
    }
  }
}

/** Up to this many processes get a lane each. With more, the lanes are for this many of the busiest commands. */
const MAX_LANES = 24;
/** Any further commands are counted together, so that memory stays bounded. */
const MAX_COMMANDS = 1000;

export const commandOf = ({ command }: Process): string => command || '(unnamed)';

/** Records which process or command had a CPU over time, for the report's timeline. */
export class ProcessLanes {
  private readonly byCommand = new Lanes();
  private byProcess: Lanes | undefined = new Lanes();
  private readonly processNames = new Map<string, string>();
  /** Each process's key, and its command when it was last named. Making those strings at every turn is slow. */
  private readonly keys = new WeakMap<Process, { key: string; command: string }>();

  add({ process, daemon }: Thread, fromNs: number, toNs: number): void {
    const command = commandOf(process);
    const { lanes } = this.byCommand;
    this.byCommand.add(lanes.size < MAX_COMMANDS || lanes.has(command) ? command : OTHERS, fromNs, toNs);
    if (!this.byProcess) return;
    this.byProcess.add(daemon ? command : this.keyOf(process), fromNs, toNs);
    if (this.processNames.size > MAX_LANES) this.byProcess = undefined;
  }

  /** Returns the mean number of CPUs that each lane had in each bin up to `endNs`. */
  finish(endNs: number): { name: string; shares: number[] }[] {
    this.byCommand.keepLargest(MAX_LANES);
    return [...(this.byProcess ?? this.byCommand).means(endNs)].map(([name, shares]) => ({
      name: (this.byProcess && this.processNames.get(name)) || name,
      shares,
    }));
  }

  /** Gives the key of a process's lane, and names the lane after its latest command. */
  private keyOf(process: Process): string {
    const { pid, namespace, command } = process;
    const known = this.keys.get(process);
    if (known?.command === command) return known.key;
    const key = `${pid}${namespace.index > 0 ? ` #${namespace.index + 1}` : ''}`;
    this.keys.set(process, { key, command });
    this.processNames.set(key, `${command} ${key}`.trim());
    return key;
  }
}
