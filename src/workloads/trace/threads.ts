import { floorLog2, hashOf } from '../../machine/bits.ts';
import type { EventLists } from './event-lists.ts';

/** How a process that has no parent in the workload begins. */
export interface Start {
  readonly atNs: number;
  readonly nice: number;
  readonly command: string;
  /** It and its descendants come from a recording, which says where each signal is delivered. */
  readonly recorded: boolean;
}

/** The first thread has the events that name none. It is nobody's child, so its index also stands for no thread. */
export const NAMELESS = 0;

/** @internal The threads of a trace, by index. There may be a million, so each field is a column and none is an object. */
export interface Threads {
  readonly count: number;
  readonly ids: Float64Array;
  /** A hash table of the indexes, by id. Its length is a power of two, and it is never full. */
  readonly slots: Uint32Array;
  /** Those that no other thread creates, in the order of their indexes. */
  readonly starts: ReadonlyMap<number, Start>;
  /** The processes and threads that each creates are a chain, in the order of their creation. */
  readonly firstChild: Uint32Array;
  readonly nextSibling: Uint32Array;
  readonly cpuNs: Float64Array;
  readonly references: Uint32Array;
  /** Absent in a trace that is one stream. */
  readonly events: EventLists | undefined;
}

/** The slot that has an id's thread, or else the empty one where that belongs. */
export function slotOf({ ids, slots }: Pick<Threads, 'ids' | 'slots'>, id: number): number {
  const mask = slots.length - 1;
  let slot = hashOf(id, floorLog2(slots.length));
  while (slots[slot] !== NAMELESS && ids[slots[slot]] !== id) slot = (slot + 1) & mask;
  return slot;
}

export const indexOfThread = (threads: Pick<Threads, 'ids' | 'slots'>, id: number): number =>
  threads.slots[slotOf(threads, id)];

export function childrenOf({ firstChild, nextSibling }: Threads, parent: number): number[] {
  const children: number[] = [];
  for (let child = firstChild[parent]; child !== NAMELESS; child = nextSibling[child]) children.push(child);
  return children;
}

/** The threads that start and all their descendants, each before its children. */
export function parentsFirst(threads: Threads): number[] {
  const order = [...threads.starts.keys()];
  for (const parent of order) for (const child of childrenOf(threads, parent)) order.push(child);
  return order;
}

export const totalCpuNs = ({ cpuNs }: Pick<Threads, 'cpuNs'>): number => cpuNs.reduce((sum, ns) => sum + ns, 0);

/** How many of them make references to memory. */
export const countReferrers = ({ references }: Pick<Threads, 'references'>): number =>
  references.reduce((count, made) => count + Math.sign(made), 0);
