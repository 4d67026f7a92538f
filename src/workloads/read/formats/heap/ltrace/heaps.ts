// Tells which pids in an ltrace log share a heap. Threads do, and forked processes do not, but ltrace numbers both alike.

import type { TraceBuilder } from '../../../../trace/trace-builder.ts';
import { AddressKeys } from '../../address-keys.ts';
import type { HeapAddress } from '../heap-functions.ts';

interface TracedHeap {
  /** Heaps are numbered in order of first sight. */
  readonly id: number;
  /** The log does not show how its pid began, so it may really be part of an older heap. */
  mayBeThread: boolean;
}

/** The address space in which an address has the same key for all pids. */
const ANY_HEAP = 0;

export class TracedHeaps {
  private readonly keys = new AddressKeys();
  private readonly addresses = new AddressKeys();
  /** By address: the heap that last got a block there. */
  private readonly holders = new Map<number, TracedHeap>();
  /** By key: the heap that was taken for a thread's, so that this block could be freed by another pid. */
  private readonly presumedThreads = new Map<number, TracedHeap>();
  private readonly heapByPid = new Map<number, TracedHeap>();
  /** The heaps in which pthread_create has been called for a thread that has not appeared yet. */
  private readonly awaitingThreads: TracedHeap[] = [];
  private heapCount = 0;

  constructor(private readonly trace: TraceBuilder) {}

  /** Gives a pid an empty heap of its own, after an exec. */
  startProcess(pid: number): void {
    this.heapByPid.set(pid, { id: ++this.heapCount, mayBeThread: false });
  }

  /** Notes that a pid is a forked child. It may have made calls before its parent's fork returned. */
  noteFork(child: number): void {
    const heap = this.heapByPid.get(child);
    if (heap) heap.mayBeThread = false;
    else this.startProcess(child);
  }

  /** Notes that `parent` makes a thread. Only the system call tells the thread's pid. */
  noteThread(parent: number, child?: number): void {
    const heap = this.heapOf(parent);
    if (child === undefined) this.awaitingThreads.push(heap);
    else if (!this.heapByPid.has(child)) {
      this.heapByPid.set(child, heap);
      if (this.awaitingThreads.at(-1) === heap) this.awaitingThreads.pop();
    }
  }

  noteExit(pid: number): void {
    // A thread that ends without a call of its own is no longer awaited.
    this.heapOf(pid);
    this.heapByPid.delete(pid);
  }

  /** Returns the key for a block that a pid has just been given. */
  keyOfNew(pid: number, { high, low }: HeapAddress): number {
    const heap = this.heapOf(pid);
    const key = this.keys.intern(high, low, heap.id);
    this.holders.set(this.addresses.intern(high, low, ANY_HEAP), heap);
    this.presumedThreads.delete(key);
    return key;
  }

  /** Returns the key of the block that a pid frees or resizes: its own, or else one that it may share. */
  keyOfOld(pid: number, { high, low }: HeapAddress): number {
    const { blocks, diagnostics } = this.trace;
    const heap = this.heapOf(pid);
    const key = this.keys.intern(high, low, heap.id);
    if (blocks.liveSize(key) >= 0) return key;
    const presumed = this.presumedThreads.get(key);
    if (presumed?.mayBeThread) {
      presumed.mayBeThread = false;
      diagnostics.warn(
        'a pid that was taken for a thread is a forked process, so a block was freed early; trace fork too',
      );
    }
    const holder = this.holders.get(this.addresses.find(high, low, ANY_HEAP)) ?? heap;
    const [younger, shared] = [holder.id > heap.id ? holder : heap, this.keys.find(high, low, holder.id)];
    if (!younger.mayBeThread || shared < 0 || blocks.liveSize(shared) < 0) return key;
    diagnostics.assume(
      "pids that free each other's blocks are threads; with fork and pthread_create in -e, the log tells",
    );
    this.presumedThreads.set(shared, younger);
    return shared;
  }

  isLive(pid: number, { high, low }: HeapAddress): boolean {
    const key = this.keys.find(high, low, this.heapOf(pid).id);
    return key >= 0 && this.trace.blocks.liveSize(key) >= 0;
  }

  /** Returns a key for a block whose address the log does not show. `serial` tells such blocks apart. */
  keyOfHidden(serial: number): number {
    return this.keys.intern(0, serial, ANY_HEAP);
  }

  idOf(pid: number): number {
    return this.heapOf(pid).id;
  }

  private heapOf(pid: number): TracedHeap {
    let heap = this.heapByPid.get(pid);
    if (!heap) {
      heap = this.awaitingThreads.pop() ?? { id: ++this.heapCount, mayBeThread: this.heapCount > 1 };
      this.heapByPid.set(pid, heap);
    }
    return heap;
  }
}
