// Linux's calls on signalfds and pidfds, as steps of the BSD kernel.

import { O_CLOEXEC, O_NONBLOCK } from '../../../../kernel/descriptor/file.ts';
import { SIGINFO_BYTES } from '../../../../kernel/signal/signalfd.ts';
import { signalOfName, signalOfNumber } from '../../../order/linux-signals.ts';
import type { SignalInfo } from '../../../order/traced-call.ts';
import { maskIn } from './signal-calls.ts';
import { type ParsedCall, unescapeBytes } from './syntax.ts';
import { type CallTable, withResult } from './translation.ts';

/** A record begins with the signal's number, in four bytes. */
const RECORD_START = /^\d+, "(?:\\(?:x..|\d{1,3}|.)|[^\\])(?:\\0{1,3}|\\x00){3}/;
/** The places of ssi_code and ssi_pid in a struct signalfd_siginfo, and the codes that matter. */
const [CODE_AT, PID_AT] = [8, 12];
const [SI_USER, SI_QUEUE, SI_TKILL, SI_KERNEL] = [0, -1, -6, 0x80];
/** What a SIGCHLD tells of, by its code: CLD_EXITED is 1. A child that dumped core was killed. */
const CHILD_CHANGES = [undefined, 'exited', 'killed', 'killed', 'stopped', 'stopped', 'continued'] as const;
const SIGCHLD = signalOfName('CHLD');

function infoIn(record: Buffer): SignalInfo {
  const signal = signalOfNumber(record[0]);
  if (record.length < PID_AT + 4) return { signal };
  const [code, pid] = [record.readInt32LE(CODE_AT), record.readInt32LE(PID_AT)];
  const childChange = signal === SIGCHLD ? CHILD_CHANGES[code] : undefined;
  if (childChange || code === SI_USER || code === SI_QUEUE || code === SI_TKILL)
    return { signal, sender: pid, childChange, isToThread: code === SI_TKILL };
  return { signal, sender: code === SI_KERNEL ? 'kernel' : 'outside' };
}

/** The signals that a read shows, if its descriptor should be a signalfd. strace cuts the bytes short, by default at 32. */
export function signalsRead(call: ParsedCall): SignalInfo[] | undefined {
  if (call.name !== 'read' || call.value % SIGINFO_BYTES !== 0 || !RECORD_START.test(call.text)) return undefined;
  const bytes = unescapeBytes(/"(.*)"/s.exec(call.text)?.[1] ?? '');
  const count = Math.ceil(Math.min(bytes.length, call.value) / SIGINFO_BYTES);
  return Array.from({ length: count }, (_, at) => infoIn(bytes.subarray(at * SIGINFO_BYTES)));
}

const FLAG_NAMES = { CLOEXEC: O_CLOEXEC, NONBLOCK: O_NONBLOCK };

export const PROCESS_DESCRIPTOR_CALLS: CallTable = {
  'signalfd signalfd4'(call) {
    const fd = call.descriptor(0);
    if (!call.succeeded && call.errno !== (fd === undefined ? 'EMFILE' : 'EBADF')) return undefined;
    const newFds = fd === undefined && call.succeeded ? [call.value] : undefined;
    if (call.isHidden(1)) return newFds && withResult(call, { op: 'open', flags: call.flags(FLAG_NAMES), newFds });
    return withResult(call, { op: 'signalfd', fd, mask: maskIn(call.args[1]), flags: call.flags(FLAG_NAMES), newFds });
  },
  pidfd_open(call) {
    if (!call.succeeded && call.errno !== 'ESRCH' && call.errno !== 'EMFILE') return undefined;
    const newFds = call.succeeded ? [call.value] : undefined;
    // A pidfd for one thread is ready at that thread's end, which the kernel's is not.
    const op = /^(?:0|\w+_NONBLOCK)$/.test(call.args[1]) ? 'pidfd' : 'open';
    return withResult(call, { op, target: call.number(0), flags: O_CLOEXEC | call.flags(FLAG_NAMES), newFds });
  },
  pidfd_send_signal: (call) =>
    call.args[3] === '0' && call.errno !== 'EINVAL'
      ? withResult(call, { op: 'pidkill', fd: call.number(0), signal: signalOfName(call.args[1]) })
      : undefined,
};
