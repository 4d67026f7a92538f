// The system calls that lock files: flock, and the record locks of fcntl.

import { type ArgumentValues, arg, type Errno, hasFlag, type Outcome, optional } from '../common/syscall.ts';
import { type ByteRange, LockList, type LockRequest, NO_PROCESS, WHOLE_FILE } from './locks.ts';
import { type FsContext, fsCall } from './namei.ts';
import { withOpenVnode, withOrigin } from './open.ts';
import type { OpenVnode } from './open-vnode.ts';

export const LOCK_NB = 1;
/** The call takes nothing, and only gives the error that would stop it, like F_TEST of lockf(3). */
export const LOCK_TEST = 2;
/** The lock belongs to the open file and not to the process, as with Linux's F_OFD_SETLK. */
export const LOCK_OFD = 4;

const CHANGE_ARGS = { fd: arg.descriptor, what: arg.oneOf(['shared', 'exclusive', 'unlock']) };
/** The values are a start and a length. A length of zero has no end, and a negative one lies before the start. */
const RANGE_ARGS = {
  values: optional(arg.integers, []),
  whence: optional(arg.oneOf(['set', 'current', 'end']), 'set'),
};

/** The range that a start and a length describe. `base` is the offset that the start counts from. */
export function rangeOf([distance = 0, length = 0]: readonly number[], base = 0): ByteRange {
  const start = base + distance;
  return length < 0 ? { start: start + length, end: start } : { start, end: start + (length || WHOLE_FILE.end) };
}

type RecordArguments = ArgumentValues<typeof CHANGE_ARGS & typeof RANGE_ARGS> & { flags?: number };

/** Runs a call on the record locks of the file that is open at `fd`. */
function withRecordLocks<Value>(
  context: FsContext,
  args: RecordArguments,
  run: (list: LockList, request: LockRequest, file: OpenVnode) => Outcome<Value | Errno>,
): Outcome<Value | Errno> {
  const { host, process } = context;
  return withOpenVnode(context, args.fd, 'EINVAL', (file) =>
    withOrigin<Value>(context, file, args.whence, (origin) => {
      if (!file.vnode.mount.isAttached) return 'EBADF';
      const vnode = file.vnode.lockHolder;
      const range = rangeOf(args.values, origin);
      if (args.values.length > 2 || !(range.start >= 0 && range.start < range.end)) return 'EINVAL';
      const owner = hasFlag(args, LOCK_OFD)
        ? { owner: file, pid: NO_PROCESS }
        : { owner: process.files, pid: process.pid };
      vnode.recordLocks ??= new LockList(host, host.structures.lockf);
      return run(vnode.recordLocks, { ...range, ...owner, exclusive: args.what === 'exclusive' }, file);
    }),
  );
}

function acquire(list: LockList, request: LockRequest, isClosed: () => boolean, flags = 0): Outcome<0 | Errno> {
  const waits = !(flags & LOCK_NB);
  return flags & LOCK_TEST ? (list.refusal(request, waits) ?? 0) : list.acquire(request, waits, isClosed);
}

export const lockCalls = {
  /** Any lock that the open file already holds is released first. */
  flock: fsCall(
    { ...CHANGE_ARGS, flags: optional(arg.flags({ LOCK_NB, LOCK_TEST })) },
    (context, { fd, what, flags }) =>
      withOpenVnode(context, fd, 'EOPNOTSUPP', (file) => {
        if (!file.vnode.mount.isAttached) return 'EBADF';
        const vnode = file.vnode.lockHolder;
        vnode.flocks ??= new LockList(context.host);
        vnode.flocks.release(file);
        const request = { ...WHOLE_FILE, owner: file, pid: NO_PROCESS, exclusive: what === 'exclusive' };
        const isClosed = (): boolean => file.file.closed || file.vnode.lockHolder !== vnode;
        return what === 'unlock' ? 0 : acquire(vnode.flocks, request, isClosed, flags);
      }),
  ),

  /** This is fcntl's F_SETLKW, or F_SETLK with LOCK_NB. A process loses its locks on a file at any close of that. */
  setlock: fsCall(
    { ...CHANGE_ARGS, ...RANGE_ARGS, flags: optional(arg.flags({ LOCK_NB, LOCK_TEST, LOCK_OFD })) },
    (context, args) =>
      withRecordLocks(context, args, (list, request, file) => {
        // Only the close of a descriptor releases a process's lock, so one that outlived its descriptor would stay for ever.
        const { vnode } = file;
        const isClosed = (): boolean =>
          file.vnode !== vnode ||
          (request.owner === file ? file.file.closed : context.process.files.get(args.fd)?.file !== file.file);
        file.lockers = (file.lockers ?? new Set()).add(context.process.files);
        if (args.what !== 'unlock')
          return (request.exclusive ? file.writable : file.readable)
            ? acquire(list, request, isClosed, args.flags)
            : 'EBADF';
        list.release(request.owner, request);
        return 0;
      }),
  ),

  /** This is fcntl's F_GETLK. It returns the lowest lock that stands in the way of this one, or else zero. */
  getlock: fsCall(
    {
      fd: arg.descriptor,
      what: arg.oneOf(['shared', 'exclusive']),
      ...RANGE_ARGS,
      flags: optional(arg.flags({ LOCK_OFD })),
    },
    (context, args) =>
      withRecordLocks(context, args, (list, request) => {
        const lock = list.conflicts(request).at(0);
        if (!lock) return 0;
        const { pid, exclusive, start, end } = lock;
        return { pid, kind: exclusive ? 'exclusive' : 'shared', start, length: Number.isFinite(end) ? end - start : 0 };
      }),
  ),
};
