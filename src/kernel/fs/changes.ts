// The system calls that change a file's inode, and the level of security that guards its flags.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, type Outcome, optional } from '../common/syscall.ts';
import { FILE_FLAGS } from './flags.ts';
import { type FsContext, fsCall, withVnodeAt } from './namei.ts';
import { checkAccess, O_NOFOLLOW, setAttributes, setFileSize, withOpenVnode } from './open.ts';
import type { AttributeChanges } from './operations.ts';
import { awaited } from './outcome.ts';
import { FOLLOW } from './path-walk.ts';
import { Access, type Vnode } from './vnode.ts';

/** In place of a time, these leave it as it is or make it the present, as in utimensat. */
export const UTIME_OMIT = -1;
export const UTIME_NOW = -2;

const SECURITY_LEVELS = { least: -1, most: 2 };
const INIT_PID = 1;

const changePath = (context: FsContext, path: string, changes: AttributeChanges, flags = 0): Outcome<0 | Errno> =>
  withVnodeAt<0>(context, path, flags & O_NOFOLLOW ? 0 : FOLLOW, (vnode) => setAttributes(context, vnode, changes));

const changeOpenFile = (context: FsContext, fd: number, changes: AttributeChanges): Outcome<0 | Errno> =>
  withOpenVnode(context, fd, 'EINVAL', ({ vnode }) => setAttributes(context, vnode, changes));

function* truncate(context: FsContext, vnode: Vnode, size: number): Blocking<0 | Errno> {
  if (vnode.kind !== 'file') return vnode.kind === 'directory' ? 'EISDIR' : 'EINVAL';
  vnode.useAsFile();
  const error = yield* awaited(checkAccess(context, vnode, Access.Write));
  return error || (yield* setFileSize(context, vnode, size));
}

const ownersIn = ([uid, gid = -1]: readonly number[]): AttributeChanges => ({
  uid: uid < 0 ? undefined : uid,
  gid: gid < 0 ? undefined : gid,
});

function timesIn({ host }: FsContext, values: readonly number[]): AttributeChanges | undefined {
  const times = values.length > 0 ? values : [UTIME_NOW, UTIME_NOW];
  if (times.length !== 2 || !times.every((time) => Number.isSafeInteger(time) && time >= UTIME_NOW)) return undefined;
  const [accessedUs, modifiedUs] = times.map((time) =>
    time === UTIME_OMIT ? undefined : time === UTIME_NOW ? host.timeOfDay.nowUs : time,
  );
  return { accessedUs, modifiedUs, timesAreNow: times.every((time) => time === UTIME_NOW) };
}

const flagsIn = ({ process }: FsContext, flags = 0): AttributeChanges => ({
  flags,
  isSecure: process.namespace.securityLevel > 0,
});

const PATH = { path: arg.text };
const DESCRIPTOR = { fd: arg.descriptor };
/** With O_NOFOLLOW, a call changes a symbolic link itself. */
const PATH_OR_LINK = { ...PATH, flags: optional(arg.flags({ O_NOFOLLOW })) };
const TIMES = { values: optional(arg.integers, []) };
const NEW_FLAGS = { flags: optional(arg.flags(FILE_FLAGS)) };

export const changeCalls = {
  chmod: fsCall({ ...PATH, mode: arg.mode }, (context, { path, mode }) =>
    changePath(context, path, { mode: mode & 0o7777 }),
  ),
  fchmod: fsCall({ ...DESCRIPTOR, mode: arg.mode }, (context, { fd, mode }) =>
    changeOpenFile(context, fd, { mode: mode & 0o7777 }),
  ),

  /** The values are the owner and the group, and -1 keeps either. Only the superuser may give a file away. */
  chown: fsCall({ ...PATH_OR_LINK, values: arg.integers }, (context, { path, values, flags }) =>
    changePath(context, path, ownersIn(values), flags),
  ),
  fchown: fsCall({ ...DESCRIPTOR, values: arg.integers }, (context, { fd, values }) =>
    changeOpenFile(context, fd, ownersIn(values)),
  ),

  /** The values are the times of access and of modification, in microseconds. Without them, both are the present. */
  utimes: fsCall({ ...PATH_OR_LINK, ...TIMES }, (context, { path, values, flags }) => {
    const times = timesIn(context, values);
    return times ? changePath(context, path, times, flags) : 'EINVAL';
  }),
  futimes: fsCall({ ...DESCRIPTOR, ...TIMES }, (context, { fd, values }) => {
    const times = timesIn(context, values);
    return times ? changeOpenFile(context, fd, times) : 'EINVAL';
  }),

  /** The flags replace all that the caller may change. */
  chflags: fsCall({ ...PATH, ...NEW_FLAGS }, (context, { path, flags }) =>
    changePath(context, path, flagsIn(context, flags)),
  ),
  fchflags: fsCall({ ...DESCRIPTOR, ...NEW_FLAGS }, (context, { fd, flags }) =>
    changeOpenFile(context, fd, flagsIn(context, flags)),
  ),

  truncate: fsCall({ ...PATH, size: arg.unsigned }, (context, { path, size }) =>
    withVnodeAt<0>(context, path, FOLLOW, (vnode) => truncate(context, vnode, size)),
  ),

  /** This is sysctl's kern.securelevel. It returns the old level. The superuser may raise it, and only init lower it. */
  securelevel: fsCall({ values: optional(arg.integers, []) }, ({ process, privileged }, { values }) => {
    const old = process.namespace.securityLevel;
    const [level = old] = values;
    if (values.length > 1 || level < SECURITY_LEVELS.least || level > SECURITY_LEVELS.most) return 'EINVAL';
    if (values.length > 0 && (!privileged || (level < old && process.pid !== INIT_PID))) return 'EPERM';
    process.namespace.securityLevel = level;
    return old;
  }),
};
