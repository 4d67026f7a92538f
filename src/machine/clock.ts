import { Heap } from './heap.ts';

export interface ClockEvent {
  readonly atNs: number;
  /** This breaks ties, so that the event added first runs first. */
  readonly order: number;
  /** This is cleared when the event runs or is cancelled. */
  action: (() => void) | undefined;
}

/** Virtual time, in whole nanoseconds, and the queue of events that are due in it. */
export class Clock {
  /** The time of the CPU that is executing. With several CPUs, it steps back when one that is behind goes on. */
  nowNs = 0;
  /** When the earliest event is due; infinite if there is none. */
  nextNs = Number.POSITIVE_INFINITY;
  /**
   * An event that is due before all those in the heap. Most events, such as ticks and packets, are added and run
   * without ever entering the heap.
   */
  private soonest: ClockEvent | undefined = undefined;
  private readonly events = new Heap<ClockEvent>();
  private added = 0;
  private latestReadNs = 0;

  /** The time for policies and meters, which never steps back. With one CPU it equals `nowNs`. */
  get steadyNs(): number {
    if (this.nowNs > this.latestReadNs) this.latestReadNs = this.nowNs;
    return this.latestReadNs;
  }

  /** Runs `action` once `delayNs` has passed. Events due at the same time run in the order they were added. */
  after(delayNs: number, action: () => void): ClockEvent {
    const event = { atNs: this.nowNs + delayNs, order: this.added++, action };
    if (event.atNs >= this.nextNs) this.enqueue(event);
    else {
      if (this.soonest) this.enqueue(this.soonest);
      this.soonest = event;
      this.nextNs = event.atNs;
    }
    return event;
  }

  cancel(event: ClockEvent): void {
    const { events } = this;
    event.action = undefined;
    if (event === this.soonest) this.soonest = undefined;
    if (this.soonest) return;
    // Cancelled events stay in the heap until they reach its top.
    while (events.top && !events.top.action) events.take();
    this.nextNs = events.top?.atNs ?? Number.POSITIVE_INFINITY;
  }

  /** Passes time without running any event. Events that fall due meanwhile wait for the next `advance`. */
  spend(ns: number): void {
    this.nowNs += ns;
  }

  /** Passes time, and runs each event at the moment it is due. Time that an event spends is added to the total. */
  advance(ns: number): void {
    let leftNs = ns;
    while (this.nextNs <= this.nowNs + leftNs) {
      leftNs -= Math.max(0, this.nextNs - this.nowNs);
      this.skipToNextEvent();
    }
    this.nowNs += leftNs;
  }

  /** Jumps to the next event and runs it. Returns false if there is none. */
  skipToNextEvent(): boolean {
    const event = this.soonest ?? this.events.top;
    if (!event) return false;
    const { action } = event;
    this.nowNs = Math.max(this.nowNs, event.atNs);
    this.cancel(event);
    action?.();
    return true;
  }

  private enqueue(event: ClockEvent): void {
    this.events.add(event, event.atNs, event.order);
  }
}
