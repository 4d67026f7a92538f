import type { Arena } from './arena.ts';

interface Run {
  readonly first: number;
  readonly length: number;
}

function merge(arena: Arena, a: Run, b: Run): Run {
  const first = Math.min(a.first, b.first);
  let tail = first;
  let other = Math.max(a.first, b.first);
  // Follow one chain for as long as its addresses are the lower ones, so that only a change of chain costs a write.
  while (other !== 0) {
    const next = arena.load(tail);
    if (next !== 0 && next < other) tail = next;
    else {
      arena.store(tail, other);
      tail = other;
      other = next;
    }
  }
  return { first, length: a.length + b.length };
}

/**
 * Sorts a chain of blocks by address, in place, and returns its new first block. It merges the runs that are already in
 * order, so a long sorted list with a few new blocks costs about two passes.
 */
export function sortChain(arena: Arena, first: number): number {
  const runs: Run[] = []; // each longer than the next
  const mergeLastTwo = (): void => {
    const [a, b] = runs.splice(-2);
    runs.push(merge(arena, a, b));
  };
  for (let start = first; start !== 0; ) {
    let last = start;
    let length = 1;
    let next = arena.load(last);
    for (; next > last; next = arena.load(last), length++) last = next;
    if (next !== 0) arena.store(last, 0);
    while (runs.length > 1 && runs[runs.length - 2].length < length) mergeLastTwo();
    runs.push({ first: start, length });
    while (runs.length > 1 && runs[runs.length - 2].length < 2 * runs[runs.length - 1].length) mergeLastTwo();
    start = next;
  }
  while (runs.length > 1) mergeLastTwo();
  return runs[0]?.first ?? 0;
}
