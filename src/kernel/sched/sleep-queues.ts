import type { Schedulable } from './schedulable.ts';

/** How many channels with no sleepers are remembered, beyond as many as have some. */
const SPARE_CHANNELS = 64;

/** The threads that sleep on each channel, in the order they came. They form a ring, through their own links. */
export class SleepQueues {
  /** A channel stays for a while after its last sleeper. Deleting each at once would have the host rebuild the map all the time. */
  private firsts = new Map<object, Schedulable | undefined>();
  private occupied = 0;

  first(channel: object): Schedulable | undefined {
    return this.firsts.get(channel);
  }

  add(channel: object, thread: Schedulable): void {
    const first = this.firsts.get(channel);
    if (!first) this.occupy(channel, thread);
    thread.nextSleeper = first ?? thread;
    thread.previousSleeper = first?.previousSleeper ?? thread;
    thread.previousSleeper.nextSleeper = thread;
    thread.nextSleeper.previousSleeper = thread;
  }

  remove(channel: object, thread: Schedulable): void {
    const { nextSleeper, previousSleeper } = thread;
    previousSleeper.nextSleeper = nextSleeper;
    nextSleeper.previousSleeper = previousSleeper;
    if (nextSleeper === thread) {
      this.firsts.set(channel, undefined);
      this.occupied--;
    } else if (this.firsts.get(channel) === thread) this.firsts.set(channel, nextSleeper);
  }

  private occupy(channel: object, thread: Schedulable): void {
    const old = this.firsts.set(channel, thread);
    if (old.size <= 2 * ++this.occupied + SPARE_CHANNELS) return;
    this.firsts = new Map();
    for (const [each, first] of old) if (first) this.firsts.set(each, first);
  }
}
