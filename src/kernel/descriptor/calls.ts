import { type ArgumentValues, arg, hasFlag, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall, type Outcome } from '../common/syscall.ts';
import type { Process } from '../proc/process.ts';
import type { Thread } from '../proc/thread.ts';
import {
  type Direction,
  type FileObject,
  O_APPEND,
  O_ASYNC,
  O_CLOEXEC,
  O_NONBLOCK,
  O_SYNC,
  OPEN_FLAGS,
  OpenFile,
  outside,
} from './file.ts';

/** Transfer the whole size, sleeping for it even on a non-blocking file. */
export const MSG_WAITALL = 1;
export const MSG_DONTWAIT = 2;
/** The count of a read or a write must fit in an int. */
const MOST_TRANSFER_BYTES = 2 ** 31 - 1;
/** What F_SETFL can change. The mode of access stays as it was opened. */
const SETTABLE = O_NONBLOCK | O_ASYNC | O_APPEND | O_SYNC;

/** A new entry in the file table, with no descriptor yet: falloc. */
export function* falloc({ kernel, ids }: Process, flags = 0): Blocking<OpenFile> {
  const file = new OpenFile(kernel, ids, yield* kernel.structures.file.take());
  file.flags = flags & ~O_CLOEXEC;
  return file;
}

/** Why the process cannot have `count` more open files, if it cannot. */
export function refuseFiles({ kernel, files, limits }: Process, count: number): Errno | undefined {
  let fd = -1;
  for (let found = 0; found < count; found++) fd = files.lowestFree(fd + 1);
  if (fd >= limits.nofile.soft) return 'EMFILE';
  return kernel.openFiles + count > kernel.structures.maxFiles ? 'ENFILE' : undefined;
}

/** Gives an object the lowest free descriptor, or else `at`. */
export function attach({ files }: Process, file: OpenFile, object: FileObject, flags = 0, at = -1): number {
  file.object = object;
  return files.install(at >= 0 ? at : files.lowestFree(), file, (flags & O_CLOEXEC) !== 0);
}

/** Descriptors 0, 1 and 2, all for one terminal. */
export function* openStandardFiles(process: Process): Blocking<void> {
  const terminal = yield* falloc(process);
  for (const fd of [0, 1, 2]) attach(process, terminal, outside(), 0, fd);
}

function duplicate({ files, limits }: Process, fd: number, least: number, closeOnExec: boolean): number | Errno {
  const old = files.get(fd);
  if (!old) return 'EBADF';
  if (least >= limits.nofile.soft) return 'EINVAL';
  const to = files.lowestFree(least);
  return to < limits.nofile.soft ? files.install(to, old.file, closeOnExec) : 'EMFILE';
}

const FCNTL_ARGS = {
  fd: required(arg.descriptor),
  what: required(arg.oneOf(['dupfd', 'getfd', 'setfd', 'getfl', 'setfl', 'getown', 'setown'])),
  to: optional(arg.descriptor, -1),
  flags: optional(arg.flags(OPEN_FLAGS)),
  target: optional(arg.integer, 0),
};

function fcntl({ process }: Thread, args: ArgumentValues<typeof FCNTL_ARGS>): number | Errno {
  const { fd, flags = 0 } = args;
  const descriptor = process.files.get(fd);
  if (!descriptor) return 'EBADF';
  const { file } = descriptor;
  switch (args.what) {
    case 'dupfd':
      return duplicate(process, fd, Math.max(0, args.to), hasFlag(args, O_CLOEXEC));
    case 'getfd':
      return Number(descriptor.closeOnExec);
    case 'getfl':
      return file.flags;
    case 'getown':
      return file.owner;
    case 'setfd':
      process.files.install(fd, file, hasFlag(args, O_CLOEXEC));
      return 0;
    case 'setfl':
      file.flags = (file.flags & ~SETTABLE) | (flags & SETTABLE);
      return 0;
    default:
      file.owner = args.target;
      return 0;
  }
}

const TRANSFER_ARGS = {
  fd: required(arg.descriptor),
  size: required(arg.unsigned),
  flags: optional(arg.flags({ MSG_WAITALL, MSG_DONTWAIT })),
  offset: optional(arg.unsigned),
};

function transfer(
  thread: Thread,
  direction: Direction,
  args: ArgumentValues<typeof TRANSFER_ARGS>,
  address: string,
  timeoutNs?: number,
): Outcome<number | Errno> {
  const file = thread.process.files.get(args.fd)?.file;
  if (!file) return 'EBADF';
  if (args.size > MOST_TRANSFER_BYTES) return 'EINVAL';
  const all = hasFlag(args, MSG_WAITALL);
  const nonBlocking = !all && ((file.flags & O_NONBLOCK) !== 0 || hasFlag(args, MSG_DONTWAIT));
  const { size, offset } = args;
  const untilNs = timeoutNs === undefined ? undefined : thread.kernel.machine.clock.nowNs + timeoutNs;
  return file.object[direction](thread, { size, nonBlocking, all, offset, address, untilNs });
}

export const descriptorCalls = {
  close: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: ({ process }: Thread, { fd }) => (process.files.close(fd) ? 0 : 'EBADF'),
  }),

  /** Closes the descriptors from `fd` to `to`, or to the last; with O_CLOEXEC it marks them instead. */
  closerange: defineSyscall({
    args: { fd: required(arg.descriptor), to: optional(arg.descriptor, -1), flags: optional(arg.flags({ O_CLOEXEC })) },
    run(thread: Thread, args) {
      const { files } = thread.process;
      for (const fd of files.within(args.fd, args.to < 0 ? Number.POSITIVE_INFINITY : args.to)) {
        if (hasFlag(args, O_CLOEXEC)) fcntl(thread, { ...args, fd, what: 'setfd', target: 0 });
        else files.close(fd);
      }
      return 0;
    },
  }),

  dup: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: ({ process }: Thread, { fd }) => duplicate(process, fd, 0, false),
  }),

  dup2: defineSyscall({
    args: { fd: required(arg.descriptor), to: required(arg.descriptor), flags: optional(arg.flags({ O_CLOEXEC })) },
    run({ process }: Thread, args) {
      const { fd, to } = args;
      const old = process.files.get(fd);
      if (!old || to < 0 || to >= process.limits.nofile.soft) return 'EBADF';
      return fd === to ? to : process.files.install(to, old.file, hasFlag(args, O_CLOEXEC));
    },
  }),

  fcntl: defineSyscall({ args: FCNTL_ARGS, run: fcntl }),

  read: defineSyscall({
    args: { ...TRANSFER_ARGS, durationNs: optional(arg.duration) },
    run: (thread: Thread, args) => transfer(thread, 'read', args, '', args.durationNs),
  }),
  write: defineSyscall({
    args: { ...TRANSFER_ARGS, path: optional(arg.text, '') },
    run: (thread: Thread, args) => transfer(thread, 'write', args, args.path),
  }),
};
