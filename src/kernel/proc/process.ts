// The records of threads, processes, process groups, sessions and namespaces, as in 4.4BSD's sys/proc.h. They share a
// file because they refer to each other.

import { References } from '../../machine/mmu.ts';
import { type Credentials, ROOT_CREDENTIALS } from '../common/credentials.ts';
import { IdMap } from '../common/id-map.ts';
import { DEFAULT_LIMITS, type Limits, Usage } from '../common/resources.ts';
import { SIG, sigmask } from '../common/signals.ts';
import { type Blocking, Priority } from '../common/sleep.ts';
import type { Result } from '../common/syscall.ts';
import type { OpenFile } from '../descriptor/file.ts';
import type { DescriptorTable } from '../descriptor/table.ts';
import type { Device, Vnode } from '../fs/vnode.ts';
import { Schedulable } from '../sched/schedulable.ts';
import type { Fault } from '../vm/fault.ts';
import type { VmSpace } from '../vm/space.ts';
import type { SwappedOut } from '../vm/swappable.ts';
import type { Program } from './program.ts';
import { type IntervalTimers, ProcessSignals, ThreadSignals } from './signal-state.ts';

/** A change in a child's state that wait4 can report. `code` is the exit status, or the signal. */
export interface StatusChange {
  readonly how: 'exited' | 'killed' | 'stopped' | 'continued';
  readonly code: number;
  /** The process was killed, and left a core image. */
  readonly core?: true;
}

/** The buffer that profil gave, and which of a program's lines its counters stand for. */
export interface Profile {
  readonly address: number;
  readonly size: number;
  readonly offset: number;
  readonly scale: number;
  /** The address of the counter for each tick that has yet to be counted, and the number that have been. */
  readonly owed: number[];
  ticks: number;
}

/** What is kept about a process while its parent traces it. */
export interface TraceState {
  /** The parent that it had before it was traced. */
  readonly ownParent: Process | undefined;
  /** The pending signals that the tracer has passed back, and which do not stop the process again. */
  passed: number;
  /** The thread that made the last stop. */
  thread: Thread | undefined;
}

/** One flow of control. A 4.4BSD process has exactly one, but this kernel also runs threaded programs. */
export class Thread extends Schedulable {
  readonly signals = new ThreadSignals();
  /** The name that it has given itself, which lasts until an exec. */
  name: string | undefined = undefined;
  /** The line of its program's source that it has reached. */
  line = 0;
  /** What is left of its Touch operation, and the record that it reuses for each page fault. */
  references = new References();
  fault: Fault | undefined = undefined;
  /** The kernel code that it is in the middle of. The result, if there is one, goes to its program. */
  call: Blocking<Result | undefined> | undefined = undefined;
  /** It will exit instead of returning to its program. */
  exiting = false;
  exited = false;
  /** The address of its own proc structure. It is zero for the first thread, which uses its process's. */
  address = 0;
  /** It has a user area, in memory or in swap. */
  hasUserArea = false;
  /** Its tracer wants it to stop after one operation, which it may have begun. */
  step: 'wanted' | 'begun' | undefined = undefined;

  /** `id` is unique in the process's namespace, and `serial` on the whole machine. */
  constructor(
    readonly id: number,
    readonly serial: number,
    readonly process: Process,
    public program: Program<Thread>,
  ) {
    super();
  }

  get nice(): number {
    return this.process.nice;
  }

  /** Whether it will exit as soon as it leaves the kernel. */
  get isDying(): boolean {
    const { signals, process } = this;
    const pending = signals.pending | process.signals.pending;
    return this.exiting || ((pending & sigmask(SIG.KILL)) !== 0 && signals.accepts(SIG.KILL));
  }

  get remainingNs(): number {
    return this.hog ? Number.POSITIVE_INFINITY : this.program.cpuNs - this.userNs;
  }
}

export class Process {
  /** Undefined means init, which adopts orphans and reaps them at once. */
  parent: Process | undefined = undefined;
  readonly children = new IdMap<Process>();
  /** The children that have an `unreportedChange`, in the order of their changes. */
  readonly changedChildren = new IdMap<Process>();
  unreportedChange: StatusChange | undefined = undefined;
  readonly threads = new Set<Thread>();
  group!: ProcessGroup;
  files!: DescriptorTable;
  /** The working directory, and the directory that chroot has set. Undefined means the top of the namespace's tree. */
  cwd: Vnode | undefined = undefined;
  root: Vnode | undefined = undefined;
  umask = 0o022;
  /** The session whose terminal it or an ancestor gave up with TIOCNOTTY. */
  leftTerminalOf: Session | undefined = undefined;
  space!: VmSpace;
  /** This is undefined while it is in memory. */
  swappedOut: SwappedOut | undefined = undefined;
  residentSinceNs = this.startNs;
  readonly signals = new ProcessSignals();
  readonly timers: IntervalTimers = {};
  credentials: Credentials = ROOT_CREDENTIALS;
  /** The kernel memory for its groups, once it or an ancestor has set them. */
  groupsBlock: { readonly address: number; users: number } | undefined = undefined;
  limits: Limits = DEFAULT_LIMITS;
  /**
   * What decides whether a signal that asks for a core image leaves one. Whoever controls the process can overrule its
   * limit and its rights. An image that is `always` written goes in the root directory, away from the process's own files.
   */
  coreRule: 'limit' | 'never' | 'always' = 'limit';
  profile: Profile | undefined = undefined;
  nice = 0;
  command = '';

