// Advisory locks on ranges of a file, after 4.4BSD's lockf. A flock lock is one on the whole file. As on Linux, it is
// kept in a list of its own, so it never conflicts with a record lock.

import { getOrCreate } from '../common/get-or-create.ts';
import { type Blocking, type Cpu, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Structure } from '../malloc/structures.ts';

/** The bytes from `start` up to, but not including, `end`, which is infinite for a range that grows with the file. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export const WHOLE_FILE: ByteRange = { start: 0, end: Number.POSITIVE_INFINITY };
/** The pid of a lock that belongs to an open file, and not to a process. */
export const NO_PROCESS = -1;

export interface LockRequest extends ByteRange {
  /** A process's table of descriptors, or an open file. */
  readonly owner: object;
  readonly pid: number;
  readonly exclusive: boolean;
}

type Lock = LockRequest & { readonly address: number };

/** The requests that each process sleeps on, with the list that each is for. */
export type LockWaits = Map<object, Map<LockRequest, LockList>>;

export interface LockHost {
  readonly cpu: Cpu;
  readonly fs: { readonly lockWaits: LockWaits };
}

const overlap = (a: ByteRange, b: ByteRange): boolean => a.start < b.end && b.start < a.end;

export class LockList {
  /** No two locks of one owner overlap, and none of the same kind touch. */
  private readonly locks: Lock[] = [];
  private readonly waiting = new Set<LockRequest>();

  /** Each lock takes one `lockf`. A flock needs none, since an open file has room for its one lock. */
  constructor(
    private readonly host: LockHost,
    private readonly lockf?: Structure,
  ) {}

  /** The other owners' locks that stand in the way of a request, lowest first. */
  conflicts(request: LockRequest): LockRequest[] {
    const { owner, exclusive } = request;
    return this.locks
      .filter((lock) => lock.owner !== owner && (exclusive || lock.exclusive) && overlap(lock, request))
      .sort((a, b) => a.start - b.start);
  }

  /** Returns why a request cannot be granted at once: EDEADLK if waiting for it would never end, or else EAGAIN. */
  refusal(request: LockRequest, waits: boolean): Errno | undefined {
    if (this.conflicts(request).length === 0) return undefined;
    return waits && this.wouldDeadlock(request) ? 'EDEADLK' : 'EAGAIN';
  }

  /** Takes a lock, in place of whatever its owner had in that range. It fails once `isClosed` is true. */
  *acquire(request: LockRequest, waits: boolean, isClosed: () => boolean): Blocking<0 | Errno> {
    const { lockf } = this;
    const address = lockf ? yield* lockf.allocate() : 0;
    let error: Errno | undefined;
    do {
      // Another thread may have closed the file while this one slept.
      error = isClosed() ? 'EBADF' : this.refusal(request, waits);
      if (error === 'EAGAIN' && waits && (yield* this.sleep(request))) error = 'ERESTART';
    } while (error === 'EAGAIN' && waits);
    if (error) lockf?.free(address);
    else this.insert({ ...request, address });
    return error ?? 0;
  }

  release(owner: object, range = WHOLE_FILE): void {
    if (this.locks.length === 0) return;
    this.cut(owner, range);
    this.wakeUnblocked();
  }

  /** Returns whether a signal ended the sleep. */
  private *sleep(request: LockRequest): Blocking<boolean> {
    const { lockWaits } = this.host.fs;
    const waits = getOrCreate(lockWaits, request.owner, () => new Map());
    waits.set(request, this);
    this.waiting.add(request);
    const wake = yield interruptibly(request, 'a lock on a file', Priority.Lock);
    this.waiting.delete(request);
    waits.delete(request);
    if (waits.size === 0) lockWaits.delete(request.owner);
    return wake === 'interrupted';
  }

  /** Follows who waits for whom. As on Linux, only the locks of processes are followed. */
  private wouldDeadlock(request: LockRequest): boolean {
    const holdersOf = (list: LockList, wanted: LockRequest): object[] =>
      list.conflicts(wanted).flatMap(({ owner, pid }) => (pid === NO_PROCESS ? [] : [owner]));
    const reached = new Set(holdersOf(this, request));
    for (const owner of reached)
      for (const [wanted, list] of this.host.fs.lockWaits.get(owner) ?? [])
        for (const holder of holdersOf(list, wanted)) reached.add(holder);
    return reached.has(request.owner);
  }

  /** The new lock swallows its owner's locks of the same kind that it touches. It may replace a stronger one. */
  private insert(lock: Lock): void {
    let { start, end } = lock;
    for (const other of this.locks) {
      const touches = other.start <= lock.end && lock.start <= other.end;
      if (other.owner !== lock.owner || other.exclusive !== lock.exclusive || !touches) continue;
      start = Math.min(start, other.start);
      end = Math.max(end, other.end);
    }
    this.cut(lock.owner, { start, end });
    this.locks.push({ ...lock, start, end });
    this.wakeUnblocked();
  }

  /** Takes a range out of an owner's locks. One that goes on at both sides of it is split in two. */
  private cut(owner: object, range: ByteRange): void {
    const { lockf, locks } = this;
    for (const lock of locks.filter((each) => each.owner === owner && overlap(each, range))) {
      const pieces: Lock[] = lock.start < range.start ? [{ ...lock, end: range.start }] : [];
      if (lock.end > range.end)
        pieces.push({
          ...lock,
          start: range.end,
          address: pieces.length > 0 && lockf ? lockf.allocateNoWait() : lock.address,
        });
      if (pieces.length === 0) lockf?.free(lock.address);
      locks.splice(locks.indexOf(lock), 1, ...pieces);
    }
  }

  private wakeUnblocked(): void {
    for (const request of this.waiting) if (this.conflicts(request).length === 0) this.host.cpu.wakeup(request);
  }
}
