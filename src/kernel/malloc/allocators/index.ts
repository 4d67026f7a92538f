import { codeCounter } from '../../../machine/code-counter.ts';
import type { AllocatorPolicy } from '../allocator.ts';
import { bestFit } from './best-fit.ts';
import { bsd } from './bsd.ts';
import { bsdReclaim } from './bsd-reclaim.ts';
import { buddy } from './buddy.ts';
import { firstFit } from './first-fit.ts';
import { glibc } from './glibc/glibc.ts';
import { jemalloc } from './jemalloc/jemalloc.ts';
import { kingsley } from './kingsley.ts';
import { slab } from './slab.ts';
import { tlsf } from './tlsf.ts';

export const ALLOCATORS: readonly AllocatorPolicy<object>[] = [
  bsd,
  bsdReclaim,
  kingsley,
  firstFit,
  bestFit,
  buddy,
  slab,
  tlsf,
  glibc,
  jemalloc,
];

// Where the files of this folder have been given their counting, this comparison counts itself before it is made.
const { operations } = codeCounter;
const isCounting = codeCounter.operations !== operations;
if (!isCounting)
  throw new Error('the allocators were compiled without the counting of their operations; use scripts/build.mjs');
