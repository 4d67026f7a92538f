import type { Process, Thread } from '../../kernel/proc/process.ts';
import { Lanes, OTHERS } from './lanes.ts';

/** Up to this many processes get a lane each. With more, the lanes are for this many of the busiest commands. */
const MAX_LANES = 24;
/** Any further commands are counted together, so that memory stays bounded. */
const MAX_COMMANDS = 1000;

export const commandOf = ({ command }: Process): string => command || '(unnamed)';

/** Records which process or command had the CPU over time, for the report's timeline. */
export class CpuLanes {
  private readonly byCommand = new Lanes();
  private byProcess: Lanes | undefined = new Lanes();
  private readonly processNames = new Map<string, string>();

  add({ process, daemon }: Thread, fromNs: number, toNs: number): void {
    const command = commandOf(process);
    const { lanes } = this.byCommand;
    this.byCommand.add(lanes.size < MAX_COMMANDS || lanes.has(command) ? command : OTHERS, fromNs, toNs);
    if (!this.byProcess) return;
    const key = `${process.pid}${process.namespace.index > 0 ? ` #${process.namespace.index + 1}` : ''}`;
    this.byProcess.add(daemon ? command : key, fromNs, toNs);
    if (!daemon) this.processNames.set(key, `${process.command} ${key}`.trim());
    if (this.processNames.size > MAX_LANES) this.byProcess = undefined;
  }

  /** Returns each lane's share of the CPU in each bin up to `endNs`. */
  finish(endNs: number): { name: string; shares: number[] }[] {
    this.byCommand.keepLargest(MAX_LANES);
    return [...(this.byProcess ?? this.byCommand).means(endNs)].map(([name, shares]) => ({
      name: (this.byProcess && this.processNames.get(name)) || name,
      shares,
    }));
  }
}