  readonly usage = new Usage();
  /** The total usage of the children that it has waited for, and of theirs. */
  readonly childUsage = new Usage();
  /** How long it waited for its first turn on the CPU. */
  responseNs = 0;
  stopped = false;
  hasExeced = false;
  /** Its ids have been set since its last exec, or by that exec. It is 4.4BSD's P_SUGID. */
  hasChangedIds = false;
  trace: TraceState | undefined = undefined;
  /** Its parent sleeps in vfork until this is cleared. It is 4.4BSD's P_PPWAIT. */
  vforkParentWaits = false;
  /** Its parent will not wait for it, so it leaves no zombie. */
  detached = false;
  /** How it exits, once that is decided. It becomes a zombie when its last thread has exited. */
  exitStatus: StatusChange | undefined = undefined;
  zombie = false;
  /** The pidfds that refer to it, and the kqueue registrations that wait for its exit. */
  exitWatchers: Set<Pick<OpenFile, 'notifyWatchers'>> | undefined = undefined;
  /** The threads that wait, through the process file system, for its next change of state. */
  changeWatchers: Set<Pick<OpenFile, 'notifyWatchers'>> | undefined = undefined;
  /** The file that it last ran. It is not held, so it may be gone. */
  executable: Vnode | undefined = undefined;
  /** The addresses of its structures in kernel memory. */
  readonly addresses = { proc: 0, subproc: 0, filedesc: 0, zombie: 0 };

  constructor(
    readonly namespace: Namespace,
    readonly pid: number,
    readonly startNs: number,
  ) {}

  /** Since when all its threads have been in long sleeps. It is undefined if any is awake, or only waits for the disk. */
  get asleepSinceNs(): number | undefined {
    let sinceNs = 0;
    for (const { sleep, sleptAtNs } of this.threads) {
      if (!sleep || sleep.priority <= Priority.Disk) return undefined;
      sinceNs = Math.max(sinceNs, sleptAtNs);
    }
    return sinceNs;
  }
}

export interface ProcessGroup {
  readonly id: number;
  readonly session: Session;
  readonly address: number;
  readonly members: Set<Process>;
  stoppedMembers: number;
  /**
   * The group belongs to a shell that is not one of the emulated processes. It is therefore never orphaned, it outlives
   * its members, and its structures take no kernel memory.
   */
  readonly external: boolean;
}

export interface Session {
  readonly id: number;
  readonly address: number;
  groupCount: number;
  terminal?: ControllingTerminal;
}

/** What a session needs of its terminal. */
interface ControllingTerminal extends Device {
  /** The process that made it the session's controlling terminal. */
  readonly leader: Process | undefined;
  /** Takes the terminal away from the session, because the leader is exiting. */
  endSession(): Blocking<void>;
}

/**
 * A set of processes with ids of their own, like a container. Each namespace also has its own file tree, ports and
 * routes, so several can share a machine and compete only for its CPU, memory and devices.
 */
export class Namespace {
  /** Zombies are included. */
  readonly processes = new IdMap<Process>();
  readonly threads = new IdMap<Thread>();
  readonly groups = new IdMap<ProcessGroup>();
  /** One of its processes has called halt. */
  halted = false;
  /** Above zero, the superuser's flags on files cannot be cleared. Above one, the clock cannot be set back. */
  securityLevel = 0;
  private lastId = 1;

  constructor(readonly index = 0) {}

  /** The process with this id, or with a thread of this id. Zero means the caller. */
  findProcess(id: number, caller: Process): Process | undefined {
    return id === 0 ? caller : (this.processes.get(id) ?? this.threads.get(id)?.process);
  }

  /** Zero means the caller's group. */
  findGroup(id: number, caller: Process): ProcessGroup | undefined {
    return id === 0 ? caller.group : this.groups.get(id);
  }

  /** From now on `allocateId` gives only ids above these. */
  reserveIds(ids: Iterable<number>): void {
    for (const id of ids) if (id > this.lastId) this.lastId = id;
  }

  /** Returns an id that no process, thread or group has. */
  allocateId(): number {
    do this.lastId++;
    while (this.processes.has(this.lastId) || this.threads.has(this.lastId) || this.groups.has(this.lastId));
    return this.lastId;
  }
}
