// The system calls on the machine as a whole: its name, its clock, its swap space and its constants.

import { MAX_SWAP_PAGES } from '../../base/limits.ts';
import { type HostIdentity, MAXHOSTNAMELEN } from '../common/host-identity.ts';
import { arg, optional, syscallDefiner } from '../common/syscall.ts';
import { existingVnode, type FsContext, namei } from '../fs/namei.ts';
import type { TimeOfDay } from '../time/time-of-day.ts';

export interface SystemContext extends FsContext {
  readonly host: FsContext['host'] & { readonly identity: HostIdentity; readonly timeOfDay: TimeOfDay };
}

const systemCall = syscallDefiner<SystemContext>();

const US_PER_SECOND = 1_000_000;
/** A time has at most this many seconds, so that its microseconds stay exact as the run goes on. */
const MAX_SECONDS = 2 ** 32 - 1;

const bytesIn = (text: string): number => new TextEncoder().encode(text).length;

export const systemCalls = {
  /** The path is the name. */
  sethostname: systemCall({ path: optional(arg.text, '') }, ({ host, privileged }, { path }) => {
    if (!privileged) return 'EPERM';
    if (bytesIn(path) >= MAXHOSTNAMELEN) return 'EINVAL';
    host.cpu.copy(bytesIn(path));
    host.identity.name = path;
    return 0;
  }),

  /** Returns the length of the name, and the name. It fails unless the name and a null byte fit in `size` bytes. */
  gethostname: systemCall({ size: optional(arg.unsigned, MAXHOSTNAMELEN) }, ({ host }, { size }) => {
    const { name } = host.identity;
    return bytesIn(name) < size ? { length: host.cpu.copy(bytesIn(name)), name } : 'ENOMEM';
  }),

  /** The id has 32 bits. */
  sethostid: systemCall({ value: arg.integer }, ({ host, privileged }, { value }) => {
    if (!privileged) return 'EPERM';
    host.identity.id = value | 0;
    return 0;
  }),

  gethostid: systemCall({}, ({ host }) => host.identity.id),

  /** Returns the microseconds since the epoch, which is the boot until the clock is set, or else the time zone. */
  gettimeofday: systemCall({ what: optional(arg.oneOf(['time', 'zone'])) }, ({ host: { timeOfDay } }, { what }) =>
    what === 'zone' ? timeOfDay.zone : timeOfDay.nowUs,
  ),

  /** The values are seconds and microseconds, or for the zone the minutes west and the kind of summer time. */
  settimeofday: systemCall(
    { values: arg.integers, what: optional(arg.oneOf(['time', 'zone'])) },
    ({ host, process, privileged }, { values, what }) => {
      const [first, second = 0] = values;
      if (!privileged) return 'EPERM';
      if (values.length > 2 || ![first, second].every(Number.isSafeInteger)) return 'EINVAL';
      if (what === 'zone') host.timeOfDay.zone = [first, second];
      else if (first < 0 || first > MAX_SECONDS || second < 0 || second >= US_PER_SECOND) return 'EINVAL';
      else if (process.namespace.securityLevel > 1 && first * US_PER_SECOND + second < host.timeOfDay.nowUs)
        return 'EPERM';
      else host.timeOfDay.set(first * US_PER_SECOND + second);
      return 0;
    },
  ),

  /** Slews the clock by `value` microseconds, if that is given. Returns what was left of the correction before. */
  adjtime: systemCall({ value: optional(arg.integer) }, ({ host: { timeOfDay }, privileged }, { value }) => {
    const { remainingUs } = timeOfDay;
    if (value === undefined) return remainingUs;
    if (!privileged) return 'EPERM';
    if (Math.abs(value) > MAX_SECONDS * US_PER_SECOND) return 'EINVAL';
    timeOfDay.adjust(value);
    return remainingUs;
  }),

  /**
   * Makes a new partition of `size` bytes on the disk, and pages to it. By default it is as large as the memory. The
   * kernel has no special files for disks, so a plain file stands for the device.
   */
  swapon: systemCall({ path: arg.text, size: optional(arg.unsigned) }, function* (context, { path, size }) {
    const { vm, fs, machine, structures } = context.host;
    if (!context.privileged) return 'EPERM';
    const vnode = existingVnode(yield* namei(context, path));
    if (typeof vnode === 'string') return vnode;
    if (vnode.kind !== 'file') return 'ENOTBLK';
    vnode.useAsFile();
    const file = vnode.base;
    const slots = Math.floor((size ?? machine.profile.memoryBytes) / vm.pageSize);
    if (slots === 0) return 'ENXIO';
    const address = yield* structures.swapdev.allocate();
    if (address === 0) return 'ENOMEM';
    const isTaken = vm.swap.devices.some((device) => device.file === file);
    if (isTaken || vm.swap.slots + slots > MAX_SWAP_PAGES) {
      structures.swapdev.free(address);
      return isTaken ? 'EBUSY' : 'EINVAL';
    }
    vm.swap.devices.push({ file, address });
    vm.swap.addArea(slots, fs.partitions.add(slots * vm.pageSize).start);
    vm.waiters.wakeAll();
    return 0;
  }),

  getpagesize: systemCall({}, ({ host }) => host.vm.pageSize),

  /** Returns the number of descriptors that the process may have. */
  getdtablesize: systemCall({}, ({ host, process }) =>
    Math.min(process.limits.nofile.soft, host.structures.maxFiles, 2 ** 31 - 1),
  ),
};
