import { MS } from '../../../../base/units.ts';
import type { TaskContext } from './context.ts';

/** Each buffer stamps its copy of an event for itself, one straight after another. */
const MAX_COPY_DELAY_NS = MS;

interface Original {
  readonly fields: string;
  readonly stamp: number;
  readonly buffers: (string | undefined)[];
}

/** In trace-cmd's report of several buffers, an event comes once for each buffer in which it was enabled. */
export class BufferCopies {
  /** The latest event of each name on each CPU. */
  private readonly latest = new Map<string, Original>();

  /** Notes an event, and tells whether another buffer has already shown it. */
  isCopy({ cpu, pid, buffer }: TaskContext, name: string, text: string, stamp: number): boolean {
    const key = `${cpu} ${name}`;
    const fields = `${pid} ${text.trim()}`;
    const original = this.latest.get(key);
    const isSame = original?.fields === fields && Math.abs(stamp - original.stamp) <= MAX_COPY_DELAY_NS;
    if (isSame && !original.buffers.includes(buffer)) {
      original.buffers.push(buffer);
      return true;
    }
    this.latest.set(key, { fields, stamp, buffers: [buffer] });
    return false;
  }
}
