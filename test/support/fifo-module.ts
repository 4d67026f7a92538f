/** Belady's string, on which FIFO has 9 faults with 3 frames and 10 with 4. */
export const BELADY = '1\n2\n3\n4\n1\n2\n5\n1\n2\n3\n4\n5\n';

/** A pager in two files, whose queue is a variable of the module. */
export const FIFO = `import type { PagerModule } from 'kreplay';
import { victimOf } from './lib/victim.ts';
const frames: number[] = [];
export default {
  create: () => ({
    admit: (frame) => frames.push(frame),
    remove() {},
    evict: () => victimOf(frames),
  }),
} satisfies PagerModule;`;

/** The source of the pager's second file, whose function has this body. */
export const victim = (body) => `export function victimOf(frames: number[]) {\n  ${body};\n}`;
export const OLDEST = victim('return frames.shift()');
