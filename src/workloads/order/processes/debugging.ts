// Follows ptrace. A process has one tracer at a time, so a debugger's child is not in the log. It is given a program
// that makes the stops which the debugger's waits report, and the kernel then judges each request.

import { appendToGroup } from '../../../base/group-by.ts';
import { SIG, SIG_DFL, SIG_IGN } from '../../../kernel/common/signals.ts';
import { WAIT_FLAGS } from '../../../kernel/lifecycle/exit.ts';
import { DELIVERY } from '../../trace/step.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedProcess, TracedProcesses } from './traced-process.ts';

/** A request about one child, or a wait that reported it, as the log shows it. */
interface ChildEvent {
  readonly node: CallNode;
  readonly call: TracedCall;
}

/** Writes the program of one traced child, from its parent's events in order. */
class Debuggee {
  private isTraced = false;
  /** The wait that reported the stop that it is in, and the signal of its last stop. */
  private stop: ChildEvent | undefined = undefined;
  private signal = 0;

  constructor(
    private readonly thread: TracedThread,
    private readonly events: readonly ChildEvent[],
  ) {}

  build(): void {
    const { thread, events } = this;
    // The time that it runs stays in its parent's waits.
    thread.lifeNs = undefined;
    this.isTraced = events.find(({ call }) => call.op === 'ptrace')?.call.what !== 'attach';
    if (this.isTraced) thread.setUp.assume({ op: 'ptrace', what: 'traceme' });
    for (const [at, event] of events.entries()) {
      if (event.call.op === 'ptrace') this.request(event, at);
      else this.report(event, at);
    }
  }

  private request({ node, call: { what, signal } }: ChildEvent, at: number): void {
    const { thread, events } = this;
    // Its program can wait for only one attach.
    if (what === 'attach' && events.findIndex(({ call }) => call.op === 'ptrace') === at) {
      thread.setUp.dependsOn(node);
      node.dependsOn(thread.birth);
      node.revise({ target: thread.id });
      this.isTraced = true;
    } else if (this.stop && what !== 'attach') {
      node.dependsOn(this.stop.node);
      // The log does not show what it does with a signal, so it is only given back the one that it stopped for.
      node.revise({ target: thread.id, signal: signal === this.signal ? signal : undefined });
      if (what !== 'read' && what !== 'write') this.stop = undefined;
      if (what === 'detach') this.isTraced = false;
    } else node.leaveUnmodelled();
  }

  private report(event: ChildEvent, at: number): void {
    const { node, call } = event;
    const { setUp, id } = this.thread;
    const { childStatus: status, childChange, flags = 0 } = call;
    // kdump shows no status, but a child that is heard of again had only stopped.
    const isStop = childChange ? childChange === 'stopped' : at < this.events.length - 1;
    if (childChange === 'continued' || (isStop && !this.isTraced)) return;
    node.timing = 'sleep';
    node.revise({ flags: flags & WAIT_FLAGS.WNOWAIT });
    if (isStop && (this.stop?.call.flags ?? 0) & WAIT_FLAGS.WNOWAIT) {
      this.stop = event;
      return;
    }
    // A request that the kernel does not have let it go on.
    if (this.stop && status?.code !== SIG.KILL) node.assume({ op: 'ptrace', what: 'continue', target: id });
    this.stop = isStop ? event : undefined;
    if (isStop) this.addStop(status?.code || SIG.TRAP, at);
    else if (status?.how === 'killed') this.addSignal(status.code, SIG_DFL, status.core);
    else setUp.assume({ op: 'exit', status: status?.code });
  }

  private addStop(signal: number, at: number): void {
    let next = at + 1;
    while (this.events[next]?.call.op === 'ptrace') next++;
    const end = this.events[next]?.call.childStatus;
    const isFatal = end?.how === 'killed' && end.code === signal;
    this.signal = signal;
    this.addSignal(signal, isFatal ? SIG_DFL : SIG_IGN, isFatal && end.core);
  }

  private addSignal(signal: number, action: number, dumpsCore = false): void {
    const { setUp } = this.thread;
    if (signal !== SIG.STOP && signal !== SIG.KILL) setUp.assume({ op: 'sigaction', signal, action });
    setUp.assume({ op: 'deliver', signal, flags: DELIVERY.OUTSIDE | (dumpsCore ? DELIVERY.CORE : 0) });
  }
}

export class DebuggingCalls {
  private readonly events = new Map<TracedThread, ChildEvent[]>();

  constructor(private readonly processes: TracedProcesses) {}

  follow(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const child = this.processes.withPid(call.op === 'ptrace' ? call.target : call.child);
    if (child?.parent === process && !child.leader.first) appendToGroup(this.events, child.leader, { node, call });
    else if (call.op === 'ptrace') node.leaveUnmodelled();
  }

  /** This must come after the waits have been put in order, since it changes those for a traced child. */
  finish(): void {
    for (const [thread, events] of this.events)
      if (events.some(({ call }) => call.op === 'ptrace')) new Debuggee(thread, events).build();
  }
}
