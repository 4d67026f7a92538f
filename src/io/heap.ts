import { MAX_HEAP_SHARE } from '../base/limits.ts';
import { formatBytes, MIB } from '../base/units.ts';

/** V8 counts this part for new objects into its limit, though nothing can stay there. */
const YOUNG_BYTES = 48 * MIB;

/** Why reading must stop, if what has been read so far nearly fills the heap. */
export function heapExhaustedMessage(): string | undefined {
  const { used_heap_size: used, heap_size_limit: limit } = process.getBuiltinModule('node:v8').getHeapStatistics();
  const room = limit - YOUNG_BYTES;
  if (used <= MAX_HEAP_SHARE * room) return undefined;
  const advice = `NODE_OPTIONS=--max-old-space-size=${2 * Math.round(room / MIB)}`;
  return `reading this needs more than the ${formatBytes(room)} of memory that Node allows; shorten it, or set ${advice}`;
}
