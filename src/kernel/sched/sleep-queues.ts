import type { Schedulable } from './schedulable.ts';

/** The map is rebuilt when its channels without sleepers outnumber those with sleepers by this many. */
const SPARE_CHANNELS = 64;

/** The threads that sleep on each channel, in the order they came. They form a ring, through their own links. */
export class SleepQueues {
  /** The first sleeper of each channel. Empty channels stay for a while, since frequent deletions make a Map slow. */
  private firstSleepers = new Map<object, Schedulable | undefined>();
  private channelsInUse = 0;

  first(channel: object): Schedulable | undefined {
    return this.firstSleepers.get(channel);
  }

  add(channel: object, thread: Schedulable): void {
    const first = this.firstSleepers.get(channel);
    if (!first) this.addFirstSleeper(channel, thread);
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
      this.firstSleepers.set(channel, undefined);
      this.channelsInUse--;
    } else if (this.firstSleepers.get(channel) === thread) this.firstSleepers.set(channel, nextSleeper);
  }

  private addFirstSleeper(channel: object, thread: Schedulable): void {
    const old = this.firstSleepers.set(channel, thread);
    if (old.size <= 2 * ++this.channelsInUse + SPARE_CHANNELS) return;
    this.firstSleepers = new Map();
    for (const [each, first] of old) if (first) this.firstSleepers.set(each, first);
  }
}
