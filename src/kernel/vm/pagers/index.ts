import type { PagerPolicy } from '../pager.ts';
import { arc } from './arc.ts';
import { bsd } from './bsd.ts';
import { clock } from './clock.ts';
import { clockPro } from './clock-pro.ts';
import { fifo } from './fifo.ts';
import { linux } from './linux.ts';
import { lirs } from './lirs.ts';
import { lru } from './lru.ts';
import { mglru } from './mglru.ts';
import { opt } from './opt.ts';
import { random } from './random.ts';
import { s3fifo } from './s3fifo.ts';
import { sieve } from './sieve.ts';
import { twoHanded } from './two-handed.ts';
import { twoq } from './twoq.ts';
import { wsclock } from './wsclock.ts';

export const PAGERS: readonly PagerPolicy<object>[] = [
  bsd,
  clock,
  twoHanded,
  wsclock,
  clockPro,
  linux,
  mglru,
  fifo,
  random,
  lru,
  arc,
  sieve,
  s3fifo,
  lirs,
  twoq,
  opt,
];
