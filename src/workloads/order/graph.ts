// The graph of causes: a node for each place in a thread's program, and an edge for each thing that it waits for.
// A log has millions of nodes, so their fields are kept in columns, and a node object is only a handle on those.
// Two handles may stand for the same node, so compare their ids.

import { RecordTable } from '../trace/record-table.ts';
import type { StepSpec } from '../trace/step.ts';
import type { CallNode } from './call-node.ts';
import { Column, ListColumn, OptionalColumn } from './column.ts';
import type { TracedCall } from './traced-call.ts';

export type { CallNode };

export const NodeFlag = {
  Awaited: 1,
  SystemCall: 2,
  Seeded: 4,
  Trivial: 8,
  Accept: 16,
  MayBlock: 32,
  UnseenCause: 64,
} as const;

/** The threads of a log, and a column for each field of a node, indexed by the node's id. */
export class Graph {
  readonly threads: TracedThread[] = [];
  readonly records = new RecordTable<TracedCall>((call) => call);
  readonly thread = new Column(Int32Array);
  readonly index = new Column(Int32Array);
  readonly flags = new Column(Uint8Array);
  readonly dependencies = new ListColumn();
  readonly assumedSteps = new ListColumn();
  readonly call = new OptionalColumn();
  readonly doubts = new Column(Uint16Array);
  readonly line = new Column(Int32Array);
  readonly exitIndex = new Column(Int32Array);
  readonly entryNs = new Column(Float64Array, Number.NaN);
  readonly spentNs = new Column(Float64Array, Number.NaN);
  readonly exitNs = new Column(Float64Array, Number.NaN);
  readonly longestNs = new Column(Float64Array, Number.NaN);
  readonly wholeSecondsNs = new Column(Float64Array, Number.NaN);
  readonly timing = new Column(Uint8Array);
  readonly next = new OptionalColumn();
  readonly prelude = new OptionalColumn();
  private nodes = 0;

  /** Adds a node to a thread, and returns its id. */
  addNode(thread: TracedThread): number {
    this.thread.set(this.nodes, thread.number);
    return this.nodes++;
  }
}

/** One thread of the log, from its creation to its end. */
export class TracedThread {
  /** Its place in `Graph.threads`. */
  readonly number: number;
  pid: number | undefined = undefined;
  /** The id that replay knows it by. That differs from the pid only if the log has used the pid before. */
  id = 0;
  /** The call that created it, which a first process lacks. */
  creation: CallNode | undefined = undefined;
  /** For a first thread that shares its process with others: the process's leader, and when the log first shows it. */
  attachment: { readonly leader: TracedThread; readonly atNs: number } | undefined = undefined;
  /** These are undefined for a child that was not traced. */
  first: CallNode | undefined = undefined;
  last: CallNode | undefined = undefined;
  callCount = 0;
  /** The call that it was still in when it ended. */
  cutOff: CallNode | undefined = undefined;
  /** If it outlives the log, it waits at this node after its last call. */
  tail: OrderNode | undefined = undefined;
  /** The log has said that it is gone. */
  ended = false;
  /** For a child that was not traced: the time from its creation until it was reaped. */
  lifeNs: number | undefined = undefined;
  /** It passes this node as soon as it has been created. */
  readonly birth: OrderNode;
  /** A first process sets up the state from before the log at this node. */
  readonly setUp: OrderNode;

  constructor(graph: Graph) {
    this.number = graph.threads.push(this) - 1;
    this.birth = new OrderNode(graph, graph.addNode(this));
    this.setUp = new OrderNode(graph, graph.addNode(this));
  }

  descendsFrom(ancestor: TracedThread): boolean {
    for (let each: TracedThread | undefined = this; each; each = each.creation?.thread)
      if (each === ancestor) return true;
    return false;
  }

  /** Whether it is the leader of a first process, which nothing in the replay creates. */
  get isRoot(): boolean {
    return !this.creation && (this.attachment?.leader ?? this) === this;
  }
}

/** A place in a thread's program, which other threads can wait for. */
export class OrderNode {
  constructor(
    readonly graph: Graph,
    readonly id: number,
  ) {}

  get thread(): TracedThread {
    return this.graph.threads[this.graph.thread.get(this.id)];
  }

  /** The place of its call among all calls, in the order in which they began. */
  get index(): number {
    return this.graph.index.get(this.id);
  }

  /** When its call began. It is NaN if the log does not tell. */
  get entryNs(): number {
    return this.graph.entryNs.get(this.id);
  }

  /** Whether its call began only after `other` had returned, both by the order of the lines and by their times. */
  beginsAfter(other: CallNode): boolean {
    return this.index >= other.exitIndex && !(this.entryNs <= other.exitNs);
  }

  /** Whether some other node depends on this one. */
  get isAwaited(): boolean {
    return this.hasFlag(NodeFlag.Awaited);
  }

  get dependencies(): OrderNode[] {
    const ids = this.graph.dependencies.get(this.id);
    return (ids.length > 1 ? [...new Set(ids)] : ids).map((id) => new OrderNode(this.graph, id));
  }

  /** The steps that set up state at this node, once its dependencies have been passed. */
  get assumedSteps(): StepSpec[] {
    return this.graph.assumedSteps.get(this.id).map((id) => this.graph.records.at(id));
  }

  /** Makes this node wait until `other` has been passed. A thread keeps its own order anyway. */
  dependsOn(other: OrderNode | undefined): void {
    if (!other || other.thread === this.thread) return;
    this.graph.dependencies.append(this.id, other.id);
    other.setFlag(NodeFlag.Awaited);
  }

  assume(step: StepSpec): void {
    this.graph.assumedSteps.append(this.id, this.graph.records.intern({ assumed: true, ...step }));
  }

  protected hasFlag(flag: number): boolean {
    return (this.graph.flags.get(this.id) & flag) !== 0;
  }

  protected setFlag(flag: number): void {
    this.graph.flags.set(this.id, this.graph.flags.get(this.id) | flag);
  }
}

/** Makes each node wait for the one before it. */
export function chain(nodes: readonly OrderNode[]): void {
  for (const [index, node] of nodes.entries()) node.dependsOn(nodes[index - 1]);
}
