// Futexes, as in Linux's futex(2): words of user memory, each with a queue of the threads that sleep on it. The kernel
// holds no other user memory, so it keeps the values of these words itself. Each begins as zero.

import { getOrCreate } from '../common/get-or-create.ts';
import { type Blocking, type Cpu, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Structures } from '../malloc/structures.ts';
import type { VmSpace } from '../vm/space.ts';

export const ANY_BIT = 0xffff_ffff;

export interface FutexHost {
  readonly cpu: Cpu;
  readonly structures: Structures;
  readonly vm: { readonly pageSize: number };
}

export interface FutexProcess {
  readonly space: VmSpace;
  readonly namespace: object;
}

/** Which sleepers a call concerns. A private call meets only the private calls of its own address space. */
export interface WaiterFilter {
  readonly privateTo: VmSpace | undefined;
  readonly bitset: number;
}

export const ANY_WAITER: WaiterFilter = { privateTo: undefined, bitset: ANY_BIT };

interface Waiter extends WaiterFilter {
  readonly threadId: number;
  /** The futex whose queue it is in. It is undefined once a wake has chosen it. */
  futex: Futex | undefined;
}

export class Futex {
  value = 0;
  /** The sleepers, oldest first. Most words of a long run have none. */
  private queue: Set<Waiter> | undefined = undefined;

  constructor(private readonly host: FutexHost) {}

  /** Sleeps until a wake, a signal or the time `untilNs`. Gives EAGAIN if `mustWait` is false to begin with. */
  *wait(threadId: number, filter: WaiterFilter, mustWait: () => boolean, untilNs?: number): Blocking<0 | Errno> {
    const { futex: structure } = this.host.structures;
    if (!mustWait()) return 'EAGAIN';
    const address = yield* structure.allocate();
    // The word may have changed while this thread slept for memory.
    const result = mustWait() ? yield* this.sleep({ ...filter, threadId, futex: this }, untilNs) : 'EAGAIN';
    structure.free(address);
    return result;
  }

  /** Wakes up to `count` sleepers, oldest first, and returns their ids. */
  wake(filter: WaiterFilter, count: number): number[] {
    return this.take(filter, count).map((waiter) => {
      this.host.cpu.wakeup(waiter);
      return waiter.threadId;
    });
  }

  /** Moves up to `count` sleepers to the end of another futex's queue, and returns how many it moved. */
  requeue(filter: WaiterFilter, count: number, target: Futex): number {
    const moved = this.take(filter, count);
    for (const waiter of moved) target.enqueue(waiter);
    return moved.length;
  }

  private *sleep(waiter: Waiter, untilNs: number | undefined): Blocking<0 | Errno> {
    this.enqueue(waiter);
    const wake = yield interruptibly(waiter, 'a wake of its futex', Priority.Lock, untilNs);
    // A wake that comes between a timeout or a signal and the thread's next turn has counted this thread, so it wins.
    if (!waiter.futex) return 0;
    waiter.futex.dequeue(waiter);
    if (wake === 'timeout') return 'ETIMEDOUT';
    // As on Linux, SA_RESTART restarts only a wait that has no timeout.
    return untilNs === undefined ? 'ERESTART' : 'EINTR';
  }

  private take({ privateTo, bitset }: WaiterFilter, count: number): Waiter[] {
    const taken: Waiter[] = [];
    for (const waiter of this.queue ?? []) {
      if (taken.length >= count) break;
      if (waiter.privateTo === privateTo && (waiter.bitset & bitset) !== 0) taken.push(waiter);
    }
    for (const waiter of taken) this.dequeue(waiter);
    return taken;
  }

  private enqueue(waiter: Waiter): void {
    this.queue ??= new Set();
    this.queue.add(waiter);
    waiter.futex = this;
  }

  private dequeue(waiter: Waiter): void {
    if (this.queue?.delete(waiter) && this.queue.size === 0) this.queue = undefined;
    waiter.futex = undefined;
  }
}

export class FutexTable {
  /** The futexes of each address space by address, of each shared object by offset, and of each namespace by ticket. */
  private readonly byOwner = new WeakMap<object, Map<number, Futex>>();
  /** The word that is cleared when a thread exits. */
  private readonly exitWords = new WeakMap<object, Futex>();

  constructor(private readonly host: FutexHost) {}

  /**
   * Finds the futex at an address. In a shared mapping it belongs to the mapped object, so every process that maps that
   * finds the same one. A `ticket` other than zero takes the place of the address, and names a word of its own.
   */
  find({ space, namespace }: FutexProcess, address: number, ticket = 0): Futex {
    if (ticket !== 0) return this.at(namespace, ticket);
    const { pageSize } = this.host.vm;
    const entry = space.map.lookup(Math.floor(address / pageSize));
    return entry?.shared && entry.object
      ? this.at(entry.object, address + entry.shift * pageSize)
      : this.at(space, address);
  }

  /** Gives a child's address space the values of its parent's private words. */
  copyWords(parent: VmSpace, child: VmSpace): void {
    for (const [address, { value }] of this.byOwner.get(parent) ?? [])
      if (value !== 0) this.at(child, address).value = value;
  }

  /** Arranges for a thread's exit to clear a word and wake one of its sleepers. Undefined cancels that. */
  clearAtExit(thread: object, futex: Futex | undefined): void {
    if (futex) this.exitWords.set(thread, futex);
    else this.exitWords.delete(thread);
  }

  threadExited(thread: object): void {
    const futex = this.exitWords.get(thread);
    if (!futex) return;
    futex.value = 0;
    futex.wake(ANY_WAITER, 1);
  }

  private at(owner: object, key: number): Futex {
    const futexes = this.byOwner.get(owner) ?? new Map<number, Futex>();
    if (futexes.size === 0) this.byOwner.set(owner, futexes);
    return getOrCreate(futexes, key, () => new Futex(this.host));
  }
}
