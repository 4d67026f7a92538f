export interface Scheduled {
  readonly atNs: number;
  /** Breaks ties: the event that was added first comes first. */
  readonly order: number;
  readonly action: () => void;
}

function before(a: Scheduled, b: Scheduled): boolean {
  return a.atNs < b.atNs || (a.atNs === b.atNs && a.order < b.order);
}

/** Future events, earliest first, in a binary heap. */
export class EventQueue {
  private readonly heap: Scheduled[] = [];
  private added = 0;

  /** When the earliest event is due; infinite if there is none. */
  get nextNs(): number {
    return this.heap.length > 0 ? this.heap[0].atNs : Number.POSITIVE_INFINITY;
  }

  add(atNs: number, action: () => void): void {
    const { heap } = this;
    const event = { atNs, order: this.added++, action };
    let at = heap.length;
    while (at > 0 && before(event, heap[(at - 1) >> 1])) {
      heap[at] = heap[(at - 1) >> 1];
      at = (at - 1) >> 1;
    }
    heap[at] = event;
  }

  /** Removes the earliest event. The queue must not be empty. */
  take(): Scheduled {
    const { heap } = this;
    const first = heap[0];
    const last = heap[heap.length - 1];
    let at = 0;
    for (let child = 1; child < heap.length - 1; child = 2 * at + 1) {
      if (before(heap[child + 1], heap[child])) child++;
      if (!before(heap[child], last)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    heap.pop();
    return first;
  }
}
