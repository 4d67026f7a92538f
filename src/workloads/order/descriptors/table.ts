import { AccessOrder } from '../access-order.ts';
import type { FileHandle, TracedFile } from '../files/traced-file.ts';
import type { CallNode, OrderNode, TracedThread } from '../graph.ts';
import type { TracedProcess } from '../processes/traced-process.ts';
import type { TracedSocket } from '../sockets/traced-socket.ts';
import type { Readiness } from './readiness.ts';
import type { Stream } from './stream.ts';

/** A first process is taken to have descriptors 0, 1 and 2 open, unless the log shows otherwise. */
export const STANDARD_FILES = 3;
/** No more descriptors than this in a row are taken to be inherited. */
export const MAX_GAP = 4096;

/** The descriptors, in all processes, that refer to one open file. */
export class Holders {
  private count = 0;
  /** The place at which the last of them was closed, if it was. */
  closedAt: OrderNode | undefined = undefined;

  add(): void {
    this.count++;
    this.closedAt = undefined;
  }

  remove(node: OrderNode): void {
    if (--this.count === 0) this.closedAt = node;
  }
}

/** What a descriptor refers to. One with none of the optional fields is an object of the world outside. */
export interface OpenObject {
  /** The streams that a pipe or a socket reads from and writes to. */
  readonly input?: Stream;
  readonly output?: Stream;
  readonly handle?: FileHandle;
  readonly socket?: TracedSocket;
  readonly isFifo?: boolean;
  /** What makes it ready for reading, if it is an object of the kernel's that has no stream. */
  readonly readiness?: Readiness;
  /** Orders the calls that set and depend on its status flags. */
  readonly flagOrder: AccessOrder;
  readonly holders?: Holders;
}

export interface Descriptor {
  readonly object: OpenObject;
  readonly closeOnExec: boolean;
}

export const readinessOf = (object: OpenObject | undefined): Readiness | undefined =>
  object?.readiness ?? object?.input;

export function markShared(object: OpenObject | undefined): void {
  for (const stream of [object?.input, object?.output]) if (stream) stream.isShared = true;
}

/** One process's descriptors and working directory, as far as the log has shown them. */
export class DescriptorTable {
  /** A descriptor that the workload has closed is null. One that it has not opened or closed is absent. */
  readonly entries = new Map<number, Descriptor | null>();
  /** Every descriptor from this number up that is not in `entries` has been closed. */
  closedFrom = Number.POSITIVE_INFINITY;
  /** After the standard files, each descriptor below the first is open, and each one below the second is known. */
  private openBelow = STANDARD_FILES;
  private knownBelow = STANDARD_FILES;
  /** Among threads, all opens and closes keep their order, and each use stays between its descriptor's open and close. */
  readonly order = new AccessOrder();
  private readonly orderByFd = new Map<number, AccessOrder>();
  /** A vfork returns late, but it has copied the table, and opened any pidfd, by the birth of its child. */
  private latestChild: TracedThread | undefined = undefined;
  /**
   * A log that began in a running process does not show which of its descriptors close on exec. After an exec, this has
   * the call, and for each such descriptor that has shown itself since, whether it is still open.
   */
  private afterExec: { readonly node: CallNode; readonly survivors: Map<number, boolean> } | undefined = undefined;
  /** It is undefined while the process works in a directory that is not followed. */
  directory: TracedFile | undefined;
  /** The same holds for its root directory. */
  root: TracedFile | undefined;
  /** Orders the threads that share the working directory and the umask. */
  readonly directoryOrder = new AccessOrder();

  /** A child begins with a copy of its parent's table. */
  constructor(
    readonly process: TracedProcess,
    parent: DescriptorTable | undefined,
  ) {
    const { creation, first } = process.leader;
    if (!parent || !creation) return;
    this.closedFrom = parent.closedFrom;
    this.afterExec = parent.afterExec;
    this.directory = parent.directory;
    this.root = parent.root;
    for (const [fd, descriptor] of parent.entries) this.store(fd, descriptor);
    if (parent.isShared) parent.order.read(creation, process.leader.birth);
    parent.latestChild = process.leader;
    parent.directoryOrder.read(creation);
    if (!first) for (const descriptor of this.entries.values()) markShared(descriptor?.object);
  }

  get isShared(): boolean {
    return this.process.threads.length > 1;
  }

  objectAt(fd: number | undefined): OpenObject | undefined {
    return this.entries.get(fd ?? -1)?.object;
  }

  /** Returns undefined if the log has not shown it yet. */
  isOpen(fd: number): boolean | undefined {
    if (this.entries.has(fd)) return this.entries.get(fd) !== null;
    const wasOpen = fd < 0 || fd >= this.closedFrom ? false : this.process.inherited.descriptors.get(fd);
    return this.afterExec && wasOpen !== false && fd >= STANDARD_FILES ? this.afterExec.survivors.get(fd) : wasOpen;
  }

  /** Whether an open would get this descriptor if none below it were free, as far as the log has shown. */
  isFree(fd: number): boolean {
    return !(this.isOpen(fd) ?? fd < STANDARD_FILES);
  }

  /** A search for free descriptors can begin here. */
  get lowestFree(): number {
    for (let fd = 0; fd < STANDARD_FILES; fd++) if (this.isFree(fd)) return fd;
    while (!this.isFree(this.openBelow)) this.openBelow++;
    return this.openBelow;
  }

