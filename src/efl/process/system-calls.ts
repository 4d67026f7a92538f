// How the library makes the kernel's system calls.

import { MAX_VIRTUAL_NS } from '../../base/limits.ts';
import { SECOND } from '../../base/units.ts';
import type { Blocking } from '../../kernel/common/sleep.ts';
import type { ArgumentList, Errno, Outcome } from '../../kernel/common/syscall.ts';
import { awaited } from '../../kernel/fs/outcome.ts';
import type { CallContext } from '../../kernel/subsystems.ts';
import { type ArgumentsOf, type ResultOf, SYSCALLS, type SyscallName } from '../../kernel/syscalls.ts';
import { chargeTrap } from '../../kernel/trap.ts';

/** The part of a library procedure that runs in the kernel. If a handler runs before it begins, it is dropped. */
export type KernelWork = (context: CallContext) => Outcome<number | Errno>;

const defaultsOf = (args: ArgumentList): object =>
  Object.fromEntries(Object.entries(args).map(([name, { fallback }]) => [name, fallback]));
const DEFAULTS = new Map(Object.entries(SYSCALLS).map(([name, { args }]) => [name, defaultsOf(args)]));

/** Pays for a trap, and makes the call. The arguments that are left out have their defaults. */
export function* syscall<Name extends SyscallName>(
  context: CallContext,
  name: Name,
  args: Partial<ArgumentsOf<Name>> = {},
): Blocking<ResultOf<Name>> {
  chargeTrap(context.host, 0);
  const run = SYSCALLS[name].run as (context: CallContext, args: object) => Outcome<ResultOf<Name>>;
  return yield* awaited(run(context, { ...DEFAULTS.get(name), ...args }));
}

/** The work of one system call. A result that is a record counts as zero. */
export const oneCall = <Name extends SyscallName>(name: Name, args?: Partial<ArgumentsOf<Name>>): KernelWork =>
  function* (context) {
    const result = yield* syscall(context, name, args);
    return typeof result === 'object' ? 0 : (result as number | Errno);
  };

/** A longer time than the machine can run for is as good as any other. */
export const toNs = (seconds: number): number =>
  Math.min(Math.round(seconds * SECOND) || Math.sign(seconds), 2 * MAX_VIRTUAL_NS);

/** The numbers that 4.4BSD gives the errors that the library can meet. */
// biome-ignore format: several to a row
const ERROR_NUMBERS: Partial<Record<Errno, number>> = {
  EPERM: 1, ENOENT: 2, ESRCH: 3, EINTR: 4, EIO: 5, ENXIO: 6, EBADF: 9, ECHILD: 10, ENOMEM: 12, EACCES: 13, EBUSY: 16,
  EEXIST: 17, ENOTDIR: 20, EISDIR: 21, EINVAL: 22, ENFILE: 23, EMFILE: 24, EFBIG: 27, ENOSPC: 28, ESPIPE: 29, EROFS: 30,
  EPIPE: 32, EAGAIN: 35, ENOTSOCK: 38, EOPNOTSUPP: 45, EADDRINUSE: 48, ECONNABORTED: 53, ECONNRESET: 54, ENOBUFS: 55,
  ENOTCONN: 57, ETIMEDOUT: 60, ECONNREFUSED: 61, ENAMETOOLONG: 63, EDQUOT: 69, ESTALE: 70,
};
const EIO = 5;

export const errorNumber = (error: Errno): number => ERROR_NUMBERS[error] ?? EIO;
