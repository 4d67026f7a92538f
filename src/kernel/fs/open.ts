// Opening a file, and the system calls on a file that is open.

import type { Blocking } from '../common/sleep.ts';
import { type ArgumentValues, arg, type Errno, type Outcome, optional } from '../common/syscall.ts';
import { checkFileLimits } from '../descriptor/calls.ts';
import { O_CLOEXEC, O_RDONLY, O_RDWR, O_WRONLY, OPEN_FLAGS, OpenFile } from '../descriptor/file.ts';
import { MNT_NODEV } from './flags.ts';
import { type FsContext, fsCall, namei } from './namei.ts';
import { checkSizeLimit, OpenVnode } from './open-vnode.ts';
import type { AttributeChanges, Attributes } from './operations.ts';
import { andThen, awaited, isBlocking } from './outcome.ts';
import { CREATE, FOLLOW } from './path-walk.ts';
import { createNode, newFile } from './tree.ts';
import { Access, type Vnode } from './vnode.ts';

export const CONTROLLING_TERMINAL = '/dev/tty';

export const O_CREAT = 0x100;
export const O_TRUNC = 0x200;
export const O_EXCL = 0x400;
export const O_DIRECTORY = 0x800;
export const O_NOFOLLOW = 0x1000;
/** The open of a FIFO waits for the other end, even with O_NONBLOCK. */
export const O_WAITOPEN = 0x2000;

const OPEN_ARGS = {
  /** Without a path, the call opens a device that reads and writes anything at once. */
  path: optional(arg.text, ''),
  /** Without a flag for its access mode, the file is opened for reading and writing. */
  flags: optional(
    arg.flags({
      ...OPEN_FLAGS,
      O_RDONLY,
      O_WRONLY,
      O_RDWR,
      O_CREAT,
      O_TRUNC,
      O_EXCL,
      O_DIRECTORY,
      O_NOFOLLOW,
      O_WAITOPEN,
    }),
  ),
  mode: optional(arg.mode),
  /** The size of the file, if it came from the backing store without one. */
  size: optional(arg.unsigned, 0),
  /** A descriptor that was reserved for a FIFO, as Linux does before its open waits. */
  to: optional(arg.descriptor, -1),
};
type OpenArguments = ArgumentValues<typeof OPEN_ARGS>;

/** Checks a caller's rights to a file, and that a file to be written is not on a read-only mount. */
export const checkAccess = (context: FsContext, vnode: Vnode, rights: number): Outcome<0 | Errno> =>
  rights & Access.Write && vnode.refusesWrites && !context.assumed
    ? 'EROFS'
    : vnode.operations.access(vnode, rights, context);

function checkOpen(context: FsContext, vnode: Vnode, flags: number): Outcome<0 | Errno> {
  const isDirectory = vnode.kind === 'directory';
  if (vnode.kind === 'symlink') return 'ELOOP';
  if (vnode.kind === 'socket') return 'EOPNOTSUPP';
  if (isDirectory && flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) return 'EISDIR';
  const writes = flags & O_TRUNC || !(flags & O_RDONLY || isDirectory);
  if (vnode.mount.flags & MNT_NODEV && vnode.base.device) return 'ENXIO';
  return checkAccess(context, vnode, (flags & O_WRONLY ? 0 : Access.Read) | (writes ? Access.Write : 0));
}

/** Finds or creates the file to open, and returns its vnode held, like vn_open. */
export function* vnOpen(context: FsContext, args: OpenArguments): Blocking<Vnode | Errno> {
  const { path, flags = 0, mode, size } = args;
  const { fs } = context.host;
  const exclusive = (flags & O_CREAT && flags & O_EXCL) !== 0;
  const lookupFlags = (flags & O_CREAT ? CREATE : 0) | (exclusive || flags & O_NOFOLLOW ? 0 : FOLLOW);
  const name = yield* namei(context, path, lookupFlags);
  if (typeof name === 'string') return name;
  const { vnode } = name;
  if (exclusive || (!vnode && flags & O_CREAT)) {
    const created = yield* createNode(context, name, newFile(context, 'file', mode));
    // Another process may have made the file since the lookup.
    return created === 'EEXIST' && !exclusive ? yield* vnOpen(context, args) : created;
  }
  if (!vnode) return 'ENOENT';
  if (flags & O_DIRECTORY && !vnode.useAsDirectory()) return 'ENOTDIR';
  fs.hold(vnode);
  const check = checkOpen(context, vnode, flags);
  let error = isBlocking(check) ? yield* check : check;
  if (!error) vnode.useAsFile(size);
  if (!error && flags & O_TRUNC && vnode.kind === 'file') error = yield* setFileSize(context, vnode, 0);
  if (error) fs.release(vnode);
  return error || vnode;
}

