// First come, first served: round robin whose turns never end. A thread that wakes joins the back.

import type { SchedulerPolicy } from '../scheduler.ts';
import { roundRobin } from './rr.ts';

export const fifo: SchedulerPolicy = {
  name: 'fifo',
  summary: 'first come, first served; a thread runs until it sleeps or ends',
  parameters: {},
  create: () => roundRobin(Number.POSITIVE_INFINITY),
};
