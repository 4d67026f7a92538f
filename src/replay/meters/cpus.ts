// What each CPU did: its busy time, and a lane of the report's timeline.

import { getOrCreate } from '../../kernel/common/get-or-create.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import type { RunConfig } from '../../results/config.ts';
import type { CpuRow, CpuTimeline } from '../../results/result.ts';
import { commandOf, Lanes, MAX_BINS, OTHERS } from './lanes.ts';

/** All the CPUs' lanes together have at most this many bins, so a result stays small on any number of them. */
const MAX_CELLS = 8192;
/** Any further commands are counted together, so that memory stays bounded. */
const MAX_COMMANDS = 64;
/** The hogs' lane has a name that no command's number can be. */
const HOGS = 'hogs';

const percentOf = (share: number): number => Math.min(100, share > 0 ? Math.max(1, Math.round(100 * share)) : 0);

/** A workload that is alone on one CPU needs no lane for it: its processes' lanes say the same. */
export const hasCpuLanes = ({ cpus = 1, hogs }: RunConfig): boolean => cpus > 1 || hogs !== undefined;

export class CpuMeter {
  private readonly cpus: { busyNs: number; hogNs: number; readonly lanes: Lanes }[];
  /** Each command's number, which is also the name of its lane on every CPU. */
  private readonly commands = new Map<string, string>();

  constructor(count: number) {
    const bins = Math.min(MAX_BINS, 2 ** Math.floor(Math.log2(MAX_CELLS / count)));
    this.cpus = Array.from({ length: count }, () => ({ busyNs: 0, hogNs: 0, lanes: new Lanes(bins) }));
  }

  ran(thread: Thread, fromNs: number, toNs: number): void {
    const cpu = this.cpus[thread.cpu];
    if (thread.hog) cpu.hogNs += toNs - fromNs;
    else cpu.busyNs += toNs - fromNs;
    cpu.lanes.add(thread.hog ? HOGS : this.laneOf(commandOf(thread.process)), fromNs, toNs);
  }

  table(): CpuRow[] {
    const hasHogs = this.cpus.some(({ hogNs }) => hogNs > 0);
    return this.cpus.map(({ busyNs, hogNs }, cpu) => ({
      cpu,
      busyUs: busyNs / 1000,
      ...(hasHogs && { hogUs: hogNs / 1000 }),
    }));
  }

  /** A CPU that never ran anything has no lane. */
  timeline(endNs: number): CpuTimeline {
    const used = [...this.cpus.entries()].filter(([, { busyNs, hogNs }]) => busyNs + hogNs > 0);
    // A hog's last turn may end after the run does, and all lanes must have bins of one width.
    const binNs = Math.max(...this.cpus.map(({ lanes }) => lanes.widenTo(endNs)));
    const lanes = used.map(([cpu, { lanes }]) => {
      const means = lanes.means(endNs, binNs);
      const hogs = means.get(HOGS)?.map(percentOf);
      const own = [...means].filter(([name]) => name !== HOGS);
      const bins = Array.from({ length: Math.ceil(endNs / binNs) }, (_, bin) => own.map(([, shares]) => shares[bin]));
      return {
        cpu,
        busy: bins.map((shares) => percentOf(shares.reduce((sum, share) => sum + share, 0))),
        command: bins.map((shares) => Number(own[shares.indexOf(Math.max(...shares))]?.[0] ?? 0)),
        ...(hogs && { hogs }),
      };
    });
    return { binUs: binNs / 1000, commands: [...this.commands.keys()], lanes };
  }

  private laneOf(command: string): string {
    const { commands } = this;
    const name = commands.size < MAX_COMMANDS || commands.has(command) ? command : OTHERS;
    return getOrCreate(commands, name, () => String(commands.size));
  }
}
