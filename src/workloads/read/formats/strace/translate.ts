import { amend, type Sighting } from '../../../order/sighting.ts';
import { createsThread } from '../../../trace/step.ts';
import { DESCRIPTOR_CALLS } from './descriptor-calls.ts';
import { FILE_CALLS } from './file-calls.ts';
import { MEMORY_CALLS } from './memory-calls.ts';
import { PROCESS_CALLS } from './process-calls.ts';
import { SIGNAL_CALLS } from './signal-calls.ts';
import { SOCKET_CALLS } from './socket-calls.ts';
import type { Returned } from './syntax.ts';
import { TRANSFER_CALLS } from './transfer-calls.ts';
import type { Translation } from './translation.ts';

const CALLS = new Map<string, Translation>(
  Object.entries({
    ...PROCESS_CALLS,
    ...SIGNAL_CALLS,
    ...DESCRIPTOR_CALLS,
    ...TRANSFER_CALLS,
    ...FILE_CALLS,
    ...SOCKET_CALLS,
    ...MEMORY_CALLS,
  }),
);
/** These do their work without ever returning. */
const NO_RETURN = /^(?:_?exit|exit_group|(?:rt_)?sigreturn)$/;
const NUMBERS = ['fd', 'to', 'target', 'signal', 'status', 'action', 'nice', 'durationNs'] as const;

/** Maps Linux calls onto the BSD kernel by name. One with no counterpart becomes `other`. */
export class Translator {
  private readonly unmodelled = new Map<string, Sighting>();

  /** Undefined for a call that the end of its process cut off. */
  translate(call: Returned): Sighting | undefined {
    const { name, interrupted } = call;
    if (Number.isNaN(call.value) && !call.errno && !NO_RETURN.test(name)) return undefined;
    if (!this.unmodelled.has(name))
      this.unmodelled.set(name, { op: 'other', what: name, waits: name === 'restart_syscall' });
    const seen = CALLS.get(name)?.(call) ?? (this.unmodelled.get(name) as Sighting);
    return interrupted ? amend(seen, { interrupted }) : seen;
  }
}

/** The name of an argument that should have been a number and was not. */
export function unreadable(seen: Sighting): string | undefined {
  for (const name of NUMBERS) if (Number.isNaN(seen[name])) return name;
  if (createsThread(seen.op) && !(Number.isSafeInteger(seen.child) && Number(seen.child) > 0)) return "child's pid";
  return seen.values?.some(Number.isNaN) ? 'value' : undefined;
}
