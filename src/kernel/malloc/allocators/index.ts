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