  /** The lowest descriptor after the standard files of which the log has shown nothing. */
  get lowestUnknown(): number {
    while (this.knownBelow < this.closedFrom && this.isOpen(this.knownBelow) !== undefined) this.knownBelow++;
    return this.knownBelow < this.closedFrom ? this.knownBelow : Number.POSITIVE_INFINITY;
  }

  /** Whether the descriptor is closed, or is a file, a pipe or a socket, so that the kernel can answer a call on it. */
  isModelled(fd: number): boolean {
    const object = this.objectAt(fd);
    if (!object) return this.isOpen(fd) === false;
    return (object.handle ?? object.input ?? object.output ?? object.readiness) !== undefined;
  }

  /** Whether a call that waits on this descriptor may be waiting for the world outside. */
  leadsOutside(fd: number): boolean {
    const object = this.objectAt(fd);
    return object?.socket !== undefined || (!object?.input && !object?.output);
  }

  /** A FIFO is only known to be inside the log once the whole log has been seen. */
  mayWaitOutside(fd: number | undefined): boolean {
    return fd !== undefined && (this.leadsOutside(fd) || this.objectAt(fd)?.isFifo === true);
  }

  /** Whether a descriptor in this range is open only because the log showed it to be inherited. */
  hasInheritedBetween(least: number, end: number): boolean {
    for (const fd of this.process.inherited.openFds)
      if (fd >= least && fd < end && !this.entries.has(fd) && this.isOpen(fd)) return true;
    return false;
  }

  /** Learns whether the first process began with this descriptor open, unless that is known. */
  learn(fd: number, wasOpen: boolean): void {
    if (this.isOpen(fd) !== undefined) return;
    const { descriptors, openFds, thread } = this.process.inherited;
    if (this.afterExec && fd >= STANDARD_FILES) {
      this.afterExec.survivors.set(fd, wasOpen);
      if (!wasOpen) this.afterExec.node.assume({ op: 'close', fd });
      if (!wasOpen || descriptors.has(fd)) return;
    }
    descriptors.set(fd, wasOpen);
    if (wasOpen) openFds.push(fd);
    if (wasOpen !== fd < STANDARD_FILES) thread.setUp.assume(wasOpen ? { op: 'open', to: fd } : { op: 'close', fd });
  }

  exec(node: CallNode): void {
    for (const [fd, descriptor] of this.entries) if (descriptor?.closeOnExec) this.set(fd, null, node);
    if (this.process.inherited.beginsWithExec || this.afterExec) return;
    this.afterExec = { node, survivors: new Map() };
    this.openBelow = STANDARD_FILES;
    this.knownBelow = STANDARD_FILES;
  }

  /** Closes those of a range of descriptors that the workload did not open. */
  closeInherited(first: number, last: number): void {
    this.openBelow = Math.min(this.openBelow, Math.max(STANDARD_FILES, first));
    if (last - first > MAX_GAP) this.closedFrom = Math.min(this.closedFrom, first);
    else for (let fd = first; fd <= last; fd++) if (!this.entries.has(fd)) this.entries.set(fd, null);
  }

  noteUse(fd: number, node: CallNode): void {
    if (this.isShared) this.orderOf(fd).read(node);
  }

  /** Notes that a call fills a descriptor that it had reserved, so that the descriptor's users come after it. */
  noteFill(fd: number, node: CallNode): void {
    this.orderOf(fd).write(node);
  }

  /** Opens a descriptor, or closes it if `descriptor` is null. */
  set(fd: number, descriptor: Descriptor | null, node: OrderNode): void {
    if (this.isShared) {
      const effect = this.latestChild?.creation?.id === node.id ? this.latestChild.birth : node;
      this.order.write(node, effect);
      this.orderOf(fd).write(node, effect);
    }
    this.release(this.objectAt(fd), node);
    this.store(fd, descriptor);
  }

  /** A process's descriptors are closed before it ends, and another process may notice the difference. */
  closeAtExit(node: CallNode): void {
    const held = [...this.entries.values()].map((each) => each?.object).filter((each) => each?.input || each?.output);
    if (held.length > 0) node.ensurePrelude().assume({ op: 'closerange', fd: 0 });
    for (const object of held) {
      this.release(object, node.ensurePrelude());
      // The tracer's report of an end comes some time after Linux has closed the descriptors.
      for (const end of [object?.input?.readEnd, object?.output?.writeEnd])
        if (end && !node.isSystemCall) end.isReportedLate = true;
    }
  }

  /** A call that never returned may have been a write, of which some bytes got through. */
  noteUnfinishedCall(): void {
    for (const each of this.entries.values()) if (each?.object.output) each.object.output.mayHideWrites = true;
  }

  private release(object: OpenObject | undefined, node: OrderNode): void {
    object?.holders?.remove(node);
    object?.input?.readEnd.noteClose(this.process, node);
    object?.output?.writeEnd.noteClose(this.process, node);
  }

  private store(fd: number, descriptor: Descriptor | null): void {
    this.entries.set(fd, descriptor);
    if (!descriptor && fd >= STANDARD_FILES) this.openBelow = Math.min(this.openBelow, fd);
    descriptor?.object.holders?.add();
    if (descriptor?.object.input) descriptor.object.input.readEnd.descriptors++;
    if (descriptor?.object.output) descriptor.object.output.writeEnd.descriptors++;
  }

  private orderOf(fd: number): AccessOrder {
    if (!this.orderByFd.has(fd)) this.orderByFd.set(fd, new AccessOrder());
    return this.orderByFd.get(fd) as AccessOrder;
  }
}
