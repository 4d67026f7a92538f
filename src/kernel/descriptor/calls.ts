// The system calls that close, duplicate and control descriptors.

import type { Limits } from '../common/resources.ts';
import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, type Outcome, optional, syscallDefiner } from '../common/syscall.ts';
import type { Structure } from '../malloc/structures.ts';
import {
  type FileObject,
  type FileTable,
  O_APPEND,
  O_ASYNC,
  O_CLOEXEC,
  O_NONBLOCK,
  O_SYNC,
  OPEN_FLAGS,
  type OpenFile,
} from './file.ts';
import type { Closing, DescriptorTable } from './table.ts';

/** What a call that makes or uses descriptors needs. */
export interface DescriptorContext {
  readonly host: { readonly fileTable: FileTable };
  readonly process: { readonly files: DescriptorTable; readonly limits: Limits };
  /** Returns a function that sends a signal to a process, or to a group if `owner` is negative. */
  signalSender(owner: number): (signal: number) => void;
}

const descriptorCall = syscallDefiner<DescriptorContext>();

/** The flags that F_SETFL can change. The access mode stays as it was at open. */
const SETTABLE_FLAGS = O_NONBLOCK | O_ASYNC | O_APPEND | O_SYNC;

/** Returns the error that opening `count` more files would meet, if any. */
export function checkFileLimits({ host, process }: DescriptorContext, count: number): Errno | undefined {
  let fd = -1;
  for (let found = 0; found < count; found++) fd = process.files.lowestFree(fd + 1);
  if (fd >= process.limits.nofile.soft) return 'EMFILE';
  return host.fileTable.hasRoomFor(count) ? undefined : 'ENFILE';
}

/** Opens a new object that lives in one `structure`. It gets the descriptor `to`, or else the lowest free one. */
export function* openObject(
  context: DescriptorContext,
  structure: Structure,
  { flags = 0, to = -1 }: { readonly flags?: number; readonly to?: number },
  create: (file: OpenFile, address: number) => FileObject,
): Blocking<number | Errno> {
  const error = to < 0 ? checkFileLimits(context, 1) : undefined;
  if (error) return error;
  const address = yield* structure.allocate();
  const file = yield* context.host.fileTable.falloc(flags);
  file.object = create(file, address);
  return context.process.files.add(file, flags, to);
}

function duplicate({ process }: DescriptorContext, fd: number, minFd: number, closeOnExec: boolean): number | Errno {
  const { files, limits } = process;
  const old = files.get(fd);
  if (!old) return 'EBADF';
  if (minFd >= limits.nofile.soft) return 'EINVAL';
  const to = files.lowestFree(minFd);
  return to < limits.nofile.soft ? files.install(to, old.file, closeOnExec) : 'EMFILE';
}

function* drainFirst(closing: Blocking<unknown>, result: number): Blocking<number> {
  yield* closing;
  return result;
}

const afterClosing = (closing: Closing, result: number): Outcome<number> =>
  closing ? drainFirst(closing, result) : result;

export const descriptorCalls = {
  close: descriptorCall({ fd: arg.descriptor }, ({ process }, { fd }) =>
    process.files.get(fd) ? (process.files.close(fd) ?? 0) : 'EBADF',
  ),

  /** Closes the descriptors from `fd` to `to`, or to the last. With O_CLOEXEC it marks them close-on-exec instead. */
  closerange: descriptorCall(
    { fd: arg.descriptor, to: optional(arg.descriptor, -1), flags: optional(arg.flags({ O_CLOEXEC })) },
    ({ process: { files } }, args) => {
      const last = args.to < 0 ? Number.POSITIVE_INFINITY : args.to;
      if (!hasFlag(args, O_CLOEXEC)) return afterClosing(files.closeAll(args.fd, last), 0);
      for (const [fd] of files.between(args.fd, last)) files.setCloseOnExec(fd, true);
      return 0;
    },
  ),

  dup: descriptorCall({ fd: arg.descriptor }, (context, { fd }) => duplicate(context, fd, 0, false)),

  dup2: descriptorCall(
    { fd: arg.descriptor, to: arg.descriptor, flags: optional(arg.flags({ O_CLOEXEC })) },
    ({ process }, args) => {
      const { fd, to } = args;
      const old = process.files.get(fd);
      if (!old || to < 0 || to >= process.limits.nofile.soft) return 'EBADF';
      return fd === to ? to : afterClosing(process.files.replace(to, old.file, hasFlag(args, O_CLOEXEC)), to);
    },
  ),

  /** `to` is the lowest descriptor that dupfd may choose, and `target` is the owner for setown. */
  fcntl: descriptorCall(
    {
      fd: arg.descriptor,
      what: arg.oneOf(['dupfd', 'getfd', 'setfd', 'getfl', 'setfl', 'getown', 'setown']),
      to: optional(arg.descriptor, -1),
      flags: optional(arg.flags(OPEN_FLAGS)),
      target: optional(arg.integer, 0),
    },
    (context, { fd, what, to, flags = 0, target }) => {
      const descriptor = context.process.files.get(fd);
      if (!descriptor) return 'EBADF';
      const { file } = descriptor;
      switch (what) {
        case 'dupfd':
          return duplicate(context, fd, Math.max(0, to), (flags & O_CLOEXEC) !== 0);
        case 'getfd':
          return Number(descriptor.closeOnExec);
        case 'setfd':
          context.process.files.setCloseOnExec(fd, (flags & O_CLOEXEC) !== 0);
          return 0;
        case 'getfl':
          return file.flags;
        case 'setfl':
          file.flags = (file.flags & ~SETTABLE_FLAGS) | (flags & SETTABLE_FLAGS);
          return 0;
        case 'getown':
          return file.owner;
        case 'setown':
          file.owner = target;
          file.signalOwner = context.signalSender(target);
          return 0;
      }
    },
  ),
};
