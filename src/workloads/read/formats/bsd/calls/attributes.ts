// BSD's calls that set a file's times and flags, and those on whole file systems.

import { FILE_FLAGS } from '../../../../../kernel/fs/flags.ts';
import { DOUBT } from '../../../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../../../trace/outcome.ts';
import type { BsdCall } from './call.ts';
import { flagSet } from './constants.ts';
import { type ArgumentWriter, same, sameAs, translateAs, WRITE } from './notation.ts';
import type { BsdCallTable, BsdStep, BsdTranslation } from './step.ts';

const { int, at, path, pointer, atFlags } = WRITE;

const CHFLAGS = flagSet(FILE_FLAGS);
const MOUNT = flagSet(
  {
    MNT_RDONLY: 1,
    MNT_SYNCHRONOUS: 2,
    MNT_NOEXEC: 4,
    MNT_NOSUID: 8,
    MNT_UPDATE: 0x1_0000,
    MNT_FORCE: 0x8_0000,
  },
  { MNT_NODEV: [0, 0x10, 0x10, 0x10] },
);

/** truss shows two times as `{ 1.500000, 2.000000 }`. kdump shows none, and they are then taken to be the present. */
const times: ArgumentWriter = (call, index) => {
  const shown = call.args[index]?.match(/UTIME_\w+|\d+\.\d+/g) ?? [];
  const write = (time: string): string => {
    const [seconds, fraction] = time.split('.');
    return fraction ? `{tv_sec=${seconds}, tv_usec=${Number(fraction.padEnd(6, '0').slice(0, 6))}}` : time;
  };
  return shown.length === 2 ? `[${shown.map(write).join(', ')}]` : 'NULL';
};

const flagsIn = (call: BsdCall, index: number): number =>
  call.flags(index, CHFLAGS).reduce((flags, name) => flags | CHFLAGS[call.system][name], 0);

/** A call on one path that has no twin on Linux. */
const onPath =
  (step: (call: BsdCall) => BsdStep): BsdTranslation =>
  (call) =>
    call.path(0) === undefined
      ? undefined
      : { ...step(call), path: call.path(0), result: call.outcome, doubts: DOUBT.PRIVILEGE };

function mountAs(call: BsdCall, type: string, target: string | undefined, source = ''): BsdStep | undefined {
  const names = call.flags(2, MOUNT).map((name) => name.replace('MNT_UPDATE', 'MS_REMOUNT').replace('MNT_', 'MS_'));
  const strings = [source, target, type].map((text) => JSON.stringify(text));
  return target === undefined ? undefined : translateAs(call, 'mount', [...strings, names.join('|') || '0', 'NULL']);
}

/**
 * kdump does not show the type, but after the mount point it shows the lookup of a disk's device. A layer's directory
 * does not tell one kind of layer from another, so such a mount is not followed.
 */
const typeBySource = (source = ''): string => (source.startsWith('/dev/') ? 'ffs' : '');

/** truss shows the type and the mount point, but not what is mounted. */
const mount: BsdTranslation = (call) => {
  const source = call.path(3, 1);
  const type = call.args[0]?.[0] === '"' ? call.path(0) : undefined;
  return mountAs(call, type ?? typeBySource(source), call.path(1), source);
};

/** FreeBSD's nmount takes a list of names and values, which neither tool shows. Only kdump's lookups tell of it. */
const nmount: BsdTranslation = (call) => mountAs(call, typeBySource(call.path(0, 1)), call.path(0), call.path(0, 1));

export const BSD_ATTRIBUTE_CALLS: BsdCallTable = {
  utimes: same(path, times),
  lutimes: (call) => translateAs(call, 'utimensat', ['AT_FDCWD', path(call, 0), times(call, 1), 'AT_SYMLINK_NOFOLLOW']),
  'futimes futimens': (call) => translateAs(call, 'utimensat', [call.int(0), 'NULL', times(call, 1), 0]),
  futimesat: same(at, path, times),
  utimensat: same(at, path, times, atFlags),
  lchown: same(path, int, int),
  chflags: onPath((call) => ({ op: 'chflags', flags: flagsIn(call, 1) })),
  fchflags: (call) => ({
    op: 'fchflags',
    fd: call.int(0),
    flags: flagsIn(call, 1),
    result: call.outcome,
    doubts: DOUBT.PRIVILEGE,
  }),
  undelete: (call) => {
    const path = call.path(0);
    // No BSD log shows the layers of a union, so the kernel has no whiteout to remove.
    return path && call.succeeded ? { op: 'undelete', path, result: call.outcome, isUnfollowed: true } : undefined;
  },
  revoke: onPath(() => ({ op: 'revoke' })),
  'statfs statvfs1': sameAs('statfs', path, pointer),
  'fstatfs fstatvfs1': sameAs('fstatfs', int, pointer),
  'getfsstat getvfsstat': (call) => (call.succeeded ? { op: 'getfsstat', result: ANY_SUCCESS } : undefined),
  chroot: same(path),
  mount,
  nmount,
  unmount: sameAs('umount2', path, (call, index) => call.flags(index, MOUNT).join('|') || '0'),
};
