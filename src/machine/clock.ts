import { Heap } from './heap.ts';

export interface ClockEvent {
  readonly atNs: number;
  /** Breaks ties: the event that was added first comes first. */
  readonly order: number;
  /** Undefined once the event has run or been cancelled. */
  action: (() => void) | undefined;
}

/** Virtual time, in whole nanoseconds, and the queue of events that are due in it. */
export class Clock {
  nowNs = 0;
  /** When the earliest event is due; infinite if there is none. */
  nextNs = Number.POSITIVE_INFINITY;
  private readonly events = new Heap<ClockEvent>((a, b) => a.atNs < b.atNs || (a.atNs === b.atNs && a.order < b.order));
  private added = 0;

  /** Runs `action` once `delayNs` has passed. Events due at the same time run in the order they were added. */
  after(delayNs: number, action: () => void): ClockEvent {
    const event = { atNs: this.nowNs + delayNs, order: this.added++, action };
    this.events.add(event);
    this.nextNs = Math.min(this.nextNs, event.atNs);
    return event;
  }

  cancel(event: ClockEvent): void {
    const { events } = this;
    event.action = undefined;
    while (events.top && !events.top.action) events.take();
    this.nextNs = events.top?.atNs ?? Number.POSITIVE_INFINITY;
  }

  /** Passes time with interrupts blocked: what falls due waits for the next `advance`. */
  spend(ns: number): void {
    this.nowNs += ns;
  }

  /** Passes time, running each event at the moment it is due. Time that an event spends delays the end. */
  advance(ns: number): void {
    let leftNs = ns;
    while (this.nextNs <= this.nowNs + leftNs) {
      leftNs -= Math.max(0, this.nextNs - this.nowNs);
      this.skipToNextEvent();
    }
    this.nowNs += leftNs;
  }

  /** Jumps over an idle stretch and runs the next event. False if there is none. */
  skipToNextEvent(): boolean {
    const event = this.events.top;
    if (!event) return false;
    const { action } = event;
    this.nowNs = Math.max(this.nowNs, event.atNs);
    this.cancel(event);
    action?.();
    return true;
  }
}
