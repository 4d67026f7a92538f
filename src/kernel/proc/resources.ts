// Priorities, resource limits and resource usage.

import { arg, optional, required } from '../common/arguments.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from './thread.ts';

export const RESOURCES = ['cpu', 'fsize', 'data', 'stack', 'core', 'rss', 'memlock', 'nproc', 'nofile'] as const;
export type Resource = (typeof RESOURCES)[number];

export interface Limit {
  readonly soft: number;
  readonly hard: number;
}

/** Never changed in place, so that processes can share them. */
export type Limits = Readonly<Record<Resource, Limit>>;

const UNLIMITED: Limit = { soft: Number.POSITIVE_INFINITY, hard: Number.POSITIVE_INFINITY };
export const DEFAULT_LIMITS = Object.fromEntries(RESOURCES.map((name) => [name, UNLIMITED])) as Limits;
export const MAX_NICE = 20;

export class Usage {
  userNs = 0;
  systemNs = 0;
  /** Time spent runnable, waiting for the CPU. */
  queuedNs = 0;
  /** Times that the CPU went to another thread, and how many of those were not by choice. */
  switches = 0;
  preemptions = 0;
  signals = 0;
  faults = 0;
  stalledNs = 0;

  add(other: Usage): void {
    this.userNs += other.userNs;
    this.systemNs += other.systemNs;
    this.queuedNs += other.queuedNs;
    this.switches += other.switches;
    this.preemptions += other.preemptions;
    this.signals += other.signals;
    this.faults += other.faults;
    this.stalledNs += other.stalledNs;
  }
}

export const resourceCalls = {
  getpriority: defineSyscall({
    args: { target: optional(arg.integer, 0) },
    run: ({ process }: Thread, { target }) => process.ids.find(target, process)?.nice ?? 'ESRCH',
  }),

  setpriority: defineSyscall({
    args: { nice: required(arg.nice), target: optional(arg.integer, 0) },
    run(thread: Thread, { target, nice }) {
      const { kernel, process } = thread;
      const other = process.ids.find(target, process);
      if (!other) return 'ESRCH';
      const { real, effective } = process.credentials.uid;
      if (!thread.privileged && ![real, effective].includes(other.credentials.uid.effective)) return 'EPERM';
      if (!thread.privileged && nice < other.nice) return 'EACCES';
      other.nice = Math.max(-MAX_NICE, Math.min(MAX_NICE, nice));
      kernel.cpu.reconsider(thread);
      return 0;
    },
  }),

  yield: defineSyscall({
    args: {},
    run({ kernel }: Thread) {
      kernel.cpu.turnEndsNs = 0;
      return 0;
    },
  }),

  getrlimit: defineSyscall({
    args: { what: required(arg.oneOf(RESOURCES)) },
    run: ({ process }: Thread, { what }) => process.limits[what],
  }),

  /** The values are the soft limit and the hard one, which is kept if there is only one. Gives the old limits. */
  setrlimit: defineSyscall({
    args: { what: required(arg.oneOf(RESOURCES)), values: required(arg.integers) },
    run(thread: Thread, { what, values }) {
      const { process } = thread;
      const old = process.limits[what];
      const [soft, hard = old.hard] = values;
      if (soft < 0 || soft > hard) return 'EINVAL';
      if (hard > old.hard && !thread.privileged) return 'EPERM';
      process.limits = { ...process.limits, [what]: { soft, hard } };
      return old;
    },
  }),

  getrusage: defineSyscall({
    args: { what: optional(arg.oneOf(['self', 'children'])) },
    run({ kernel, process }: Thread, { what }) {
      kernel.cpu.charge();
      return { ...(what === 'children' ? process.childUsage : process.usage) };
    },
  }),
};
