// The library's procedures on files, pipes and sockets.

import { MAX_EFL_DESCRIPTORS } from '../../base/limits.ts';
import type { Blocking } from '../../kernel/common/sleep.ts';
import type { Errno } from '../../kernel/common/syscall.ts';
import { O_APPEND, O_RDONLY, O_RDWR, O_WRONLY } from '../../kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../kernel/fs/open.ts';
import { MAX_PORT } from '../../kernel/ipc/ports.ts';
import type { CallContext } from '../../kernel/subsystems.ts';
import type { LibraryProcedure } from './procedure.ts';
import { type KernelWork, oneCall, syscall, toNs } from './system-calls.ts';
import { openPath, presumeAbsent, readBytes, writeBytes } from './transfers.ts';

const OPEN_MODES = [O_RDONLY, O_WRONLY, O_RDWR, O_WRONLY | O_APPEND];
const ORIGINS = ['set', 'current', 'end'] as const;
const MAX_INTEGER = 2 ** 31 - 1;
const BACKLOG = 128;

type SocketSetup = (context: CallContext, fd: number, path: string) => Blocking<number | Errno>;

/** Makes a TCP socket for a port of this machine, and closes it again if it cannot be set up. */
function openSocket(port: number, setUp: SocketSetup): KernelWork | Errno {
  if (port < 1 || port > MAX_PORT) return 'EINVAL';
  return function* (context) {
    const fd = yield* syscall(context, 'socket', { what: 'tcp' });
    if (typeof fd === 'string') return fd;
    const error = yield* setUp(context, fd, `localhost:${port}`);
    if (error) yield* syscall(context, 'close', { fd });
    return error || fd;
  };
}

export const DESCRIPTOR_PROCEDURES = {
  open(args) {
    const path = args.text(0);
    const flags = OPEN_MODES[args.integer(1)];
    return flags === undefined ? 'EINVAL' : (context) => openPath(context, path, flags);
  },

  creat(args) {
    const path = args.text(0);
    return (context) => openPath(context, path, O_RDWR | O_CREAT | O_TRUNC);
  },

  unlink(args) {
    const path = args.text(0);
    return function* (context) {
      yield* presumeAbsent(context, path);
      return yield* syscall(context, 'unlink', { path });
    };
  },

  pipe(args) {
    const ends = args.integerDestination(0, 2);
    return function* (context) {
      const fds = yield* syscall(context, 'pipe');
      if (typeof fds === 'string') return fds;
      ends.storeIntegers(...fds);
      return 0;
    };
  },

  close: (args) => oneCall('close', { fd: args.integer(0) }),
  dup: (args) => oneCall('dup', { fd: args.integer(0) }),
  dup2: (args) => oneCall('dup2', { fd: args.integer(0), to: args.integer(1) }),

  lseek(args) {
    const [fd, distance, what] = [args.integer(0), args.integer(1), ORIGINS[args.integer(2)]];
    if (!what) return 'EINVAL';
    return function* (context) {
      const offset = yield* syscall(context, 'lseek', { fd, values: [distance], what });
      return typeof offset === 'number' && offset > MAX_INTEGER ? 'EINVAL' : offset;
    };
  },

  fdread(args) {
    const fd = args.integer(0);
    const buffer = args.destination(1, args.integer(2));
    return function* (context) {
      const bytes = yield* readBytes(context, fd, buffer.length);
      if (typeof bytes === 'string') return bytes;
      buffer.store(bytes);
      return bytes.length;
    };
  },

  fdwrite(args, { job }) {
    const fd = args.integer(0);
    const bytes = args.bytes(1, args.integer(2));
    job.steps += bytes.length;
    return (context) => writeBytes(context, fd, bytes);
  },

  fdselect(args) {
    const [count, seconds] = [args.integer(1), args.number(2)];
    if (count > MAX_EFL_DESCRIPTORS) return 'EINVAL';
    const fds = args.integers(0, count);
    const durationNs = seconds >= 0 ? toNs(seconds) : undefined;
    return function* (context) {
      const ready = yield* syscall(context, 'select', { reads: fds.filter((fd) => fd >= 0), durationNs });
      return typeof ready === 'string' ? ready : fds.indexOf(ready.reads[0]) + 1;
    };
  },

  fdunit(args, { io }) {
    const [unit, fd] = [args.integer(0), args.integer(1)];
    if (unit < 0) return 'EINVAL';
    if (fd < 0) io.disconnect(unit);
    else io.connect(unit, fd);
    return 0;
  },

  listen: (args) =>
    openSocket(args.integer(0), function* (context, fd, path) {
      const error = yield* syscall(context, 'bind', { fd, path });
      return error || (yield* syscall(context, 'listen', { fd, count: BACKLOG }));
    }),

  connect: (args) => openSocket(args.integer(0), (context, fd, path) => syscall(context, 'connect', { fd, path })),
  accept: (args) => oneCall('accept', { fd: args.integer(0) }),
  shutdown: (args) => oneCall('shutdown', { fd: args.integer(0), what: 'write' }),
} satisfies Record<string, LibraryProcedure>;
