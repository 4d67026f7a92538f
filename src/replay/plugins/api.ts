// What a user's module is written against. All of it is public.

import { bytes, choice, count, duration, type Parameters } from '../../kernel/common/policy.ts';
import type { Allocator } from '../../kernel/malloc/allocator.ts';
import type { Arena as KernelArena } from '../../kernel/malloc/arena.ts';
import type { Scheduler, SchedulerHost } from '../../kernel/sched/scheduler.ts';
import type { Pager, PagerHost } from '../../kernel/vm/pager.ts';

/** Declares a policy's settings, as in `./mine.ts:depth=2`. */
export const parameter = { bytes, choice, count, duration };

/** All that an allocator may ask of the machine: whole pages, the words in them, and tables outside them. */
export type Arena = Pick<
  KernelArena,
  | 'wordBytes'
  | 'pageSize'
  | 'pagesFor'
  | 'pageOf'
  | 'addressOf'
  | 'allocatePages'
  | 'freePages'
  | 'load'
  | 'store'
  | 'table'
  | 'tablePer'
>;

/** A module's default export. */
interface Module<Host, Instance, Settings> {
  /** What it knows that a real kernel could not, if anything. Reports then mark it as a bound. */
  readonly bound?: string;
  readonly parameters?: Parameters<Settings>;
  /** Called once for each run. */
  create(host: Host, settings: Settings): Instance;
}

export type AllocatorModule<Settings = object> = Module<Arena, Allocator, Settings>;
export type SchedulerModule<Settings = object> = Module<SchedulerHost, Scheduler, Settings>;
export type PagerModule<Settings = object> = Module<PagerHost, Pager, Settings>;
