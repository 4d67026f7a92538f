import { MAX_HEAP_SHARE } from '../base/limits.ts';
import { formatBytes, MIB } from '../base/units.ts';

/** V8 includes the young generation in its heap limit, although no object stays there. */
const YOUNG_GENERATION_BYTES = 48 * MIB;

/** Returns the message to stop reading with if Node's heap is nearly full, and otherwise undefined. */
export function heapExhaustedMessage(): string | undefined {
  const { used_heap_size: used, heap_size_limit: limit } = process.getBuiltinModule('node:v8').getHeapStatistics();
  const room = limit - YOUNG_GENERATION_BYTES;
  if (used <= MAX_HEAP_SHARE * room) return undefined;
  const advice = `NODE_OPTIONS=--max-old-space-size=${2 * Math.round(room / MIB)}`;
  return `reading this needs more than the ${formatBytes(room)} of memory that Node allows; shorten it, or set ${advice}`;
}
