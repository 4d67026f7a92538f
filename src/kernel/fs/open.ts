// Opening a file, and the calls on one that is open.

import { arg, hasFlag, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import { attach, falloc, refuseFiles } from '../descriptor/calls.ts';
import { type FileObject, O_RDONLY, O_RDWR, O_WRONLY, OPEN_FLAGS, type OpenFile, outside } from '../descriptor/file.ts';
import type { Thread } from '../proc/thread.ts';
import { MOST_FILE_BYTES } from './contents.ts';
import { asDirectory } from './directory.ts';
import { CREATE, FOLLOW, namei } from './namei.ts';
import { OpenVnode } from './open-vnode.ts';
import { create } from './tree.ts';
import { Access, type Vnode } from './vnode.ts';

export const CONTROLLING_TERMINAL = '/dev/tty';

export const O_CREAT = 0x100;
export const O_TRUNC = 0x200;
export const O_EXCL = 0x400;
export const O_DIRECTORY = 0x800;
export const O_NOFOLLOW = 0x1000;
export const LOCK_NB = 1;

function refuseOpening(thread: Thread, vnode: Vnode, flags: number): Errno | undefined {
  if (vnode.kind === 'symlink') return 'ELOOP';
  if (vnode.kind === 'socket') return 'EOPNOTSUPP';
  if (vnode.directory && flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) return 'EISDIR';
  const writes = flags & O_TRUNC || !(flags & O_RDONLY || vnode.directory);
  return vnode.allows(thread, (flags & O_WRONLY ? 0 : Access.Read) | (writes ? Access.Write : 0))
    ? undefined
    : 'EACCES';
}

/** vn_open. The vnode that it gives is held. */
function* openVnode(thread: Thread, { path, flags = 0, mode, size }: OpenRequest): Blocking<Vnode | Errno> {
  const { fs } = thread.kernel;
  const exclusive = (flags & O_CREAT && flags & O_EXCL) !== 0;
  const name = yield* namei(
    thread,
    path,
    (flags & O_CREAT ? CREATE : 0) | (exclusive || flags & O_NOFOLLOW ? 0 : FOLLOW),
  );
  if (typeof name === 'string') return name;
  const { vnode } = name;
  if (exclusive || (!vnode && flags & O_CREAT))
    return yield* create(thread, name, 'file', mode, (made) => fs.hold(made));
  if (!vnode) return 'ENOENT';
  if (flags & O_DIRECTORY && !asDirectory(vnode, name.parent)) return 'ENOTDIR';
  const refusal = refuseOpening(thread, vnode, flags);
  if (refusal) return refusal;
  fs.hold(vnode).guessed = false;
  if (size > 0 && vnode.kind === 'file' && !vnode.sizeKnown) Object.assign(vnode, { size, oldBytes: size });
  if (flags & O_TRUNC && vnode.kind === 'file') yield* resize(thread, vnode, 0);
  return vnode;
}

function* openObject(thread: Thread, file: OpenFile, args: OpenRequest): Blocking<FileObject | Errno> {
  const { kernel, process } = thread;
  const vnode = yield* openVnode(thread, args);
  if (typeof vnode === 'string') return vnode;
  const terminal = args.path === CONTROLLING_TERMINAL ? process.group.session.terminal : vnode.terminal;
  if (!terminal && args.path !== CONTROLLING_TERMINAL) return new OpenVnode(kernel, file, vnode);
  kernel.fs.release(vnode);
  return terminal?.open(file) ?? 'ENXIO';
}

export function* resize({ kernel: { fs }, assuming }: Thread, vnode: Vnode, size: number): Blocking<Errno | 0> {
  if (size > MOST_FILE_BYTES) return 'EFBIG';
  const changes = size !== vnode.size || !vnode.sizeKnown;
  fs.contents.truncate(vnode, size);
  if (changes && !assuming) yield* fs.contents.writeInode(vnode, 'sync');
  return 0;
}

interface OpenRequest {
  readonly path: string;
  readonly flags?: number;
  readonly mode?: number;
  readonly size: number;
}

/** Runs a call on a descriptor that must be of a file. Any other gets `otherwise`. */
export function withFile<Value>(
  thread: Thread,
  fd: number,
  otherwise: Errno,
  run: (file: OpenVnode) => Value,
): Value | Errno {
  const object = thread.process.files.get(fd)?.file.object;
  if (object instanceof OpenVnode) return run(object);
  return object ? otherwise : 'EBADF';
}

export const openCalls = {
  /**
   * With no flag for its access it opens for reading and writing. `size` tells the size of a file from before the
   * workload. With no path it opens something of the world outside. An assumed call may choose the descriptor, with `to`.
   */
  open: defineSyscall({
    args: {
      path: optional(arg.text, ''),
      flags: optional(
        arg.flags({ ...OPEN_FLAGS, O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_EXCL, O_DIRECTORY, O_NOFOLLOW }),
      ),
      mode: optional(arg.mode),
      to: optional(arg.descriptor, -1),
      size: optional(arg.unsigned, 0),
    },
    *run(thread: Thread, args): Blocking<number | Errno> {
      const { process, assuming } = thread;
      const refusal = assuming ? undefined : refuseFiles(process, 1);
      if (refusal) return refusal;
      const file = yield* falloc(process, args.flags);
      const object = args.path ? yield* openObject(thread, file, args) : outside();
      if (typeof object !== 'string') return attach(process, file, object, args.flags, assuming ? args.to : -1);
      file.discard();
      return object;
    },
  }),

  /** The value is the distance: from the start, unless `what` says otherwise. */
  lseek: defineSyscall({
    args: {
      fd: required(arg.descriptor),
      values: required(arg.integers),
      what: optional(arg.oneOf(['set', 'current', 'end'])),
    },
    run: (thread: Thread, { fd, what, values: [distance] }) =>
      withFile(thread, fd, 'ESPIPE', (file) => {
        const offset = distance + (what === 'current' ? file.offset : what === 'end' ? file.vnode.size : 0);
        if (!Number.isSafeInteger(offset) || offset < 0) return 'EINVAL';
        file.offset = offset;
        return offset;
      }),
  }),

  /** An assumed one stands for the world outside, which needs no right to write. */
  ftruncate: defineSyscall({
    args: { fd: required(arg.descriptor), size: required(arg.unsigned) },
    run: (thread: Thread, { fd, size }) =>
      withFile(thread, fd, 'EINVAL', ({ writable, vnode }) =>
        writable || thread.assuming ? resize(thread, vnode, size) : 'EINVAL',
      ),
  }),

  fsync: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: (thread: Thread, { fd }) =>
      withFile(thread, fd, 'EINVAL', function* ({ vnode }): Blocking<0> {
        const { fs } = thread.kernel;
        yield* fs.buffers.flush(vnode.blocks.values());
        yield* fs.contents.writeInode(vnode, 'sync');
        return 0;
      }),
  }),

  flock: defineSyscall({
    args: {
      fd: required(arg.descriptor),
      what: required(arg.oneOf(['shared', 'exclusive', 'unlock'])),
      flags: optional(arg.flags({ LOCK_NB })),
    },
    run: (thread: Thread, args) =>
      withFile(thread, args.fd, 'EOPNOTSUPP', (file) =>
        args.what === 'unlock' ? (file.unlock() ?? 0) : file.lock(args.what === 'exclusive', hasFlag(args, LOCK_NB)),
      ),
  }),
};
