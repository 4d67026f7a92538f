// What eventfd and timerfd share: each holds a count, which a read waits for and takes.

import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, type Outcome, optional } from '../common/syscall.ts';
import {
  type Direction,
  type FileObject,
  MSG_DONTWAIT,
  MSG_WAITALL,
  O_NONBLOCK,
  type OpenFile,
  type Transfer,
} from '../descriptor/file.ts';
import { type EventContext, eventCall } from './context.ts';
import type { EventHost } from './queue.ts';

/** A read or a write moves one number of this size. */
export const COUNTER_BYTES = 8;
/** Linux's limit is 2^64 - 2, which a JavaScript number cannot count up to. */
export const MAX_COUNT = Number.MAX_SAFE_INTEGER;

export abstract class Counter implements FileObject {
  abstract readonly count: number;
  /** What a reader waits for. */
  protected abstract readonly awaited: string;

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
  take(least: number, most: number, nonBlocking: boolean): Blocking<number | Errno> {
    return this.file.holdDuring(this.waitAndTake(least, most, nonBlocking));
  }

  private *waitAndTake(least: number, most: number, nonBlocking: boolean): Blocking<number | Errno> {
    while (this.count < least) {
      if (nonBlocking) return 'EAGAIN';
      if ((yield interruptibly(this, this.awaited, Priority.Socket, this.wakeTimeFor(least))) === 'interrupted')
        return 'ERESTART';
    }
    return this.subtract(most);
  }

  protected changed(direction: Direction): void {
    this.host.cpu.wakeup(this);
    this.file.notifyWatchers(direction);
  }
}

/** Runs a call on the object at `fd`, which must be of the class `Kind`. */
export function withCounter<Wanted extends Counter, Value>(
  { process }: EventContext,
  fd: number,
  Kind: abstract new (...args: never[]) => Wanted,
  run: (counter: Wanted) => Value,
): Value | Errno {
  const object = process.files.get(fd)?.file.object;
  if (object instanceof Kind) return run(object);
  return object ? 'EINVAL' : 'EBADF';
}

export const isNonBlocking = ({ file }: Counter, args: { readonly flags?: number }): boolean =>
  hasFlag(args, MSG_DONTWAIT) || (file.flags & O_NONBLOCK) !== 0;

export const counterCalls = {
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
};
