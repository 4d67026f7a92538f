import type { TracedProcess } from '../processes/traced-process.ts';
import type { TracedPty } from './traced-pty.ts';

/** Which pseudo-terminal controls each process of a log. A process is in the same case as its parent until it changes that. */
export class TerminalSessions {
  /** A `leader` has begun a session that has no terminal yet, and one that is `detached` has given up its terminal. */
  private readonly states = new Map<TracedProcess, TracedPty | 'leader' | 'detached'>();

  begin(leader: TracedProcess): void {
    this.states.set(leader, 'leader');
  }

  mayTakeTerminal(process: TracedProcess): boolean {
    return this.states.get(process) === 'leader';
  }

  takeTerminal(pty: TracedPty, leader: TracedProcess): void {
    this.states.set(leader, pty);
    pty.leader = leader;
    pty.foreground = leader.group;
  }

  detach(process: TracedProcess): void {
    this.states.set(process, 'detached');
  }

  isDetached(process: TracedProcess): boolean {
    return this.stateOf(process) === 'detached';
  }

  terminalOf(process: TracedProcess): TracedPty | undefined {
    const state = this.stateOf(process);
    return typeof state === 'object' ? state : undefined;
  }

  private stateOf(process: TracedProcess) {
    let each: TracedProcess | undefined = process;
    while (each && !this.states.has(each)) each = each.parent;
    return each && this.states.get(each);
  }
}
