// Which events are each thread's. A list has the distance from each event to the next, seven bits to a byte, and ends
// with a zero. A thread's events mostly lie close together, so each takes one byte.

import { valueAt } from './columns.ts';
import { BATCH_SHIFT, type Batch } from './events.ts';
import { BIRTH } from './workload.ts';

const DIGIT_BITS = 7;
const MORE = 1 << DIGIT_BITS;

export interface EventLists {
  readonly bytes: Uint8Array;
  /** By thread: where its list begins. */
  readonly starts: Uint32Array;
}

/** The room that an event takes in its list. */
export const bytesFor = (distance: number): number => (distance < MORE ? 1 : 1 + bytesFor(distance >>> DIGIT_BITS));

/** `sizes` has, for each thread, the sum of `bytesFor` over its events. */
export function listEvents(batches: readonly Batch[], sizes: Uint32Array): EventLists {
  const starts = new Uint32Array(sizes.length);
  let total = 0;
  for (let thread = 0; thread < sizes.length; thread++) {
    starts[thread] = total;
    total += sizes[thread] + 1;
  }
  const bytes = new Uint8Array(total);
  const ends = starts.slice();
  const latest = new Int32Array(sizes.length).fill(BIRTH);
  batches.forEach((batch, index) => {
    for (let row = 0; row < batch.length; row++) {
      const thread = valueAt(batch.thread, row);
      const event = (index << BATCH_SHIFT) + row;
      let rest = event - latest[thread];
      for (; rest >= MORE; rest >>>= DIGIT_BITS) bytes[ends[thread]++] = MORE | rest;
      bytes[ends[thread]++] = rest;
      latest[thread] = event;
    }
  });
  return { bytes, starts };
}

/** Goes through the events of one thread. Without lists, all `events` of the trace are its own. */
export class EventCursor {
  /** The number of the event that it is at, until it is `over`. */
  event = BIRTH;
  over = false;
  private readonly bytes: Uint8Array | undefined;
  private at: number;

  constructor(
    lists: EventLists | undefined,
    thread: number,
    private readonly events: number,
  ) {
    this.bytes = lists?.bytes;
    this.at = lists?.starts[thread] ?? 0;
    this.advance();
  }

  advance(): void {
    const { bytes } = this;
    if (!bytes) {
      this.over = ++this.event >= this.events;
      return;
    }
    let byte = bytes[this.at++];
    this.over = byte === 0;
    let shift = 0;
    for (; byte >= MORE; byte = bytes[this.at++], shift += DIGIT_BITS) this.event += (byte - MORE) << shift;
    this.event += byte << shift;
  }
}
