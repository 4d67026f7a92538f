// The processes of a log of qemu, as far as it has been imported.

import { SIG, SIG_DFL } from '../../../../../kernel/common/signals.ts';
import type { CallLog } from '../../../../order/call-log.ts';
import type { TracedThread } from '../../../../order/graph.ts';
import { standIn } from '../../../../order/linux-signals.ts';
import type { TracedCall } from '../../../../order/traced-call.ts';
import type { QemuCall } from './entries.ts';

/** A signal is taken to be for one of this many processes that returned last, unless its sender shows otherwise. */
const RECENT = 32;
const CHILDREN_SEARCHED = 256;

export interface QemuProcess {
  readonly thread: TracedThread;
  readonly parent: QemuProcess | undefined;
  /** The latest call that it has begun. */
  call: QemuCall | undefined;
  /** The children that it has not reaped. */
  readonly children: Set<QemuProcess>;
  threads: number;
  hasTimer: boolean;
  wasKilled: boolean;
  /** For each signal, the target of its latest kill. */
  readonly targets: Map<number, number>;
}

export class QemuProcesses {
  /** The processes that returned last, with the latest first. */
  recent: QemuProcess[] = [];
  private readonly byPid = new Map<number, QemuProcess>();

  constructor(readonly log: CallLog) {}

  withPid(pid: number | undefined): QemuProcess | undefined {
    return this.byPid.get(pid ?? 0);
  }

  /** Returns the process that makes a call. It is undefined for a thread that outlives its process for a moment. */
  speakerOf(call: QemuCall): QemuProcess | undefined {
    const known = this.byPid.get(call.pid);
    if (known?.thread.ended && call.isThreaded) return undefined;
    const process = known && !known.thread.ended ? known : this.add(call.pid, undefined);
    if (!process.call) this.recent = [process, ...this.recent.slice(0, RECENT)];
    process.call = call;
    return process;
  }

  /** In a log that has the ids of threads, each thread has an entry like that of a process. */
  addChild(creator: QemuProcess, { op, child: pid = 0 }: TracedCall): TracedThread {
    if (op !== 'thread') return this.add(pid, creator).thread;
    creator.threads++;
    const thread = { ...this.add(pid, undefined), parent: creator.parent, children: creator.children };
    this.byPid.set(pid, thread);
    return thread.thread;
  }

  follow(process: QemuProcess, { op, target = 0, signal = 0, result, durationNs }: TracedCall): void {
    if (op === 'exit' || op === 'threadexit') process.thread.ended = true;
    else if (op === 'setitimer') process.hasTimer = Boolean(durationNs);
    else if ((op === 'kill' || op === 'tkill') && result === '0') {
      process.targets.set(signal, target);
      const victim = signal === SIG.KILL && this.withPid(target);
      if (victim) victim.wasKilled = true;
    }
  }

  noteReturn({ pid }: QemuCall): void {
    const process = this.withPid(pid);
    if (process && this.recent[0] !== process)
      this.recent = [process, ...this.recent.filter((each) => each !== process).slice(0, RECENT)];
  }

  /** Whether a process begins a call after the entry at `at`. */
  goesOn(pid: number | undefined, at: number): boolean {
    let call = this.withPid(pid)?.call;
    while (call && call.at < at && call.name !== 'exit_group') call = call.next;
    return call !== undefined && call.at > at;
  }

  /** The pid of a child that a wait can have reaped by the entry at `at`. The end of one that left the log is unknown. */
  waitableChild(pid: number, target: number, isPoll: boolean, at: number): number | undefined {
    let silent: number | undefined;
    let left = CHILDREN_SEARCHED;
    for (const { thread } of target > 0 ? [this.withPid(target) ?? []].flat() : (this.withPid(pid)?.children ?? [])) {
      if (thread.ended) return thread.pid;
      if (!isPoll && !this.goesOn(thread.pid, at)) silent ??= thread.pid;
      if (--left === 0) break;
    }
    return silent;
  }

  reap(pid: number, line: number): void {
    const child = this.withPid(pid);
    child?.parent?.children.delete(child);
    this.end(pid, line);
  }

  /** Ends a process that the log has shown to be gone, unless it has ended. The status of one that was not seen is 0. */
  end(pid: number, line: number, status = 0, signal?: number): void {
    const process = this.withPid(pid);
    if (!process?.thread.first || process.thread.ended || process.call?.next) return;
    const killer = signal ?? (process.wasKilled ? SIG.KILL : undefined);
    if (killer) this.kill(process, line, { op: 'deliver', signal: killer });
    else this.log.begin(process.thread, line, Number.NaN).record({ op: 'exit', status });
    process.thread.ended = true;
  }

  /** The log hides what each sigaction set, so the action of a signal that kills is put back to the default. */
  kill({ thread }: QemuProcess, line: number, delivery: TracedCall): void {
    const signal = standIn(delivery.signal ?? 0);
    if (thread.last && !thread.last.call) thread.cutOff = thread.last;
    const node = this.log.begin(thread, line, Number.NaN);
    node.record({ ...delivery, result: 'killed', seeded: true });
    if (signal !== SIG.KILL) node.ensurePrelude().assume({ op: 'sigaction', signal, action: SIG_DFL });
    thread.ended = true;
  }

  private add(pid: number, parent: QemuProcess | undefined): QemuProcess {
    const thread = Object.assign(this.log.addThread(), { pid });
    const children = new Set<QemuProcess>();
    const process = {
      thread,
      parent,
      children,
      call: undefined,
      threads: 1,
      hasTimer: false,
      wasKilled: false,
      targets: new Map(),
    };
    parent?.children.add(process);
    this.byPid.set(pid, process);
    return process;
  }
}
