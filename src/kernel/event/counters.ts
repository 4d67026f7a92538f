// eventfd and timerfd: descriptors that hold a count, which a read waits for and takes.

import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, type Outcome, optional } from '../common/syscall.ts';
import {
  type Direction,
  type FileObject,
  MSG_DONTWAIT,
  MSG_WAITALL,
  O_CLOEXEC,
  O_NONBLOCK,
  type OpenFile,
  type Transfer,
} from '../descriptor/file.ts';
import { type EventContext, eventCall, openObject } from './context.ts';
import type { EventHost } from './queue.ts';
import { ExpirationTimer } from './timer.ts';

/** A read takes one from the count, and not all of it. */
export const EFD_SEMAPHORE = 0x100;
/** The time is counted from the machine's start, and not from the call. */
export const TFD_TIMER_ABSTIME = 1;
/** A read or a write moves one number of this size. */
export const COUNTER_BYTES = 8;
/** Linux's limit is 2^64 - 2, which a JavaScript number cannot count up to. */
const MAX_COUNT = Number.MAX_SAFE_INTEGER;

abstract class Counter implements FileObject {
  abstract readonly count: number;

  constructor(
    protected readonly host: EventHost,
    readonly file: OpenFile,
    protected readonly address: number,
  ) {}

  abstract write(transfer: Transfer): Outcome<number | Errno>;
  abstract close(): void;
  /** Takes up to `most` from the count, and returns how much that was. */
  protected abstract subtract(most: number): number;
  /** The time at which the count will reach `least` by itself, if a sleeper would not be woken then. */
  protected abstract wakeTimeFor(least: number): number | undefined;

  ready(direction: Direction): boolean {
    return direction === 'read' && this.count > 0;
  }

  *read({ size, nonBlocking }: Transfer): Blocking<number | Errno> {
    const taken = size < COUNTER_BYTES ? 'EINVAL' : yield* this.take(1, MAX_COUNT, nonBlocking);
    return typeof taken === 'string' ? taken : COUNTER_BYTES;
  }

  /** Waits until the count is at least `least`, and takes up to `most`. */
  *take(least: number, most: number, nonBlocking: boolean): Blocking<number | Errno> {
    while (this.count < least) {
      if (nonBlocking) return 'EAGAIN';
      const reason = this instanceof TimerFile ? 'a timer' : 'a write to an eventfd';
      if ((yield interruptibly(this, reason, Priority.Socket, this.wakeTimeFor(least))) === 'interrupted')
        return 'ERESTART';
    }
    return this.subtract(most);
  }

  protected changed(direction: Direction): void {
    this.host.cpu.wakeup(this);
    this.file.notifyReady(direction);
  }
}

class EventFile extends Counter {
  count = 0;
  isSemaphore = false;

  override ready(direction: Direction): boolean {
    return direction === 'write' ? this.count < MAX_COUNT : super.ready(direction);
  }

  /** The kernel does not hold the bytes of a write, so a plain one adds one. */
  *write({ size, nonBlocking }: Transfer): Blocking<number | Errno> {
    return size < COUNTER_BYTES ? 'EINVAL' : yield* this.add(1, nonBlocking);
  }

  *add(amount: number, nonBlocking: boolean): Blocking<number | Errno> {
    if (amount > MAX_COUNT) return 'EINVAL';
    while (amount > MAX_COUNT - this.count) {
      if (nonBlocking) return 'EAGAIN';
      if ((yield interruptibly(this, 'room in an eventfd', Priority.Socket)) === 'interrupted') return 'ERESTART';
    }
    this.count += amount;
    this.changed('read');
    return COUNTER_BYTES;
  }

  close(): void {
    this.host.structures.eventfd.free(this.address);
  }

  protected subtract(most: number): number {
    const taken = Math.min(this.count, most, this.isSemaphore ? 1 : MAX_COUNT);
    this.count -= taken;
    this.changed('write');
    return taken;
  }

  protected wakeTimeFor(): undefined {}
}

class TimerFile extends Counter {
  private readonly timer = new ExpirationTimer(this.host, () => this.changed('read'));

  get count(): number {
    return this.timer.count;
  }

