// Marks the words of a block, so that a check can tell whether a resize has kept them.

import type { Arena } from '../kernel/malloc/arena.ts';

/** Of a longer block, this many words are marked at even distances. */
const MOST_MARKS = 8192;

/** A mark is odd, so that it is no address, and differs for each word and each use of `salt`. */
const markAt = (offset: number, salt: number): number => (Math.imul(offset + salt, 0x9e3779b1) | 1) >>> 0;

function markedOffsets({ wordBytes }: Arena, size: number): number[] {
  const words = Math.floor(size / wordBytes);
  const count = Math.min(words, MOST_MARKS);
  const step = count > 1 ? (words - 1) / (count - 1) : 0;
  return Array.from({ length: count }, (_, index) => Math.round(index * step) * wordBytes);
}

/**
 * Marks a block of `size` bytes. The function that it returns looks at the first `kept` of them, at the block's new
 * address, and gives the offset of the first word that has changed.
 */
export function markContents(arena: Arena, address: number, size: number, salt: number) {
  const offsets = markedOffsets(arena, size);
  for (const offset of offsets) arena.store(address + offset, markAt(offset, salt));
  return (now: number, kept: number): number | undefined =>
    offsets.find((offset) => offset + arena.wordBytes <= kept && arena.load(now + offset) !== markAt(offset, salt));
}
