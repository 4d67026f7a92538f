import type { StepSpec } from '../../trace/step.ts';
import { RaceAwareOrder } from '../access-order.ts';
import type { CallNode, TracedThread } from '../graph.ts';

const PERMISSIONS = 0o777;
/** The kernel's own umask, which stands for the bits of an inherited one that the log never shows. */
const DEFAULT_UMASK = 0o022;

/** The state that a first process had when the log began. Each attribute is learned when a call first shows it. */
export class InheritedState {
  private readonly learned = new Set<string>();
  /** Whether each descriptor was open. */
  readonly descriptors = new Map<number, boolean>();
  /** Those that were. */
  readonly openFds: number[] = [];
  /** The bits of the umask that have been learned. */
  private knownUmaskBits = 0;
  umask: number | undefined = undefined;

  constructor(readonly thread: TracedThread) {}

  /** Whether the log begins with this process's exec. It then has no children, handlers or close-on-exec flags. */
  get beginsWithExec(): boolean {
    return this.thread.first?.call?.op === 'exec';
  }

  /** Has the first process make `step` before its first call. Returns false if the attribute is known already. */
  learn(attribute: string, step?: StepSpec): boolean {
    if (this.learned.has(attribute)) return false;
    this.learned.add(attribute);
    if (step) this.thread.setUp.assume(step);
    return true;
  }

  /** Learns those of `bits` that are not known yet, from a umask call or from the mode of a new file. */
  learnUmask(value: number, bits = PERMISSIONS): void {
    const newBits = bits & PERMISSIONS & ~this.knownUmaskBits;
    this.umask = ((this.umask ?? DEFAULT_UMASK) & ~newBits) | (value & newBits);
    this.knownUmaskBits |= bits;
  }
}

export interface TracedGroup {
  /** It is undefined for an inherited group that the log has not named. */
  id: number | undefined;
  readonly members: Set<TracedProcess>;
}

/** A change in a child that wait4 can report. */
export interface Transition {
  readonly how: 'ended' | 'stopped' | 'continued';
  readonly node: CallNode;
}

/** What is kept of a process until the end of the log. A log may have very many, so keep this small. */
export class TracedProcess {
  readonly threads: TracedThread[] = [];
  runningThreads = 0;
  /** How many of its calls the importer has yet to visit. */
  callsLeft = 0;
  readonly inherited: InheritedState = this.parent?.inherited ?? new InheritedState(this.leader);
  /** The attributes that it has set for itself, or that an ancestor set before the fork. Children share the list. */
  private ownAttributes: readonly string[] = this.parent?.ownAttributes ?? [];
  group: TracedGroup = this.parent?.group ?? { id: undefined, members: new Set() };
  /** Orders the calls that name this process against its birth, its changes and its end, if the log has an order. */
  readonly order: RaceAwareOrder | undefined;
  /** Its stops, and the calls that continued it. */
  readonly pauses: Transition[] = [];
  hasUntracedChild = false;
  /** It has threads that are not in the log, or it has its descriptors from a process that has. */
  hasUnseenThreads: boolean = this.parent?.hasUnseenThreads ?? false;
  /** Once a fork or an exec has left such threads behind: the descriptors that it has opened or closed since then. */
  ownFds: Set<number> | undefined = this.hasUnseenThreads ? new Set() : undefined;
  firstExec: CallNode | undefined = undefined;
  /** The thread that made its latest exec. */
  execThread: TracedThread | undefined = undefined;
  /** It may be in a pid namespace of its own. */
  hasOwnPids: boolean = this.parent?.hasOwnPids ?? false;
  end: CallNode | undefined = undefined;
  /** The index of the latest wait that found it alive, which may be later than the start of its exit. */
  seenAliveAt = -1;
  /** The wait that reaped it. */
  reaping: CallNode | undefined = undefined;

  constructor(
    readonly leader: TracedThread,
    readonly parent: TracedProcess | undefined,
    isOrdered: boolean,
  ) {
    this.group.members.add(this);
    this.order = isOrdered ? new RaceAwareOrder(leader.birth) : undefined;
  }

  /** Its stops, continuations and end, in the order of the log. */
  get transitions(): Transition[] {
    const { pauses, end } = this;
    const all: Transition[] = end ? [...pauses, { how: 'ended', node: end }] : pauses;
    return all.sort((a, b) => a.node.index - b.node.index);
  }

  hasSet(attribute: string): boolean {
    return this.ownAttributes.includes(attribute);
  }

  noteSet(attribute: string): void {
    if (!this.hasSet(attribute)) this.ownAttributes = [...this.ownAttributes, attribute];
  }

  /**
   * Notes that a call shows an attribute. Unless the workload has set that, the call is seeded, and the first such call
   * teaches the inherited value, which `step` sets up. Returns whether this call was that first one.
   */
  learnIfInherited(node: CallNode, attribute: string, step?: StepSpec): boolean {
    if (this.hasSet(attribute)) return false;
    node.markSeeded();
    return this.inherited.learn(attribute, step);
  }
}

/** The processes of a log. A pid may be used again, so it names the latest thread that has had it. */
export class TracedProcesses {
  readonly all: TracedProcess[] = [];
  readonly groups = new Map<number, TracedGroup>();
  private readonly byThreadNumber: TracedProcess[] = [];
  private readonly threadsByPid = new Map<number, TracedThread>();

  add(thread: TracedThread, process: TracedProcess): void {
    if (process.leader === thread) this.all.push(process);
    process.threads.push(thread);
    process.runningThreads++;
    this.byThreadNumber[thread.number] = process;
    if (thread.pid !== undefined) this.threadsByPid.set(thread.pid, thread);
  }

  of(thread: TracedThread): TracedProcess {
    return this.byThreadNumber[thread.number];
  }

  threadWithPid(pid: number | undefined): TracedThread | undefined {
    return this.threadsByPid.get(pid ?? 0);
  }

  withPid(pid: number | undefined): TracedProcess | undefined {
    const thread = this.threadWithPid(pid);
    return thread && this.of(thread);
  }

  /** The id by which replay knows a pid. A negative pid, which names a group, stays negative. */
  idOf(pid: number): number {
    return Math.sign(pid) * (this.threadWithPid(Math.abs(pid))?.id ?? Math.abs(pid));
  }
}