  get setting(): { leftNs: number; intervalNs: number } {
    const { timer } = this;
    const { nowNs } = this.host.machine.clock;
    return { leftNs: (timer.timeOf(timer.count + 1) ?? nowNs) - nowNs, intervalNs: timer.intervalNs };
  }

  set(dueNs: number | undefined, intervalNs: number): TimerFile['setting'] {
    const old = this.setting;
    this.timer.set(dueNs, intervalNs);
    return old;
  }

  write(): Errno {
    return 'EINVAL';
  }

  close(): void {
    this.timer.set(undefined, 0);
    this.host.structures.timerfd.free(this.address);
  }

  protected subtract(most: number): number {
    const taken = Math.min(this.count, most);
    this.timer.take(taken);
    return taken;
  }

  protected wakeTimeFor(least: number): number | undefined {
    return least > 1 ? this.timer.timeOf(least) : undefined;
  }
}

/** Runs a call on the object at `fd`, which must be of the class `Kind`. */
function withCounter<Wanted extends Counter, Value>(
  { process }: EventContext,
  fd: number,
  Kind: abstract new (...args: never[]) => Wanted,
  run: (counter: Wanted) => Value,
): Value | Errno {
  const object = process.files.get(fd)?.file.object;
  if (object instanceof Kind) return run(object);
  return object ? 'EINVAL' : 'EBADF';
}

const isNonBlocking = ({ file }: Counter, args: { readonly flags?: number }): boolean =>
  hasFlag(args, MSG_DONTWAIT) || (file.flags & O_NONBLOCK) !== 0;

export const counterCalls = {
  /** The count is the one that it begins with. */
  eventfd: eventCall(
    { count: optional(arg.unsigned, 0), flags: optional(arg.flags({ O_NONBLOCK, O_CLOEXEC, EFD_SEMAPHORE })) },
    (context, { count, flags = 0 }) =>
      openObject(context, context.host.structures.eventfd, { flags: flags & ~EFD_SEMAPHORE }, (file, address) =>
        Object.assign(new EventFile(context.host, file, address), { count, isSemaphore: flags >= EFD_SEMAPHORE }),
      ),
  ),

  /** Adds `count` to an eventfd. */
  eventwrite: eventCall({ fd: arg.descriptor, count: optional(arg.unsigned, 1) }, (context, { fd, count }) =>
    withCounter(context, fd, EventFile, (counter) => counter.add(count, isNonBlocking(counter, {}))),
  ),

  /**
   * Reads an eventfd or a timerfd, and returns the number that it got, which is at most `count`. With MSG_WAITALL it
   * sleeps until there is that much, even if the file is non-blocking.
   */
  eventread: eventCall(
    { fd: arg.descriptor, count: optional(arg.unsigned), flags: optional(arg.flags({ MSG_WAITALL, MSG_DONTWAIT })) },
    (context, args) =>
      withCounter(context, args.fd, Counter, (counter) =>
        hasFlag(args, MSG_WAITALL)
          ? counter.take(args.count ?? 1, args.count ?? MAX_COUNT, false)
          : counter.take(1, args.count ?? MAX_COUNT, isNonBlocking(counter, args)),
      ),
  ),

  timerfd: eventCall({ flags: optional(arg.flags({ O_NONBLOCK, O_CLOEXEC })) }, (context, args) => {
    const { host } = context;
    return openObject(context, host.structures.timerfd, args, (file, address) => new TimerFile(host, file, address));
  }),

  /** Returns the timer's old setting. A duration of zero stops the timer. */
  timerfdset: eventCall(
    {
      fd: arg.descriptor,
      durationNs: arg.duration,
      intervalNs: optional(arg.duration, 0),
      flags: optional(arg.flags({ TFD_TIMER_ABSTIME })),
    },
    (context, args) => {
      const fromNs = hasFlag(args, TFD_TIMER_ABSTIME) ? 0 : context.host.machine.clock.nowNs;
      const dueNs = args.durationNs === 0 ? undefined : fromNs + args.durationNs;
      return withCounter(context, args.fd, TimerFile, (timer) => timer.set(dueNs, args.intervalNs));
    },
  ),

  timerfdget: eventCall({ fd: arg.descriptor }, (context, { fd }) =>
    withCounter(context, fd, TimerFile, ({ setting }) => setting),
  ),
};
