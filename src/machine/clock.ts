import { EventQueue } from './event-queue.ts';

/** Virtual time, in whole nanoseconds, and the events that are due in it. */
export class Clock {
  nowNs = 0;
  private readonly events = new EventQueue();

  /** Runs `action` once `delayNs` has passed. Events due at the same time run in the order they were added. */
  after(delayNs: number, action: () => void): void {
    this.events.add(this.nowNs + delayNs, action);
  }

  /** Passes time with interrupts blocked: what falls due waits for the next `advance`. */
  spend(ns: number): void {
    this.nowNs += ns;
  }

  /** Passes time, running each event at the moment it is due. Time that an event spends delays the end. */
  advance(ns: number): void {
    let leftNs = ns;
    while (this.events.nextNs <= this.nowNs + leftNs) {
      leftNs -= Math.max(0, this.events.nextNs - this.nowNs);
      this.skipToNextEvent();
    }
    this.nowNs += leftNs;
  }

  /** Jumps over an idle stretch and runs the next event. False if there is none. */
  skipToNextEvent(): boolean {
    if (this.events.nextNs === Number.POSITIVE_INFINITY) return false;
    const event = this.events.take();
    this.nowNs = Math.max(this.nowNs, event.atNs);
    event.action();
    return true;
  }
}
