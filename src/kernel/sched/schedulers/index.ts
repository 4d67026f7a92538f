import type { SchedulerPolicy } from '../scheduler.ts';
import { bsd } from './bsd.ts';
import { cfs } from './cfs.ts';
import { eevdf } from './eevdf.ts';
import { fifo } from './fifo.ts';
import { lottery } from './lottery.ts';
import { mlfq } from './mlfq.ts';
import { rr } from './rr.ts';
import { srtf } from './srtf.ts';

export const SCHEDULERS: readonly SchedulerPolicy<object>[] = [bsd, rr, fifo, mlfq, lottery, cfs, eevdf, srtf];
