// Linux's futex calls. A log shows no stores, so order/futexes/ decides what each wait finds in its word.

import { FUTEX_WORD_BYTES } from '../../../../kernel/futex/calls.ts';
import { ANY_BIT } from '../../../../kernel/futex/table.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import { type ParsedCall, timespecNs } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation } from './translation.ts';

/** The errors that depend only on a futex's word and on time. */
const OWN_ERRORS = /^E(?:AGAIN|TIMEDOUT)$/;

/** Linux's operations, by their numbers, and the flags that may be added to them. */
const COMMANDS =
  'WAIT WAKE FD REQUEUE CMP_REQUEUE WAKE_OP LOCK_PI UNLOCK_PI TRYLOCK_PI WAIT_BITSET WAKE_BITSET WAIT_REQUEUE_PI CMP_REQUEUE_PI LOCK_PI2'.split(
    ' ',
  );
const [PRIVATE_FLAG, CLOCK_REALTIME] = [0x80, 0x100];

/** The name of the operation. An old version of strace has only a number for most of them. */
function operationOf(call: ParsedCall): string {
  const [, text = ''] = call.args;
  if (text[0] === 'F') return text;
  const number = call.number(1);
  const command = COMMANDS[number & ~(PRIVATE_FLAG | CLOCK_REALTIME)];
  if (Number.isNaN(number) || !command) return '';
  return `FUTEX_${command}${number & PRIVATE_FLAG ? '_PRIVATE' : ''}${number & CLOCK_REALTIME ? '|FUTEX_CLOCK_REALTIME' : ''}`;
}

function bitsetOf({ args }: ParsedCall): number {
  const bitset = Number(args.at(-1));
  return Number.isNaN(bitset) ? ANY_BIT : bitset;
}

/** Only FUTEX_WAIT takes a relative timeout. The others take a deadline, on the clock that their name or a flag says. */
function timeoutOf(call: ParsedCall, command: string, index: number): Partial<TracedCall> {
  const ns = timespecNs(call.args[index]);
  if (command === 'WAIT' && ns !== undefined) return { durationNs: ns };
  if (!/^(?:\{|0x)/.test(call.args[index] ?? '')) return {};
  const isRealTime = command === 'LOCK_PI' || operationOf(call).includes('FUTEX_CLOCK_REALTIME');
  return { deadline: { clock: isRealTime ? 'real' : 'monotonic', ns } };
}

function stepOf(call: ParsedCall, command: string): TracedCall | undefined {
  const count = Math.max(0, call.number(2));
  const second = () => ({ newCount: Math.max(0, call.number(3)), newAddress: call.number(4) });
  const bitset = command.endsWith('BITSET') ? bitsetOf(call) : undefined;
  switch (command) {
    case 'WAIT':
    case 'WAIT_BITSET':
    case 'WAIT_REQUEUE_PI':
      return { op: 'futexwait', value: call.number(2) || 0, bitset, ...timeoutOf(call, command, 3) };
    case 'WAKE':
    case 'WAKE_BITSET':
      return { op: 'futexwake', count: count || 1, bitset };
    case 'REQUEUE':
    case 'CMP_REQUEUE':
    case 'CMP_REQUEUE_PI':
      return { op: 'futexrequeue', count, ...second() };
    case 'WAKE_OP':
      return { op: 'futexwakeop', count: count || 1, ...second() };
    // A log shows only the contended uses of a mutex, so those are a wait and a wake that tells no count.
    case 'LOCK_PI':
    case 'LOCK_PI2':
      return { op: 'futexwait', ...timeoutOf(call, command, 2) };
    case 'UNLOCK_PI':
      return { op: 'futexwake', count: 1, result: call.errno ?? ANY_SUCCESS };
    default:
      return undefined;
  }
}

const futex: Translation = (call) => {
  const [, command = '', isPrivate] = /^FUTEX_(\w+?)(_PRIVATE)?(?:\||$)/.exec(operationOf(call)) ?? [];
  const step = stepOf(call, command);
  const address = call.number(0);
  if (!step || ![address, step.newAddress ?? 0, step.count ?? 0, step.newCount ?? 0].every(Number.isSafeInteger))
    return undefined;
  const isInvalid = address % FUTEX_WORD_BYTES !== 0 || step.bitset === 0;
  if (call.errno && !call.interrupted && !OWN_ERRORS.test(call.errno) && !isInvalid) return undefined;
  return amend(step, { address, isPrivateFutex: isPrivate !== undefined, result: step.result ?? call.outcome });
};

export const FUTEX_CALLS: CallTable = {
  'futex futex_time64': futex,
  'futex_waitv futex_wait': (call) => ({ op: 'other', what: call.name, waits: true }),
  set_tid_address: ifSucceeded((call) => ({ op: 'settidaddress', address: call.number(0) || 0 })),
};
