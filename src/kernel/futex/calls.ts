// The system calls on futexes, and the store with which a program changes a futex's word.

import { type ArgumentValues, arg, type Errno, hasFlag, optional, syscallDefiner } from '../common/syscall.ts';
import { ANY_BIT, type Futex, type FutexProcess, type FutexTable, type WaiterFilter } from './table.ts';

export interface FutexContext {
  readonly host: { readonly futexes: FutexTable; readonly machine: { readonly clock: { readonly nowNs: number } } };
  readonly thread: { readonly id: number };
  readonly process: FutexProcess;
}

const futexCall = syscallDefiner<FutexContext>();

const FUTEX_PRIVATE = 1;
/** The duration is a deadline, counted from the start of the run. */
const FUTEX_ABSOLUTE = 2;
export const FUTEX_WORD_BYTES = 4;

/** A ticket names a word by number, for a program whose stores to the word at the address are not known. */
export const TICKET_ARGS = { ticket: optional(arg.unsigned, 0) };
const WORD_ARGS = { address: arg.address, ...TICKET_ARGS };
const FUTEX_ARGS = { ...WORD_ARGS, flags: optional(arg.flags({ FUTEX_PRIVATE })) };
const TIMED_ARGS = {
  ...WORD_ARGS,
  flags: optional(arg.flags({ FUTEX_PRIVATE, FUTEX_ABSOLUTE })),
  durationNs: optional(arg.duration),
};
const BITSET_ARGS = { bitset: optional(arg.unsigned, ANY_BIT) };
const COUNT_ARGS = { count: optional(arg.unsigned, 1) };
const SECOND_FUTEX_ARGS = { newAddress: arg.address, newCount: optional(arg.unsigned, 1) };

const CHANGES = {
  set: (_: number, operand: number) => operand,
  add: (old: number, operand: number) => old + operand,
  or: (old: number, operand: number) => old | operand,
  andn: (old: number, operand: number) => old & ~operand,
  xor: (old: number, operand: number) => old ^ operand,
};
/** Whether a test holds, given the old value minus the one that it is compared with. */
const TESTS = {
  eq: (difference: number) => difference === 0,
  ne: (difference: number) => difference !== 0,
  lt: (difference: number) => difference < 0,
  le: (difference: number) => difference <= 0,
  gt: (difference: number) => difference > 0,
  ge: (difference: number) => difference >= 0,
};
const oneOfKeys = <Word extends string>(table: Record<Word, unknown>) => arg.oneOf(Object.keys(table) as Word[]);
const CHANGE_ARGS = { what: optional(oneOfKeys(CHANGES), 'set'), value: optional(arg.integer, 0) };

/** Changes a word of 32 bits, and returns its old value. */
function change(futex: Futex, { what, value }: ArgumentValues<typeof CHANGE_ARGS>): number {
  const old = futex.value;
  futex.value = CHANGES[what](old, value) | 0;
  return old;
}

type FutexArguments = ArgumentValues<typeof WORD_ARGS> & { flags?: number; bitset?: number; newAddress?: number };

/** Runs a call on the futex that its arguments name, unless they are invalid. */
function withFutex<Value>(
  { host, process }: FutexContext,
  args: FutexArguments,
  run: (futex: Futex, filter: WaiterFilter) => Value,
): Value | Errno {
  const { address, newAddress = 0, bitset = ANY_BIT, ticket } = args;
  if (address % FUTEX_WORD_BYTES !== 0 || newAddress % FUTEX_WORD_BYTES !== 0 || (bitset | 0) === 0) return 'EINVAL';
  const privateTo = hasFlag(args, FUTEX_PRIVATE) ? process.space : undefined;
  return run(host.futexes.find(process, address, ticket), { privateTo, bitset });
}

function deadlineOf({ host }: FutexContext, args: ArgumentValues<typeof TIMED_ARGS>): number | undefined {
  if (args.durationNs === undefined) return undefined;
  return args.durationNs + (hasFlag(args, FUTEX_ABSOLUTE) ? 0 : host.machine.clock.nowNs);
}

