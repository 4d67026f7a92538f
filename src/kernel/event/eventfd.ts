import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, optional } from '../common/syscall.ts';
import { openObject } from '../descriptor/calls.ts';
import { type Direction, O_CLOEXEC, O_NONBLOCK, type Transfer } from '../descriptor/file.ts';
import { eventCall } from './context.ts';
import { COUNTER_BYTES, Counter, isNonBlocking, MAX_COUNT, withCounter } from './counter.ts';

/** A read takes one from the count, and not all of it. */
export const EFD_SEMAPHORE = 0x100;

class EventFile extends Counter {
  protected readonly awaited = 'a write to an eventfd';
  count = 0;
  isSemaphore = false;

  override ready(direction: Direction): boolean {
    return direction === 'write' ? this.count < MAX_COUNT : super.ready(direction);
  }

  /** The kernel does not hold the bytes of a write, so a plain one adds one. */
  *write({ size, nonBlocking }: Transfer): Blocking<number | Errno> {
    return size < COUNTER_BYTES ? 'EINVAL' : yield* this.add(1, nonBlocking);
  }

  add(amount: number, nonBlocking: boolean): Blocking<number | Errno> {
    return this.file.holdDuring(this.waitAndAdd(amount, nonBlocking));
  }

  private *waitAndAdd(amount: number, nonBlocking: boolean): Blocking<number | Errno> {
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

export const eventfdCalls = {
  /** The count is the one that it begins with. */
  eventfd: eventCall(
    { count: optional(arg.unsigned, 0), flags: optional(arg.flags({ O_NONBLOCK, O_CLOEXEC, EFD_SEMAPHORE })) },
    (context, { count, flags = 0 }) =>
      openObject(context, context.host.structures.eventfd, { flags: flags & ~EFD_SEMAPHORE }, (file, address) =>
        Object.assign(new EventFile(context.host, file, address), {
          count,
          isSemaphore: hasFlag({ flags }, EFD_SEMAPHORE),
        }),
      ),
  ),

  /** Adds `count` to an eventfd. */
  eventwrite: eventCall({ fd: arg.descriptor, count: optional(arg.unsigned, 1) }, (context, { fd, count }) =>
    withCounter(context, fd, EventFile, (counter) => counter.add(count, isNonBlocking(counter, {}))),
  ),
};
