// Linux's calls that set a file's times, and those on whole file systems, as steps of the BSD kernel.

import { lookUp } from '../../../../base/words.ts';
import { UTIME_NOW, UTIME_OMIT } from '../../../../kernel/fs/changes.ts';
import {
  MNT_FORCE,
  MNT_NODEV,
  MNT_NOEXEC,
  MNT_NOSUID,
  MNT_RDONLY,
  MNT_SYNCHRONOUS,
  MNT_UPDATE,
} from '../../../../kernel/fs/flags.ts';
import { O_NOFOLLOW } from '../../../../kernel/fs/open.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import { forPathCalls } from './file-calls.ts';
import { nfsMountOptions } from './nfs-mount.ts';
import { overlayArguments } from './overlay.ts';
import type { ParsedCall } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation, withResult } from './translation.ts';

const US_PER_SECOND = 1e6;
/** One time of utime, utimes or utimensat. The groups are a special time, the seconds, the fraction's unit and itself. */
const TIME = /UTIME_(NOW|OMIT)|(?:tv_sec=|time=|\{)(-?\d+)(?:, (?:tv_([nu])sec=)?(\d+))?(?!\d|, tv_nsec=UTIME)/g;

const MOUNT_NAMES = {
  MS_RDONLY: MNT_RDONLY,
  MS_SYNCHRONOUS: MNT_SYNCHRONOUS,
  MS_NOEXEC: MNT_NOEXEC,
  MS_NOSUID: MNT_NOSUID,
  MS_NODEV: MNT_NODEV,
  MS_REMOUNT: MNT_UPDATE,
};
/** These only change how mounts spread between Linux's namespaces. */
const PROPAGATION = /\bMS_(?:PRIVATE|SHARED|SLAVE|UNBINDABLE)\b/;
const IN_MEMORY = /^(?:tmpfs|ramfs|mfs)$/;
const PSEUDO_KINDS = { proc: 'procfs', procfs: 'procfs', fdesc: 'fdesc', fdescfs: 'fdesc', kernfs: 'kernfs' } as const;
const ON_DISK = /^(?:ext[234]|xfs|btrfs|f2fs|vfat|iso9660|squashfs|ufs|ffs|lfs|ext2fs|msdos(?:fs)?|cd9660)$/;

/** Reads the two times of a call, or none if they are both the present or are hidden. One before 1970 becomes zero. */
function timesIn(call: ParsedCall, index: number): number[] {
  const text = (call.args[index] ?? '').replace(/\/\*.*?\*\//g, '');
  const times = [...text.matchAll(TIME)].map(([, special, seconds, unit, fraction = 0]) => {
    const isInNs = unit ? unit === 'n' : call.name.startsWith('utimensat');
    const time = Number(seconds) * US_PER_SECOND + Math.floor(Number(fraction) / (isInNs ? 1000 : 1));
    return lookUp({ NOW: UTIME_NOW, OMIT: UTIME_OMIT }, special ?? '') ?? Math.min(Math.max(0, time), 2 ** 53 - 1);
  });
  return times.length === 2 ? times : [];
}

/** Linux refuses a fraction that is too large, and sets no time, without even a lookup, if both are to be kept. */
function setTimes(call: ParsedCall, step: TracedCall, index: number): TracedCall | undefined {
  const values = timesIn(call, index);
  if (call.errno === 'EINVAL' || (values[0] === UTIME_OMIT && values[1] === UTIME_OMIT)) return undefined;
  return withResult(call, amend(step, { values, doubts: DOUBT.PRIVILEGE }));
}

/** With no path, utimensat and futimesat act on their descriptor. */
const futimes: Translation = (call) =>
  call.args[1] === 'NULL' && call.descriptor(0) !== undefined
    ? setTimes(call, { op: 'futimes', fd: call.number(0) }, 2)
    : undefined;

/** The sizes are those of the host's disk, so only an error is compared. */
const withError = (call: ParsedCall, step: TracedCall): TracedCall =>
  amend(step, { result: call.errno ?? ANY_SUCCESS });

/** What is mounted in memory starts empty. The importer leaves the contents of any other kind to the world outside. */
const mount: Translation = (call) => {
  const [source, path, type = ''] = [0, 1, 2].map((index) => call.path(index));
  if (path === undefined || PROPAGATION.test(call.withoutStrings)) return undefined;
  const step = withResult(call, { op: 'mount', path, flags: call.flags(MOUNT_NAMES), doubts: DOUBT.PRIVILEGE });
  if (call.has('MS_REMOUNT')) return step;
  if (call.has('MS_BIND') && source) return amend(step, { what: 'null', newPath: source });
  const overlay = /^overlay(?:fs)?$/.test(type) && overlayArguments(call.path(4), step.flags ?? 0);
  if (overlay) return amend(step, { what: 'union', ...overlay });
  // Where the log does not show the export, each mount point has one of its own.
  if (/^nfs4?$/.test(type))
    return amend(step, { what: 'nfs', newPath: source || path, options: nfsMountOptions(call.path(4)) });
  if (IN_MEMORY.test(type)) return amend(step, { what: 'memory', options: 'empty' });
  const what = ON_DISK.test(type) ? 'disk' : lookUp(PSEUDO_KINDS, type);
  return amend(step, { what, isUnfollowed: call.has('MS_MOVE') || !what });
};

/** After a lazy unmounting, Linux's open files go on working, which the kernel's cannot. */
const umount: Translation = (call) => {
  const step = { op: 'umount', path: call.path(0) ?? '', flags: call.flags({ MNT_FORCE }) } as const;
  return withResult(call, amend(step, { doubts: DOUBT.PRIVILEGE, isUnfollowed: call.has('MNT_DETACH') }));
};

export const ATTRIBUTE_CALLS: CallTable = {
  ...forPathCalls(
    'utime utimes',
    'futimesat utimensat utimensat_time64',
    (call, step, next) =>
      setTimes(call, { op: 'utimes', flags: call.has('AT_SYMLINK_NOFOLLOW') ? O_NOFOLLOW : undefined, ...step }, next),
    futimes,
  ),
  'statfs statfs64': (call) => withError(call, { op: 'statfs', path: call.path(0) ?? '' }),
  'fstatfs fstatfs64': (call) => withError(call, { op: 'fstatfs', fd: call.number(0) }),
  chroot: (call) =>
    call.errno === 'EPERM'
      ? undefined
      : withResult(call, { op: 'chroot', path: call.path(0) ?? '', doubts: DOUBT.PRIVILEGE }),
  mount: ifSucceeded(mount),
  'umount umount2': ifSucceeded(umount),
};
