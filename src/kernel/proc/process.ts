import { IdMap } from '../common/id-map.ts';
import { Priority } from '../common/sleep.ts';
import type { DescriptorTable } from '../descriptor/table.ts';
import type { Vnode } from '../fs/vnode.ts';
import type { Kernel } from '../kernel.ts';
import { ProcessSignals } from '../signal/state.ts';
import type { IntervalTimers } from '../time/itimer.ts';
import type { VmSpace } from '../vm/space.ts';
import { type Credentials, ROOT } from './credentials.ts';
import type { ProcessGroup } from './groups.ts';
import { DEFAULT_LIMITS, type Limits, Usage } from './resources.ts';
import type { Namespace } from './table.ts';
import type { Thread } from './thread.ts';

/** What wait4 can report of a child. `code` is the exit status, or the signal. */
export interface Change {
  readonly how: 'exited' | 'killed' | 'stopped' | 'continued';
  readonly code: number;
}

export class Process {
  /** Undefined stands for init, which adopts orphans and reaps them at once. */
  parent: Process | undefined = undefined;
  readonly children = new IdMap<Process>();
  /** The children with a change that has not been reported. */
  readonly changed = new IdMap<Process>();
  change: Change | undefined = undefined;
  readonly threads = new Set<Thread>();
  group!: ProcessGroup;
  files!: DescriptorTable;
  /** Undefined is the root. */
  cwd: Vnode | undefined = undefined;
  umask = 0o022;
  space!: VmSpace;
  /** When it was swapped out, while it is. */
  swappedNs: number | undefined = undefined;
  readonly signals = new ProcessSignals();
  readonly timers: IntervalTimers = {};
  credentials: Credentials = ROOT;
  limits: Limits = DEFAULT_LIMITS;
  nice = 0;
  command = '';

  readonly usage = new Usage();
  /** The sum over the children that it has waited for, and theirs. */
  readonly childUsage = new Usage();
  readonly startNs: number;
  /** How long it waited for its first turn on the CPU. */
  responseNs = 0;
  stopped = false;
  hasExeced = false;
  /** Its parent sleeps in vfork until this is cleared. */
  borrowsParent = false;
  /** Nobody will wait for it, so it leaves no zombie. */
  detached = false;
  /** How it is ending, once that is decided. It is a zombie when its last thread has gone. */
  ending: Change | undefined = undefined;
  zombie = false;
  /** The addresses of its structures. */
  readonly memory = { proc: 0, subproc: 0, filedesc: 0, zombie: 0 };

  constructor(
    readonly kernel: Kernel,
    readonly ids: Namespace,
    readonly pid: number,
  ) {
    this.startNs = kernel.machine.clock.nowNs;
  }

  /** For how long all its threads have been in sleeps that may be long; zero if one is not. */
  sleptNs(nowNs: number): number {
    let sinceNs = 0;
    for (const { sleep, sleptAtNs } of this.threads)
      sinceNs = Math.max(sinceNs, sleep && sleep.priority > Priority.Disk ? sleptAtNs : nowNs);
    return this.threads.size > 0 ? nowNs - sinceNs : 0;
  }

  /** Everything that fork passes on, apart from memory, descriptors, the working directory and the group. */
  inherit(parent: Process): void {
    this.parent = parent;
    this.credentials = parent.credentials;
    this.limits = parent.limits;
    this.nice = parent.nice;
    this.umask = parent.umask;
    this.command = parent.command;
    this.signals.actions = parent.signals.actions;
    this.signals.interrupting = parent.signals.interrupting;
    parent.children.set(this.pid, this);
  }
}
