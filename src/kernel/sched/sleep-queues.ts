import type { Thread } from '../proc/thread.ts';

/** The threads that sleep on each channel, in the order they came. They form a ring, through their own links. */
export class SleepQueues {
  private readonly firsts = new Map<object, Thread>();

  first(channel: object): Thread | undefined {
    return this.firsts.get(channel);
  }

  add(channel: object, thread: Thread): void {
    const first = this.firsts.get(channel);
    if (!first) this.firsts.set(channel, thread);
    thread.nextSleeper = first ?? thread;
    thread.previousSleeper = first?.previousSleeper ?? thread;
    thread.previousSleeper.nextSleeper = thread;
    thread.nextSleeper.previousSleeper = thread;
  }

  remove(channel: object, thread: Thread): void {
    const { nextSleeper, previousSleeper } = thread;
    previousSleeper.nextSleeper = nextSleeper;
    nextSleeper.previousSleeper = previousSleeper;
    if (nextSleeper === thread) this.firsts.delete(channel);
    else if (this.firsts.get(channel) === thread) this.firsts.set(channel, nextSleeper);
  }
}
