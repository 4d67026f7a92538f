import { PID_LIMIT } from '../trace/threads.ts';
import { Column } from './column.ts';
import { CallNode, Graph, TracedThread } from './graph.ts';

/** What the tracer's stops cost a program of kreplay's own, just before the log was recorded. */
export interface MeasuredCost {
  /** The time from letting a thread go on to seeing it stop again, if it does nothing in between. */
  readonly roundTripNs: number;
  /** The time that the tracer takes to write one call. */
  readonly writingNs: number;
}

/** A log of system calls. A reader fills it, `findCauses` adds the edges, and `emitEvents` turns it into a trace. */
export class CallLog {
  length = 0;
  /** It is false if the order between threads is only a guess, as for `strace -ff` files without fine timestamps. */
  isOrdered = true;
  /** Whether a call during which other threads spoke has a second line, with the time of its return. */
  splitsCalls = true;
  /** Whether its stamps are in whole seconds. `findCauses` puts those aside, and the log then has no timestamps. */
  hasWholeSeconds = false;
  /** Whether a call's duration is all the time since its thread's last return, as in a log that stamps only returns. */
  stampsOnlyReturns = false;
  /** Whether the log is known to leave out calls or processes. */
  isPartial = false;
  /** Whether it stops while some thread is in a call, as when the tracer detached or the file was cut short. */
  isCutOff = false;
  /** A header may give these: the count of CPUs that the command could use, and the tracer's cost. */
  cpus: number | undefined = undefined;
  measuredCost: MeasuredCost | undefined = undefined;
  private readonly graph = new Graph();
  private readonly present = new Set<TracedThread>();
  private listed: readonly TracedThread[] | undefined = undefined;
  /** The ids of the calls, in the order in which they began. */
  private readonly ids = new Column(Int32Array);
  /** The thread that each call created, by the call's id. */
  private readonly children = new Map<number, TracedThread>();

  get hasTimestamps(): boolean {
    return !Number.isNaN(this.at(0).entryNs);
  }

  addThread(): TracedThread {
    const thread = new TracedThread(this.graph);
    this.present.add(thread);
    this.listed = undefined;
    return thread;
  }

  get threads(): readonly TracedThread[] {
    this.listed ??= [...this.present];
    return this.listed;
  }

  /** Gives each thread an id of its own, though the host may have used its pid before. */
  assignIds(): void {
    const taken = new Set<number>();
    for (const thread of this.threads) {
      for (thread.id = thread.pid ?? 1; taken.has(thread.id); ) thread.id += PID_LIMIT;
      taken.add(thread.id);
    }
  }

  /** Adds a call that has begun. */
  begin(thread: TracedThread, line: number, entryNs: number): CallNode {
    const { graph } = this;
    const node = new CallNode(graph, graph.addNode(thread));
    graph.line.set(node.id, line);
    graph.entryNs.set(node.id, entryNs);
    if (thread.last) graph.next.set(thread.last.id, node.id);
    thread.first ??= node;
    thread.last = node;
    thread.callCount++;
    this.place(node, this.length++, this.length);
    return node;
  }

  /** Notes that a call has returned, before any call that is added later began. */
  finish(node: CallNode, line: number, spentNs: number): void {
    this.graph.line.set(node.id, line);
    this.graph.exitIndex.set(node.id, this.length);
    this.graph.spentNs.set(node.id, spentNs);
  }

  /** Puts a call at a place in the order. */
  place(node: CallNode, index: number, exitIndex: number): void {
    this.ids.set(index, node.id);
    this.graph.index.set(node.id, index);
    this.graph.exitIndex.set(node.id, exitIndex);
  }

  /** Moves a call later in time. */
  delay(node: CallNode, ns: number): void {
    node.exitNs += ns;
    this.graph.entryNs.set(node.id, node.entryNs + ns);
  }

  linkChild(creation: CallNode, child: TracedThread): void {
    this.children.set(creation.id, child);
    child.creation = creation;
  }

  /** Says that a child which seemed to have no lines is in fact this thread. */
  replaceChild(creation: CallNode, child: TracedThread): void {
    this.present.delete(this.childOf(creation) as TracedThread);
    this.listed = undefined;
    this.linkChild(creation, child);
  }

  childOf(creation: CallNode): TracedThread | undefined {
    return this.children.get(creation.id);
  }

  at(index: number): CallNode {
    return new CallNode(this.graph, this.ids.get(index));
  }

  *calls(from = 0, end = this.length): Generator<CallNode> {
    for (let index = from; index < end; index++) yield this.at(index);
  }

  some(test: (node: CallNode) => unknown): boolean {
    for (const node of this.calls()) if (test(node)) return true;
    return false;
  }
}
