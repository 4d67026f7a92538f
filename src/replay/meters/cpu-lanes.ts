import type { Process } from '../../kernel/proc/process.ts';
import type { Thread } from '../../kernel/proc/thread.ts';
import { Lanes, OTHERS } from './lanes.ts';

/** There is a lane for each process if there are this few; else one for each of this many busiest commands. */
const MAX_LANES = 24;
const MAX_COMMANDS = 1000;

export const commandOf = ({ command }: Process): string => command || '(unnamed)';

/** Who had the CPU over time. */
export class CpuLanes {
  private readonly byCommand = new Lanes();
  private byProcess: Lanes | undefined = new Lanes();
  private readonly processNames = new Map<string, string>();

  add({ process, daemon }: Thread, fromNs: number, toNs: number): void {
    const command = commandOf(process);
    const { lanes } = this.byCommand;
    this.byCommand.add(lanes.size < MAX_COMMANDS || lanes.has(command) ? command : OTHERS, fromNs, toNs);
    if (!this.byProcess) return;
    const key = `${process.pid}${process.ids.index > 0 ? ` #${process.ids.index + 1}` : ''}`;
    this.byProcess.add(daemon ? command : key, fromNs, toNs);
    if (!daemon) this.processNames.set(key, `${process.command} ${key}`.trim());
    if (this.processNames.size > MAX_LANES) this.byProcess = undefined;
  }

  /** Each lane's share of each bin up to `endNs`. */
  finish(endNs: number): { name: string; shares: number[] }[] {
    this.byCommand.keepLargest(MAX_LANES);
    return [...(this.byProcess ?? this.byCommand).means(endNs)].map(([name, shares]) => ({
      name: (this.byProcess && this.processNames.get(name)) || name,
      shares,
    }));
  }
}
