// What a system call is made of: typed arguments, a result or an error, and a function that runs it.

import type { Blocking } from './sleep.ts';

type NumberKind = 'integer' | 'unsigned' | 'address' | 'duration' | 'mode' | 'nice' | 'flags';
/** What an argument means. Whoever reads or prints arguments chooses a notation by this. */
export type ArgumentKind =
  NumberKind | 'signal' | 'signalSet' | 'handler' | 'text' | 'characters' | 'word' | 'integers';

export interface Argument<Value = unknown> {
  readonly kind: ArgumentKind;
  readonly required: boolean;
  /** The value that the call receives if its caller gives none. */
  readonly fallback: Value;
  /** The bits of a `flags` argument, by name. */
  readonly flags?: Readonly<Record<string, number>>;
  /** The values that a `word` argument can have. */
  readonly words?: readonly string[];
}

/** The arguments that one call declares, by name. */
export type ArgumentList = Readonly<Record<string, Argument>>;

/** The values that a call with these arguments receives. */
export type ArgumentValues<List extends ArgumentList> = { readonly [Name in keyof List]: List[Name]['fallback'] };

const numeric = (kind: ArgumentKind, fallback = 0): Argument<number> => ({ kind, required: true, fallback });

/** The types of arguments. Each is required, unless it is wrapped in `optional`. */
export const arg = {
  integer: numeric('integer'),
  unsigned: numeric('unsigned'),
  descriptor: numeric('integer', -1),
  address: numeric('address'),
  /** A length of time, in nanoseconds. */
  duration: numeric('duration'),
  /** A file's permission bits. */
  mode: numeric('mode'),
  nice: numeric('nice'),
  signal: numeric('signal'),
  signalSet: numeric('signalSet'),
  /** SIG_DFL, SIG_IGN, or the address of a signal handler. */
  handler: numeric('handler'),
  text: { kind: 'text', required: true, fallback: '' } as Argument<string>,
  /** Bytes for a terminal, as a string with one character for each. */
  characters: { kind: 'characters', required: true, fallback: '' } as Argument<string>,
  integers: { kind: 'integers', required: true, fallback: [] } as Argument<readonly number[]>,
  flags: (flags: Readonly<Record<string, number>>): Argument<number> => ({ ...numeric('flags'), flags }),
  oneOf: <const Word extends string>(words: readonly Word[]): Argument<Word> => ({
    kind: 'word',
    required: true,
    fallback: words[0],
    words,
  }),
};

/** An argument that the caller may leave out. The call then receives `fallback`, or undefined if there is none. */
export function optional<Value>(type: Argument<Value>): Argument<Value | undefined>;
export function optional<Value>(type: Argument<Value>, fallback: NoInfer<Value>): Argument<Value>;
export function optional<Value>(type: Argument<Value>, fallback?: Value): Argument<Value | undefined> {
  return { ...type, fallback, required: false };
}

export function hasFlag({ flags = 0 }: { readonly flags?: number }, flag: number): boolean {
  return (flags & flag) !== 0;
}

/** ERESTART stays inside the kernel. It marks an interrupted call that can be made again. */
export type Interruption = 'EINTR' | 'ERESTART';
type GeneralError = 'EINVAL' | 'EPERM' | 'EACCES' | 'EAGAIN' | 'EBUSY' | 'ENOMEM' | 'EOPNOTSUPP' | 'ESRCH' | 'ECHILD';
type DescriptorError = 'EBADF' | 'EMFILE' | 'ENFILE' | 'ENOTTY' | 'ENOTSOCK' | 'ESPIPE' | 'ENXIO';
type PathError = 'ENOENT' | 'EEXIST' | 'ENOTDIR' | 'EISDIR' | 'ENOTEMPTY' | 'ELOOP' | 'ENAMETOOLONG' | 'EXDEV';
type TransferError =
  'EIO' | 'ENOSPC' | 'EDQUOT' | 'EFBIG' | 'EPIPE' | 'EMSGSIZE' | 'ENOBUFS' | 'ENOTCONN' | 'EDESTADDRREQ';
type ConnectionError = 'EADDRINUSE' | 'ECONNREFUSED' | 'EISCONN' | 'ENETUNREACH' | 'EPROTOTYPE' | 'ETIMEDOUT';
type ProtocolError = 'EINPROGRESS' | 'EALREADY' | 'ECONNRESET' | 'ECONNABORTED' | 'ENOPROTOOPT' | 'EPROTONOSUPPORT';
type MountError = 'EROFS' | 'ENODEV' | 'ESTALE' | 'ENOEXEC' | 'ETXTBSY' | 'ENOTBLK';
/** The errors that a system call can return. */
export type Errno =
  | Interruption
  | GeneralError
  | 'EDEADLK'
  | DescriptorError
  | PathError
  | MountError
  | TransferError
  | ConnectionError
  | ProtocolError;

/** The result of any system call: a number, an error, or a record. Each call has a narrower type of its own. */
export type Result = number | Errno | object;

/** What `run` returns: the result itself, or a generator of it if the call may have to sleep. */
export type Outcome<Value = Result> = Value | Blocking<Value>;

/** Any call that can run in this context. Whoever invokes it must pass the arguments that it declares. */
export interface AnySyscall<Context = never> {
  readonly run: (context: Context, args: never) => Outcome;
}

/**
 * Returns the function with which a subsystem defines its system calls. `Context` is what they need of their caller and
 * of the kernel. TypeScript infers what `run` receives from `args`, and the call's result from `run`.
 */
export const syscallDefiner =
  <Context>() =>
  <List extends ArgumentList, Returned extends Outcome>(
    args: List,
    run: (context: Context, args: ArgumentValues<List>) => Returned,
  ) => ({ args, run });
