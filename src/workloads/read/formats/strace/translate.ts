import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { createsThread } from '../../../trace/step.ts';
import { ATTRIBUTE_CALLS } from './attribute-calls.ts';
import { DEBUGGING_CALLS } from './debugging-calls.ts';
import { DESCRIPTOR_CALLS } from './descriptor-calls.ts';
import { EVENT_CALLS } from './event-calls.ts';
import { FILE_CALLS } from './file-calls.ts';
import { FUTEX_CALLS } from './futex-calls.ts';
import { MEMORY_CALLS } from './memory-calls.ts';
import { interpreterIn, PROCESS_CALLS } from './process-calls.ts';
import { PROCESS_DESCRIPTOR_CALLS } from './process-descriptor-calls.ts';
import { QUERY_CALLS } from './query-calls.ts';
import { QUOTA_CALLS } from './quota-calls.ts';
import { SIGNAL_CALLS } from './signal-calls.ts';
import { SOCKET_CALLS } from './socket-calls.ts';
import type { ParsedCall } from './syntax.ts';
import { SYSTEM_CALLS } from './system-calls.ts';
import { TRANSFER_CALLS } from './transfer-calls.ts';
import { withResult } from './translation.ts';

const CALLS = new Map(
  [
    PROCESS_CALLS,
    DEBUGGING_CALLS,
    SIGNAL_CALLS,
    DESCRIPTOR_CALLS,
    EVENT_CALLS,
    TRANSFER_CALLS,
    FILE_CALLS,
    ATTRIBUTE_CALLS,
    SOCKET_CALLS,
    MEMORY_CALLS,
    FUTEX_CALLS,
    QUERY_CALLS,
    QUOTA_CALLS,
    SYSTEM_CALLS,
    PROCESS_DESCRIPTOR_CALLS,
  ]
    .flatMap((table) => Object.entries(table))
    .flatMap(([names, translation]) => names.split(/\s+/).map((name) => [name, translation] as const)),
);
/** These calls wait. They are newer than many versions of strace, which show only their numbers. */
const WAITS =
  /^(?:restart_syscall|(?:syscall|SYS)_(?:4(?:07|13|14|16|17|18|19|20|21|22|41|49)|0x1(?:97|9d|9e|a[0-6]|b9|c1)))$/;
/** These calls do their work without ever returning. */
const NO_RETURN = /^(?:_?exit|exit_group|reboot|(?:rt_)?sigreturn)$/;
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
  const step = (wasRun && CALLS.get(name)?.(call)) || { op: 'other', what: name, waits: WAITS.test(name) };
  if (interrupted) return amend(step, { interrupted });
  if (step.op === 'read' && call.text.includes(', "#!')) return amend(step, { interpreter: interpreterIn(call) });
  return step.op === 'other' ? withResult(call, step) : step;
}

/** Returns the name of an argument that should have been a number and was not. */
export function unreadableArgument(call: TracedCall): string | undefined {
  for (const name of NUMBERS) if (Number.isNaN(call[name])) return name;
  if (createsThread(call.op) && !(Number.isSafeInteger(call.child) && Number(call.child) > 0)) return "child's pid";
  return call.values?.some(Number.isNaN) ? 'value' : undefined;
}