/** Makes `file` refer to the file or the device at the path, or returns an open file to share in its place. */
function* openPath(context: FsContext, file: OpenFile, args: OpenArguments): Blocking<OpenFile | Errno | undefined> {
  const vnode = yield* vnOpen(context, args);
  if (typeof vnode === 'string') return vnode;
  const opening = vnode.operations.open?.(vnode, file, context);
  const supplied = opening && (yield* awaited(opening));
  if (supplied) {
    context.host.fs.release(vnode);
    if (typeof supplied === 'string' || supplied instanceof OpenFile) return supplied;
    file.object = supplied;
    return undefined;
  }
  const { fifo, device: driver } = vnode.base;
  if (fifo) {
    const release = (): void => context.host.fs.release(vnode);
    const error = yield* fifo.open(file, release);
    if (error) release();
    return error;
  }
  const isDevTty = args.path === CONTROLLING_TERMINAL;
  const device = isDevTty ? context.controllingTerminal : driver;
  if (device || isDevTty) context.host.fs.release(vnode);
  if (!device && isDevTty) return 'ENXIO';
  const refusal = device?.awaitOpen && (yield* device.awaitOpen(file));
  if (refusal) return refusal;
  file.object = device?.open(file) ?? new OpenVnode(context.host.fs, context, file, vnode);
  return undefined;
}

/** Opens a file at the descriptor `fd`, or at the lowest free one if that is negative. The caller checks the limits. */
export function* openFile(context: FsContext, args: OpenArguments, fd = -1): Blocking<number | Errno> {
  const { fileTable } = context.host;
  const file = yield* fileTable.falloc(args.flags);
  let instead = args.path ? yield* openPath(context, file, args) : undefined;
  // A cached name has led to a file that another client has replaced. That name is forgotten by now.
  if (instead === 'ESTALE') instead = yield* openPath(context, file, args);
  if (instead) fileTable.free(file);
  if (typeof instead === 'string') return instead;
  return context.process.files.add(instead ?? file, args.flags, file.object.kind === 'fifo' ? args.to : fd);
}

export const setAttributes = (context: FsContext, vnode: Vnode, changes: AttributeChanges): Blocking<0 | Errno> =>
  vnode.mount.isReadOnly && !context.assumed
    ? awaited<Errno>('EROFS')
    : vnode.operations.setattr(vnode, changes, context);

/** A file that is already larger than the caller's limit may still shrink. */
export function* setFileSize(context: FsContext, vnode: Vnode, size: number): Blocking<0 | Errno> {
  const refusal = size > vnode.operations.knownSize(vnode) && checkSizeLimit(context.host.fs, context, size);
  return refusal || (yield* setAttributes(context, vnode, { size }));
}

/** Runs a call on a file's attributes. */
export function withAttributes<Value>(
  context: FsContext,
  vnode: Vnode,
  run: (attributes: Attributes) => Outcome<Value | Errno>,
): Outcome<Value | Errno> {
  return andThen<Attributes | Errno, Value | Errno>(vnode.operations.getattr(vnode, context), (attributes) =>
    typeof attributes === 'string' ? attributes : run(attributes),
  );
}

/** Runs a call on the offset that a distance in an open file counts from. */
export function withOrigin<Value>(
  context: FsContext,
  file: OpenVnode,
  whence: 'set' | 'current' | 'end' | undefined,
  run: (origin: number) => Outcome<Value | Errno>,
): Outcome<Value | Errno> {
  if (whence === 'end') return withAttributes<Value>(context, file.vnode, ({ size }) => run(size));
  return run(whence === 'current' ? file.offset : 0);
}

/** Runs a call on the file or directory that is open at `fd`. Any other descriptor gives the error `wrongKind`. */
export function withOpenVnode<Value>(
  { process }: FsContext,
  fd: number,
  wrongKind: Errno,
  run: (file: OpenVnode) => Value,
): Value | Errno {
  const object = process.files.get(fd)?.file.object;
  if (object instanceof OpenVnode) return run(object);
  return object ? wrongKind : 'EBADF';
}

export const openCalls = {
  open: fsCall(OPEN_ARGS, function* (context, args) {
    return checkFileLimits(context, 1) ?? (yield* openFile(context, args));
  }),

  /** This is Linux's memfd_create. It opens a new file in memory, which has no name. */
  memfd: fsCall(
    { flags: optional(arg.flags({ O_CLOEXEC })), mode: optional(arg.mode, 0o777) },
    function* (context, args) {
      const { host, process } = context;
      const vnode = checkFileLimits(context, 1) ?? host.fs.createUnnamedFile(context, args.mode);
      if (typeof vnode === 'string') return vnode;
      const file = yield* host.fileTable.falloc(O_RDWR);
      file.object = new OpenVnode(host.fs, context, file, vnode);
      return process.files.add(file, args.flags);
    },
  ),

  /** The value is the distance to move. It is from the start of the file, unless `what` says otherwise. */
  lseek: fsCall(
    { fd: arg.descriptor, values: arg.integers, what: optional(arg.oneOf(['set', 'current', 'end'])) },
    (context, { fd, what, values: [distance] }) =>
      withOpenVnode(context, fd, 'ESPIPE', (file) =>
        withOrigin<number>(context, file, what, (origin) => {
          const offset = origin + distance;
          if (!Number.isSafeInteger(offset) || offset < 0) return 'EINVAL';
          file.offset = offset;
          return offset;
        }),
      ),
  ),

  ftruncate: fsCall({ fd: arg.descriptor, size: arg.unsigned }, (context, { fd, size }) =>
    withOpenVnode(context, fd, 'EINVAL', ({ writable, vnode }) =>
      writable ? setFileSize(context, vnode, size) : 'EINVAL',
    ),
  ),

  fsync: fsCall({ fd: arg.descriptor }, (context, { fd }) =>
    withOpenVnode(context, fd, 'EINVAL', ({ vnode }) => vnode.operations.fsync(vnode, context)),
  ),
};
