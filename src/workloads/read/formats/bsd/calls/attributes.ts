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

function mountAs(call: BsdCall, type = '', target?: string, source = '', options = ''): BsdStep | undefined {
  const names = call.flags(2, MOUNT).map((name) => name.replace('MNT_UPDATE', 'MS_REMOUNT').replace('MNT_', 'MS_'));
  const flags = [...names, ...(/^null(?:fs)?$/.test(type) ? ['MS_BIND'] : [])].join('|') || '0';
  const strings = [source, target, type].map((text) => JSON.stringify(text));
  return target === undefined
    ? undefined
    : translateAs(call, 'mount', [...strings, flags, options ? `"${options}"` : 'NULL']);
}

/**
 * kdump does not show the type, but after the mount point it shows the lookup of a disk's device, or of a layer's
 * directory. It does not tell one kind of layer from another.
 */
const typeBySource = (source: string | undefined): string =>
  !source ? '' : source.startsWith('/dev/') ? 'ffs' : 'null';

const mount: BsdTranslation = (call) => {
  const source = call.path(3, 1);
  const type = call.args[0]?.[0] === '"' ? call.path(0) : typeBySource(source);
  return mountAs(call, type, call.path(1), source);
};

/** The options without a value that a union or NFS takes. */
const SWITCHES = /^(?:below|udp|tcp|soft|intr|nqnfs)$/;

/** FreeBSD's nmount takes a list of names and values. */
const nmount: BsdTranslation = (call) => {
  const words = [...(call.args[0] ?? '').matchAll(/"([^"\\]*)(?:\\0)?"/g)].map(([, word]) => word);
  const option = (name: string): string | undefined =>
    words.includes(name) ? words[words.indexOf(name) + 1] : undefined;
  return words.length > 0
    ? mountAs(
        call,
        option('fstype'),
        option('fspath'),
        option('target') ?? option('hostname') ?? option('from'),
        [
          ...words.filter((word) => SWITCHES.test(word)),
          ...['timeo', 'retrans'].flatMap((name) => (words.includes(name) ? [`${name}=${option(name)}`] : [])),
        ].join(),
      )
    : mountAs(call, typeBySource(call.path(0, 1)), call.path(0), call.path(0, 1));
};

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
    // The union may be from before the log, and the kernel then has no whiteout.
    return path && call.succeeded
      ? { op: 'undelete', path, result: call.outcome, doubts: DOUBT.HIDDEN_CHANGE }
      : undefined;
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
