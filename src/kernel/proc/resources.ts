// The system calls for priorities, resource limits and resource usage.

import { MAX_NICE, RESOURCES } from '../common/resources.ts';
import { arg, optional } from '../common/syscall.ts';
import { processCall } from './host.ts';

export const resourceCalls = {
  getpriority: processCall(
    { target: optional(arg.integer, 0) },
    ({ process }, { target }) => process.namespace.findProcess(target, process)?.nice ?? 'ESRCH',
  ),

  setpriority: processCall(
    { nice: arg.nice, target: optional(arg.integer, 0) },
    ({ host, thread, process, privileged }, { target, nice }) => {
      const other = process.namespace.findProcess(target, process);
      if (!other) return 'ESRCH';
      const { real, effective } = process.credentials.uid;
      if (!privileged && ![real, effective].includes(other.credentials.uid.effective)) return 'EPERM';
      if (!privileged && nice < other.nice) return 'EACCES';
      other.nice = Math.max(-MAX_NICE, Math.min(MAX_NICE, nice));
      host.cpu.resetPriority(thread);
      return 0;
    },
  ),

  yield: processCall({}, ({ host }) => {
    host.cpu.turnEndsNs = 0;
    return 0;
  }),

  getrlimit: processCall({ what: arg.oneOf(RESOURCES) }, ({ process }, { what }) => process.limits[what]),

  /** The values are the soft limit and, optionally, the hard one. Returns the old limits. */
  setrlimit: processCall(
    { what: arg.oneOf(RESOURCES), values: arg.integers },
    ({ process, privileged }, { what, values }) => {
      const old = process.limits[what];
      const [soft, hard = old.hard] = values;
      if (soft < 0 || soft > hard) return 'EINVAL';
      if (hard > old.hard && !privileged) return 'EPERM';
      process.limits = { ...process.limits, [what]: { soft, hard } };
      return old;
    },
  ),

  getrusage: processCall({ what: optional(arg.oneOf(['self', 'children'])) }, ({ host, process }, { what }) => {
    host.cpu.charge();
    return { ...(what === 'children' ? process.childUsage : process.usage) };
  }),
};
