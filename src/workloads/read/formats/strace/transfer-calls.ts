// Linux's calls that move bytes, as the BSD kernel's read and write.

import { MSG_DONTWAIT } from '../../../../kernel/descriptor/file.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { open } from './descriptor-calls.ts';
import { counterIn } from './event-calls.ts';
import { signalsRead } from './process-descriptor-calls.ts';
import { addressIn } from './socket-calls.ts';
import type { ParsedCall } from './syntax.ts';
import type { CallTable, Translation } from './translation.ts';

const READERS = 'read readv pread64 preadv preadv2 recv recvfrom recvmsg';
const WRITERS = 'write writev pwrite64 pwritev pwritev2 send sendto sendmsg vmsplice';
const TAKES_VECTOR = /v2?$|msg$|vmsplice/;
/** Linux moves at most this many bytes in one call: MAX_RW_COUNT. */
const MOST_BYTES = 0x7fff_f000;

/** How many bytes a call asked to move. It is undefined if strace has not printed the whole vector of buffers. */
function requestedBytes(call: ParsedCall): number | undefined {
  let bytes = call.number(2);
  if (TAKES_VECTOR.test(call.name)) {
    const lengths = [...call.withoutStrings.matchAll(/iov_len=(\d+)/g)].map(([, length]) => Number(length));
    const count = call.name.endsWith('msg')
      ? Number(/msg_iovlen=(\d+)/.exec(call.withoutStrings)?.[1])
      : call.number(2);
    bytes = lengths.length === count ? lengths.reduce((sum, length) => sum + length, 0) : Number.NaN;
  }
  return bytes >= 0 ? Math.min(bytes, MOST_BYTES) : undefined;
}

function transfer(op: 'read' | 'write'): Translation {
  return (call) => {
    const { name, succeeded } = call;
    const fd = call.number(0);
    const passed = /SCM_RIGHTS, (?:cmsg_data=)?[[{](\d+)/.exec(call.text)?.[1];
    if (passed && op === 'read' && succeeded)
      return amend(open(call, 0, Number(passed)) as TracedCall, { fd, outputFd: fd });
    if (call.has('MSG_PEEK') || call.has('MSG_ERRQUEUE') || call.has('MSG_OOB')) return undefined;
    const offset = name[0] === 'p' ? call.number(3) : undefined;
    // The kernel's read and write stand for all of these calls, so they take any descriptor and no negative offset.
    if (call.errno === 'ENOTSOCK' || (Number(offset) < 0 && !succeeded)) return undefined;
    return {
      op,
      fd,
      size: call.has('MSG_TRUNC') ? undefined : requestedBytes(call),
      offset: Number.isSafeInteger(offset) && Number(offset) >= 0 ? offset : undefined,
      flags: call.has('MSG_DONTWAIT') ? MSG_DONTWAIT : undefined,
      result: call.outcome,
      // A write that succeeds only repeats the count that it was given.
      seeded: op === 'write' && succeeded ? true : undefined,
      counter: counterIn(call),
      signalsRead: signalsRead(call),
      passedFd: passed === undefined ? undefined : Number(passed),
      peerAddress: /^(?:send|recv)/.test(name) ? addressIn(call.args[name.endsWith('msg') ? 1 : 4]) : undefined,
    };
  };
}

/**
 * Translates a call that moves bytes from one descriptor to another inside Linux. The parameters are the indexes of its
 * arguments. The size is only given if the call used both descriptors' own offsets.
 */
function splice(from: number, to: number, count: number): Translation {
  return (call) => ({
    op: 'other',
    what: call.name,
    fd: call.succeeded ? call.number(from) : undefined,
    outputFd: call.number(to),
    size: call.text.includes('[') ? undefined : Math.min(call.number(count), MOST_BYTES) || undefined,
  });
}

export const TRANSFER_CALLS: CallTable = {
  [READERS]: transfer('read'),
  [WRITERS]: transfer('write'),
  'sendfile sendfile64': splice(1, 0, 3),
  'splice copy_file_range': splice(0, 2, 4),
  tee: splice(0, 1, 2),
};
