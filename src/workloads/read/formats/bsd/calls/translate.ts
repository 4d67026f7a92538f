import { quote } from '../../../../../base/input-error.ts';
import type { Diagnostics } from '../../../../trace/diagnostics.ts';
import { unreadableArgument } from '../../strace/translate.ts';
import { BSD_ATTRIBUTE_CALLS } from './attributes.ts';
import type { BsdCall } from './call.ts';
import { LATER_ERROR } from './constants.ts';
import { BSD_EVENT_CALLS } from './events.ts';
import { BSD_FILE_CALLS } from './files.ts';
import { BSD_PROCESS_CALLS } from './processes.ts';
import { BSD_SIGNAL_CALLS } from './signals.ts';
import { BSD_SOCKET_CALLS } from './sockets.ts';
import { type BsdStep, unmodelledWait } from './step.ts';
import { BSD_SYSTEM_CALLS } from './system.ts';
import { BSD_THREAD_CALLS } from './threads.ts';

/** These calls can block, and the kernel has no counterpart for them. */
const WAITS = `waitid pdwait semop semtimedop msgrcv msgsnd ksem_wait ksem_timedwait kmq_timedreceive kmq_timedsend
  mq_receive mq_timedreceive mq_send mq_timedsend aio_suspend aio_waitcomplete thr_suspend kse_release umtx_lock
  recvmmsg sctp_generic_recvmsg connectat extaccept extconnect`;

const CALLS = new Map(
  [
    BSD_PROCESS_CALLS,
    BSD_THREAD_CALLS,
    BSD_SIGNAL_CALLS,
    BSD_FILE_CALLS,
    BSD_ATTRIBUTE_CALLS,
    BSD_SOCKET_CALLS,
    BSD_SYSTEM_CALLS,
    BSD_EVENT_CALLS,
    { [WAITS]: unmodelledWait },
  ].flatMap((table) =>
    Object.entries(table).flatMap(([names, translation]) =>
      names.split(/\s+/).map((name) => [name, translation] as const),
    ),
  ),
);

export const LINUX_EMULATION =
  "this log is of a Linux program under BSD's emulation, whose flags and errors kreplay does not read";

/** These calls do their work without ever returning. */
export const neverReturns = ({ name }: BsdCall): boolean => /^(?:exit|thr_exit|threxit|lwp_exit|reboot)$/.test(name);

/** Puts a call to the kernel by its name. One with no counterpart becomes `other`. Rejects a line that is damaged. */
export function translateBsdCall(call: BsdCall, diagnostics: Diagnostics): BsdStep {
  const { name, errno } = call;
  if (name.startsWith('linux_')) diagnostics.rejectFile(LINUX_EMULATION);
  // An old truss prints a sigreturn with the result of the call that the signal broke into.
  const isReturn = name === 'sigreturn';
  const wasRun = isReturn || (errno !== 'EFAULT' && errno !== LATER_ERROR);
  const step = (wasRun && CALLS.get(name)?.(call)) || { op: 'other', what: name };
  const unreadable = unreadableArgument(step.op === 'thread' ? { ...step, child: 1 } : step);
  if (unreadable)
    diagnostics.rejectLine(`cannot read the ${unreadable} in ${quote(`${name}(${call.args.join(',')})`)}`);
  if (!isReturn && (errno === 'EINTR' || errno === 'ERESTART')) return { ...step, interrupted: errno };
  return step.op === 'other' ? { ...step, result: call.outcome } : step;
}
