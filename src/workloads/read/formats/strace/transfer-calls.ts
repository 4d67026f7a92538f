// Linux's calls that move bytes, as the BSD kernel's read and write.

import { MSG_DONTWAIT } from '../../../../kernel/descriptor/file.ts';
import { signalOfNumber } from '../../../order/linux-signals.ts';
import { amend, type Sighting } from '../../../order/sighting.ts';
import { open } from './descriptor-calls.ts';
import { addressIn } from './socket-address.ts';
import type { Returned } from './syntax.ts';
import { checked, each, type Translation } from './translation.ts';

/** What a signalfd gives for each signal: a record of this size, which begins with its number in four bytes. */
const SIGINFO_BYTES = 128;
const SIGINFO = /^\d+, "(?:\\(?:x..|\d{1,3}|.)|[^\\])(?:\\0{1,3}|\\x00){3}/;
const READERS = 'read readv pread64 preadv preadv2 recv recvfrom recvmsg';
const WRITERS = 'write writev pwrite64 pwritev pwritev2 send sendto sendmsg vmsplice';

function signalRead(call: Returned): number | undefined {
  const fits = call.name === 'read' && call.value % SIGINFO_BYTES === 0 && SIGINFO.test(call.text);
  return fits ? signalOfNumber(call.string().charCodeAt(0)) : undefined;
}

/** How much a read asked for; and the place in the file, or the other socket, if the call names one. */
function detailsOf(call: Returned): Partial<Sighting> {
  const { name } = call;
  const whole = (index: number): number | undefined =>
    Number.isSafeInteger(call.number(index)) && call.number(index) >= 0 ? call.number(index) : undefined;
  const asked = /^(?:read|pread64|recv|recvfrom)$/.test(name) ? whole(2) : undefined;
  if (name[0] === 'p') return { asked, offset: whole(3) };
  return /^(?:send|recv)/.test(name) ? { asked, peer: addressIn(call.args[name.endsWith('msg') ? 1 : 4]) } : { asked };
}

function transfer(op: 'read' | 'write'): Translation {
  return (call) => {
    const fd = call.number(0);
    const passed = /SCM_RIGHTS, (?:cmsg_data=)?[[{](\d+)/.exec(call.text)?.[1];
    if (call.interrupted) return { op, fd };
    if (passed && op === 'read' && call.succeeded)
      return amend(open(call, 0, Number(passed)) as Sighting, { fd, into: fd });
    if (
      call.has('MSG_PEEK') ||
      (call.value === 0 &&
        (op === 'write' || (call.args[2] === '0' && /^(?:p?read(?:64)?|recv(?:from)?)$/.test(call.name))))
    )
      return undefined;
    const flags = call.has('MSG_DONTWAIT') ? MSG_DONTWAIT : undefined;
    const size = call.succeeded ? call.value : 1;
    const step = { op, fd, size, flags, taken: signalRead(call), ...detailsOf(call) };
    return checked(call, passed ? amend(step, { passes: Number(passed) }) : step, 'EBADF', 'EAGAIN', 'EPIPE');
  };
}

/** Bytes that go from one descriptor to another inside the kernel. We lose track of the pipes that they touch.
 * The size is given if both descriptors' own offsets were used. */
function splice(from: number, into: number): Translation {
  return (call) => ({
    op: 'other',
    what: call.name,
    fd: call.succeeded ? call.number(from) : undefined,
    into: call.number(into),
    size: !call.succeeded ? 0 : call.value === 0 || !call.text.includes('[') ? call.value : undefined,
  });
}

export const TRANSFER_CALLS: Readonly<Record<string, Translation>> = {
  ...Object.fromEntries([
    ...each(READERS, transfer('read')),
    ...each(WRITERS, transfer('write')),
    ...each('sendfile sendfile64', splice(1, 0)),
    ...each('splice copy_file_range', splice(0, 2)),
  ]),
  tee: splice(0, 1),
};
