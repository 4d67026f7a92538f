import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { createsThread } from '../../../trace/step.ts';
import { DESCRIPTOR_CALLS } from './descriptor-calls.ts';
import { EVENT_CALLS } from './event-calls.ts';
import { FILE_CALLS } from './file-calls.ts';
import { FUTEX_CALLS } from './futex-calls.ts';
import { MEMORY_CALLS } from './memory-calls.ts';
import { PROCESS_CALLS } from './process-calls.ts';
import { PROCESS_DESCRIPTOR_CALLS } from './process-descriptor-calls.ts';
import { QUERY_CALLS } from './query-calls.ts';
import { SIGNAL_CALLS } from './signal-calls.ts';
import { SOCKET_CALLS } from './socket-calls.ts';
import type { ParsedCall } from './syntax.ts';
import { TRANSFER_CALLS } from './transfer-calls.ts';
import { withResult } from './translation.ts';

const CALLS = new Map(
  [
    PROCESS_CALLS,
    SIGNAL_CALLS,
    DESCRIPTOR_CALLS,
    EVENT_CALLS,
    TRANSFER_CALLS,
    FILE_CALLS,
    SOCKET_CALLS,
    MEMORY_CALLS,
    FUTEX_CALLS,
    QUERY_CALLS,
    PROCESS_DESCRIPTOR_CALLS,
  ]
    .flatMap((table) => Object.entries(table))
    .flatMap(([names, translation]) => names.split(/\s+/).map((name) => [name, translation] as const)),
);
/** These calls do their work without ever returning. */
const NO_RETURN = /^(?:_?exit|exit_group|(?:rt_)?sigreturn)$/;
const NUMBERS = ['fd', 'to', 'target', 'signal', 'status', 'action', 'nice', 'durationNs'] as const;

/**
 * Maps a Linux call onto the BSD kernel by its name. One with no counterpart becomes `other`. Returns undefined for a
 * call that the end of its process cut off.
 */
export function translate(call: ParsedCall): TracedCall | undefined {
  const { name, errno, interrupted } = call;
  if (Number.isNaN(call.value) && !errno && !NO_RETURN.test(name)) return undefined;
  // Linux never ran a call whose result strace injected, that had a bad pointer, or that it is about to begin again.
  const wasRun = !call.remark.includes('(INJECTED)') && errno !== 'EFAULT' && errno !== 'ERESTARTNOINTR';
  const step = (wasRun && CALLS.get(name)?.(call)) || { op: 'other', what: name, waits: name === 'restart_syscall' };
  if (interrupted) return amend(step, { interrupted });
  return step.op === 'other' ? withResult(call, step) : step;
}

/** Returns the name of an argument that should have been a number and was not. */
export function unreadableArgument(call: TracedCall): string | undefined {
  for (const name of NUMBERS) if (Number.isNaN(call[name])) return name;
  if (createsThread(call.op) && !(Number.isSafeInteger(call.child) && Number(call.child) > 0)) return "child's pid";
  return call.values?.some(Number.isNaN) ? 'value' : undefined;
}

/** Arguments that strace always names, as -X raw and -X verbose print them. One of these comes early in any log. */
const NUMBERED = new Map([
  ['mmap', /^\w+, \d+, 0x[1-7]\b/],
  ['mmap2', /^\w+, \d+, 0x[1-7]\b/],
  ['clone', /\bflags=0x[\da-f]+(?:,|\|\d| \/\* CLONE_[A-Z])/],
  ['clone3', /^\{flags=0x[\da-f]+(?:,| \/\* CLONE_[A-Z])/],
  ['rt_sigaction', /^(?:[1-9]|[12]\d)\b/],
  ['rt_sigprocmask', /^(?:0|0x[12]|[12])(?:,| \/\* SIG_[A-Z])/],
]);

/** Whether a call has numbers for its constants. Flags are found by their names, so such a log would be misread. */
export function hasRawConstants({ name, text }: ParsedCall): boolean {
  return NUMBERED.get(name)?.test(text) ?? false;
}
