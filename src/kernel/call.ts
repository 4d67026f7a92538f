import type { Thread } from './proc/thread.ts';
import type { Blocking } from './sleep.ts';

/** The arguments of a system call. Like registers, each serves many calls; a call reads only those that it lists. */
export interface Arguments {
  /** The id for a new process or thread, or the child to wait for. */
  child: number;
  /** A process; zero is the caller, and a negative number is a process group, as in kill(2). */
  target: number;
  status: number;
  nice: number;
  /** A file, or a socket's address; and the second name of a link or a rename. */
  path: string;
  newPath: string;
  /** A file's permissions. */
  mode: number | undefined;
  /** Which of a call's variants is meant, such as `setfd` or `nofile`. */
  what: string;
  signal: number;
  /** SIG_DFL, SIG_IGN, or a handler's address. Undefined leaves the action as it is. */
  action: number | undefined;
  /** A set of signals. Undefined leaves a mask as it is. */
  mask: number | undefined;
  /** Undefined is none, except where a call has defaults of its own. */
  flags: number | undefined;
  fd: number;
  /** A second descriptor, or the least one to use. */
  to: number;
  size: number;
  address: number;
  /** For a read or a write, undefined is the file's own offset. */
  offset: number | undefined;
  count: number;
  values: readonly number[];
  /** The descriptors that select waits to read, and to write. */
  reads: readonly number[];
  writes: readonly number[];
  durationNs: number | undefined;
  intervalNs: number;
}

export const NO_ARGUMENTS: Readonly<Arguments> = {
  child: 0,
  target: 0,
  status: 0,
  nice: 0,
  path: '',
  newPath: '',
  mode: undefined,
  what: '',
  signal: 0,
  action: undefined,
  mask: undefined,
  flags: undefined,
  fd: -1,
  to: -1,
  size: 0,
  address: 0,
  offset: undefined,
  count: 1,
  values: [],
  reads: [],
  writes: [],
  durationNs: undefined,
  intervalNs: 0,
};

/** ERESTART is the kernel's own: a signal broke into a call that can be made again. */
export type Errno =
  | 'EACCES'
  | 'EADDRINUSE'
  | 'EAGAIN'
  | 'EBADF'
  | 'EBUSY'
  | 'ECHILD'
  | 'ECONNREFUSED'
  | 'EDESTADDRREQ'
  | 'EEXIST'
  | 'EFBIG'
  | 'EINTR'
  | 'EINVAL'
  | 'EIO'
  | 'EISCONN'
  | 'EISDIR'
  | 'ELOOP'
  | 'EMFILE'
  | 'EMSGSIZE'
  | 'ENAMETOOLONG'
  | 'ENETUNREACH'
  | 'ENFILE'
  | 'ENOBUFS'
  | 'ENOENT'
  | 'ENOMEM'
  | 'ENOSPC'
  | 'ENOTCONN'
  | 'ENOTDIR'
  | 'ENOTEMPTY'
  | 'ENOTSOCK'
  | 'ENOTTY'
  | 'ENXIO'
  | 'EOPNOTSUPP'
  | 'EPERM'
  | 'EPIPE'
  | 'EPROTOTYPE'
  | 'ERESTART'
  | 'ESPIPE'
  | 'ESRCH'
  | 'ETIMEDOUT'
  | 'EXDEV';

/** What a call gives: a number, an error, or a record of its own kind. */
export type Result = number | Errno | object;

/** One entry of the system-call table. */
export interface Syscall {
  /** The arguments that must be given, and those that may be. */
  readonly needs?: readonly (keyof Arguments)[];
  readonly takes?: readonly (keyof Arguments)[];
  /** The names of its flags, and the words that `what` can be. */
  readonly flags?: Readonly<Record<string, number>>;
  readonly words?: readonly string[];
  /** It stands for something that the world outside does, or did before the workload, so it is always assumed. */
  readonly outside?: true;
  run(thread: Thread, args: Readonly<Arguments>): Result | Blocking<Result>;
}

export function hasFlag({ flags = 0 }: Pick<Arguments, 'flags'>, flag: number): boolean {
  return (flags & flag) !== 0;
}
