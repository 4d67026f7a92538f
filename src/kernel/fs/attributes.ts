// The system calls that inspect a file, a directory's names or a file system.

import { type Credentials, type IdSet, isSuperuser } from '../common/credentials.ts';
import { arg, type Errno, hasFlag, type Outcome, optional } from '../common/syscall.ts';
import { type FsContext, fsCall, withVnodeAt } from './namei.ts';
import { checkAccess, O_NOFOLLOW, withAttributes, withOpenVnode } from './open.ts';
import { type Attributes, copyAttributes, type VolumeStatus } from './operations.ts';
import { andThen, awaited } from './outcome.ts';
import { FOLLOW } from './path-walk.ts';
import type { Mount, Vnode } from './vnode.ts';

/** The access call uses the effective ids, as every other call does. */
export const AT_EACCESS = 1;

export type FileStatus = Attributes;

/** What fstat says of a pipe or a socket, besides its kind. */
const NO_STATUS = { size: 0, links: 0, mode: 0, uid: 0, gid: 0, number: 0, flags: 0 };
const NO_TIMES = { accessedUs: 0, modifiedUs: 0, changedUs: 0 };

const stat = (vnode: Vnode, context: FsContext): Outcome<FileStatus | Errno> =>
  withAttributes<FileStatus>(context, vnode, copyAttributes);

function linkLength(vnode: Vnode, context: FsContext): Outcome<number | Errno> {
  if (vnode.kind !== 'symlink') return 'EINVAL';
  return andThen(vnode.operations.readlink(vnode, context), (link) =>
    typeof link === 'string' ? link : link.target.length,
  );
}

const realOnly = (ids: IdSet): IdSet => ({ ...ids, effective: ids.real });

/** Returns the caller as it would be if its real ids were its effective ones. Its other threads are not affected. */
function withRealIds(context: FsContext): FsContext {
  const { uid, gid, groups } = context.process.credentials;
  if (context.assumed || (uid.real === uid.effective && gid.real === gid.effective)) return context;
  const credentials: Credentials = { uid: realOnly(uid), gid: realOnly(gid), groups };
  return Object.create(context, {
    process: { value: Object.create(context.process, { credentials: { value: credentials } }) },
    privileged: { value: isSuperuser(credentials) },
  });
}

/** As in struct statfs, space is counted in fragments. Those that are `available` are free to anyone. */
function volumeReport(status: VolumeStatus, flags: number) {
  const { blockBytes, fragmentBytes, totalBytes, freeBytes, reservedBytes, usedInodes, freeInodes } = status;
  const [total, free, available] = [totalBytes, freeBytes, freeBytes - reservedBytes].map((bytes) =>
    Math.floor(bytes / fragmentBytes),
  );
  return { fragmentBytes, blockBytes, total, free, available, inodes: usedInodes + freeInodes, freeInodes, flags };
}
export type VolumeReport = ReturnType<typeof volumeReport>;

const statfs = (vnode: Vnode, context: FsContext): Outcome<VolumeReport | Errno> =>
  andThen<VolumeStatus | Errno, VolumeReport | Errno>(vnode.operations.statfs(vnode, context), (status) =>
    typeof status === 'string' ? status : volumeReport(status, vnode.mount.flags),
  );

const topOf = (mount: Mount): Mount => (mount.covered ? topOf(mount.covered.mount) : mount);

export const attributeCalls = {
  /** With O_NOFOLLOW this is lstat. */
  stat: fsCall({ path: arg.text, flags: optional(arg.flags({ O_NOFOLLOW })) }, (context, args) =>
    withVnodeAt<FileStatus>(context, args.path, hasFlag(args, O_NOFOLLOW) ? 0 : FOLLOW, stat),
  ),

  fstat: fsCall({ fd: arg.descriptor }, (context, { fd }): Outcome<FileStatus | Errno> => {
    const kind = context.process.files.get(fd)?.file.object.kind;
    if (kind) return { kind, ...NO_STATUS, ...NO_TIMES };
    return withOpenVnode(context, fd, 'EOPNOTSUPP', ({ vnode }) => stat(vnode, context));
  }),

  /** Returns the length of the path that the link holds. */
  readlink: fsCall({ path: arg.text }, (context, { path }) => withVnodeAt<number>(context, path, 0, linkLength)),

  /** The mode is the rights to test for, from 0 to 7. The real ids decide, on the way to the file too. */
  access: fsCall(
    { path: arg.text, mode: optional(arg.mode), flags: optional(arg.flags({ AT_EACCESS })) },
    (context, { path, mode = 0, flags = 0 }) =>
      withVnodeAt<0>(flags & AT_EACCESS ? context : withRealIds(context), path, FOLLOW, (vnode, caller) =>
        checkAccess(caller, vnode, mode & 0o7),
      ),
  ),

  /** Reads names into a buffer of `size` bytes. Returns how many bytes and how many names, which are zero at the end. */
  getdirentries: fsCall({ fd: arg.descriptor, size: arg.unsigned }, (context, { fd, size }) =>
    withOpenVnode(context, fd, 'EINVAL', function* (file) {
      const { vnode } = file;
      if (!file.readable) return 'EBADF';
      if (vnode.kind !== 'directory') return 'EINVAL';
      const listing = yield* file.file.holdDuring(awaited(vnode.operations.readdir(vnode, file.offset, size, context)));
      if (typeof listing === 'string') return listing;
      file.offset = listing.nextOffset;
      return { bytes: context.host.cpu.copy(listing.bytes), names: listing.names.length };
    }),
  ),

  statfs: fsCall({ path: arg.text }, (context, { path }) => withVnodeAt<VolumeReport>(context, path, FOLLOW, statfs)),

  fstatfs: fsCall({ fd: arg.descriptor }, (context, { fd }) =>
    withOpenVnode(context, fd, 'EINVAL', ({ vnode }) => statfs(vnode, context)),
  ),

  /** Asks each file system of the caller's tree for its status, and returns how many gave one. */
  getfsstat: fsCall({}, function* (context) {
    const { mountTable } = context.host.fs;
    const top = mountTable.ensureRoot(context.process.namespace).mount;
    let count = 0;
    for (const { root } of mountTable.mounts.filter((mount) => topOf(mount) === top))
      if (typeof (yield* awaited(statfs(root, context))) !== 'string') count++;
    return count;
  }),
};
