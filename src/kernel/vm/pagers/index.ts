import type { PagerPolicy } from '../pager.ts';
import { arc } from './arc.ts';
import { bsd } from './bsd.ts';
import { clock } from './clock.ts';
import { fifo } from './fifo.ts';
import { lirs } from './lirs.ts';
import { lru } from './lru.ts';
import { opt } from './opt.ts';
import { random } from './random.ts';
import { s3fifo } from './s3fifo.ts';
import { sieve } from './sieve.ts';
import { twoHanded } from './two-handed.ts';
import { wsclock } from './wsclock.ts';

export const PAGERS: readonly PagerPolicy<object>[] = [
  bsd,
  clock,
  twoHanded,
  wsclock,
  fifo,
  random,
  lru,
  arc,
  sieve,
  s3fifo,
  lirs,
  opt,
];
