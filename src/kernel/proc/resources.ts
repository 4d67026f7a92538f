// The system calls for priorities, resource limits and resource usage.

import { arg, optional, required } from '../common/arguments.ts';
import { MAX_NICE, RESOURCES } from '../common/resources.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { ProcessContext } from './host.ts';

export const resourceCalls = {
  getpriority: defineSyscall({
    args: { target: optional(arg.integer, 0) },
    run: ({ process }: ProcessContext, { target }) => process.namespace.findProcess(target, process)?.nice ?? 'ESRCH',
  }),

  setpriority: defineSyscall({
    args: { nice: required(arg.nice), target: optional(arg.integer, 0) },
    run({ host, thread, process, privileged }: ProcessContext, { target, nice }) {
      const other = process.namespace.findProcess(target, process);
      if (!other) return 'ESRCH';
      const { real, effective } = process.credentials.uid;
      if (!privileged && ![real, effective].includes(other.credentials.uid.effective)) return 'EPERM';
      if (!privileged && nice < other.nice) return 'EACCES';
      other.nice = Math.max(-MAX_NICE, Math.min(MAX_NICE, nice));
      host.cpu.resetPriority(thread);
      return 0;
    },
  }),

  yield: defineSyscall({
    args: {},
    run({ host }: ProcessContext) {
      host.cpu.turnEndsNs = 0;
      return 0;
    },
  }),

  getrlimit: defineSyscall({
    args: { what: required(arg.oneOf(RESOURCES)) },
    run: ({ process }: ProcessContext, { what }) => process.limits[what],
  }),

  /** The values are the soft limit and, optionally, the hard one. Returns the old limits. */
  setrlimit: defineSyscall({
    args: { what: required(arg.oneOf(RESOURCES)), values: required(arg.integers) },
    run({ process, privileged }: ProcessContext, { what, values }) {
      const old = process.limits[what];
      const [soft, hard = old.hard] = values;
      if (soft < 0 || soft > hard) return 'EINVAL';
      if (hard > old.hard && !privileged) return 'EPERM';
      process.limits = { ...process.limits, [what]: { soft, hard } };
      return old;
    },
  }),

  getrusage: defineSyscall({
    args: { what: optional(arg.oneOf(['self', 'children'])) },
    run({ host, process }: ProcessContext, { what }) {
      host.cpu.charge();
      return { ...(what === 'children' ? process.childUsage : process.usage) };
    },
  }),
};
