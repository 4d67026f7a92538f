import { HARNESS, mainFor } from './harness.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { INTERRUPTS } from './interrupts.ts';
import { KERNEL } from './kernel.ts';
import { MEMORY } from './memory.ts';
import { WIRED_PAGES } from './wired-pages.ts';

/** The C function of each is its name after `bench_`. */
export const BENCHMARKS = [
  ...['instructions', 'lock', 'frames', 'mapping', 'pages', 'copy', 'tlb'],
  ...['syscall', 'signal', 'lookup', 'packet', 'switch', 'fork', 'exec'],
  ...['tick', 'handoff', 'shootdown', 'migration'],
] as const;

export type Benchmark = (typeof BENCHMARKS)[number];

export const BENCHMARK_PROGRAM = [
  HARNESS,
  INSTRUCTIONS,
  MEMORY,
  WIRED_PAGES,
  KERNEL,
  INTERRUPTS,
  mainFor(BENCHMARKS),
].join('');