export const futexCalls = {
  /** Changes a word as an atomic instruction would, and returns its old value. */
  futexstore: futexCall({ ...WORD_ARGS, ...CHANGE_ARGS }, (context, args) =>
    withFutex(context, args, (futex) => change(futex, args)),
  ),

  /** Sleeps if the word has the value, and otherwise fails with EAGAIN. */
  futexwait: futexCall({ ...TIMED_ARGS, ...BITSET_ARGS, value: CHANGE_ARGS.value }, (context, args) =>
    withFutex(context, args, (futex, filter) =>
      futex.wait(context.thread.id, filter, () => futex.value === (args.value | 0), deadlineOf(context, args)),
    ),
  ),

  /** Returns how many threads it woke. As on Linux, a count of zero still wakes one. */
  futexwake: futexCall({ ...FUTEX_ARGS, ...BITSET_ARGS, ...COUNT_ARGS }, (context, args) =>
    withFutex(context, args, (futex, filter) => futex.wake(filter, args.count || 1).length),
  ),

  /** Wakes `count` sleepers, moves `newCount` more to `newAddress`, and returns the sum. A value is tested first. */
  futexrequeue: futexCall(
    { ...FUTEX_ARGS, ...COUNT_ARGS, ...SECOND_FUTEX_ARGS, value: optional(arg.integer) },
    (context, args) =>
      withFutex(context, args, (futex, filter) => {
        if (args.value !== undefined && futex.value !== (args.value | 0)) return 'EAGAIN';
        const target = context.host.futexes.find(context.process, args.newAddress);
        return futex.wake(filter, args.count).length + futex.requeue(filter, args.newCount, target);
      }),
  ),

  /**
   * Changes the word at `newAddress`, and wakes `count` sleepers at `address`. If the old value passes the test against
   * `operand`, it also wakes `newCount` at `newAddress`. Returns the sum.
   */
  futexwakeop: futexCall(
    {
      ...FUTEX_ARGS,
      ...COUNT_ARGS,
      ...SECOND_FUTEX_ARGS,
      ...CHANGE_ARGS,
      test: optional(oneOfKeys(TESTS), 'eq'),
      operand: optional(arg.integer, 0),
    },
    (context, args) =>
      withFutex(context, args, (futex, filter) => {
        const second = context.host.futexes.find(context.process, args.newAddress);
        const passes = TESTS[args.test](change(second, args) - args.operand);
        const woken = futex.wake(filter, args.count || 1).length;
        return woken + (passes ? second.wake(filter, args.newCount || 1).length : 0);
      }),
  ),

  /** Locks a mutex whose word is zero or its owner's id, like FUTEX_LOCK_PI. The owner does not inherit any priority. */
  futexlock: futexCall(TIMED_ARGS, (context, args) =>
    withFutex(context, args, function* (futex, filter) {
      const { id } = context.thread;
      if (futex.value === id) return 'EDEADLK';
      const result = yield* futex.wait(id, filter, () => futex.value !== 0, deadlineOf(context, args));
      if (result !== 'EAGAIN') return result;
      futex.value = id;
      return 0;
    }),
  ),

  /** Hands the mutex to the thread that has waited longest, if there is one. */
  futexunlock: futexCall(FUTEX_ARGS, (context, args) =>
    withFutex(context, args, (futex, filter) => {
      if (futex.value !== context.thread.id) return 'EPERM';
      futex.value = futex.wake(filter, 1)[0] ?? 0;
      return 0;
    }),
  ),

  /** The caller's exit will clear this word and wake one of its sleepers, unless the address is zero. Returns its id. */
  settidaddress: futexCall(WORD_ARGS, ({ host: { futexes }, thread, process }, { address, ticket }) => {
    futexes.clearAtExit(thread, address === 0 ? undefined : futexes.find(process, address, ticket));
    return thread.id;
  }),
};
