// Linux's calls that move bytes, as the BSD kernel's read and write and their kin.

import { MSG_DONTWAIT } from '../../../../kernel/descriptor/file.ts';
import { MSG_CMSG_CLOEXEC, MSG_NOSIGNAL, MSG_OOB, MSG_PEEK } from '../../../../kernel/ipc/transfer.ts';
import { UIO_MAXIOV } from '../../../../kernel/ipc/vectors.ts';
import { ANY_COUNT } from '../../../order/descriptors/numbers.ts';
import { amend, type TracedCall, type TracedMessage } from '../../../order/traced-call.ts';
import { counterIn } from './event-calls.ts';
import { signalsRead } from './process-descriptor-calls.ts';
import { addressIn } from './socket-calls.ts';
import { type ParsedCall, splitArguments } from './syntax.ts';
import { type CallTable, type Translation, withResult } from './translation.ts';

const READERS = 'read readv pread pread64 preadv preadv2 recv recvfrom recvmsg';
const WRITERS = 'write writev pwrite pwrite64 pwritev pwritev2 send sendto sendmsg vmsplice';
const TAKES_VECTOR = /v2?$|msg$|vmsplice/;
/** Linux moves at most this many bytes in one call: MAX_RW_COUNT. */
const MOST_BYTES = 0x7fff_f000;

const MESSAGE_FLAGS = { MSG_DONTWAIT, MSG_PEEK, MSG_NOSIGNAL, MSG_OOB };
/** The kernel has no queue of errors. It follows urgent data that goes alone, and the refusal to read any. */
function usesOtherQueue(call: ParsedCall): boolean {
  if (!call.has('MSG_OOB')) return call.has('MSG_ERRQUEUE');
  const isFollowed = call.value > 0 || (call.errno === 'EINVAL' && call.name.startsWith('recv'));
  return !isFollowed || call.has('SCM_RIGHTS') || call.name.includes('mmsg');
}

/** Old versions of strace write `msg_iov(1)=[{"ab", 2}]`. These apply to a text without its strings. */
const VECTOR_LENGTH = /msg_iov(?:len=|\()(\d+)/;
const BUFFER_LENGTH = /(?:iov_len=|\{(?:\.{3}|0x[\da-f]+|NULL)?, )(\d+)/g;

/** The size of a vector of buffers. It is undefined if strace has not printed them all. */
function vectorBytes(text: string, count = Number(VECTOR_LENGTH.exec(text)?.[1])): number | undefined {
  const lengths = [...text.matchAll(BUFFER_LENGTH)].map(([, length]) => Number(length));
  return lengths.length === count ? lengths.reduce((sum, length) => sum + length, 0) : undefined;
}

/** How many bytes a call asked to move, if the log shows that. */
function requestedBytes(call: ParsedCall): number | undefined {
  const count = call.name.endsWith('msg') ? undefined : call.number(2);
  const bytes = Number(TAKES_VECTOR.test(call.name) ? vectorBytes(call.withoutStrings, count) : count);
  return bytes >= 0 ? Math.min(bytes, MOST_BYTES) : undefined;
}

/** The number of buffers that a call scatters to or gathers from, if it has several. */
function buffersOf(call: ParsedCall): number | undefined {
  if (!TAKES_VECTOR.test(call.name)) return undefined;
  const count = call.name.endsWith('msg') ? Number(VECTOR_LENGTH.exec(call.withoutStrings)?.[1]) : call.number(2);
  return count > 1 && count <= UIO_MAXIOV ? count : undefined;
}

/** The descriptors that a message passes. */
function passedIn(call: ParsedCall): number[] {
  const lists = call.has('SCM_RIGHTS') ? call.withoutStrings.matchAll(/SCM_RIGHTS, (?:cmsg_data=)?[[{]([\d, ]+)/g) : [];
  return [...lists].flatMap(([, list]) => list.match(/\d+/g)?.map(Number) ?? []);
}

/** How many descriptors a message passes whose numbers `-s 0` hides. Each takes 4 bytes, after a header of 12 or 16. */
function hiddenIn(call: ParsedCall): number {
  if (call.name === 'recvmsg' && call.isHidden(1)) return ANY_COUNT;
  const [, bytes = 0] = /cmsg_len=(\d{2,4}), \S+ cmsg_type=SCM_RIGHTS, cmsg_data=\[\.\.\.\]/.exec(call.text) ?? [];
  return bytes === '16' ? 1 : Math.max(0, Math.floor((Number(bytes) - 16) / 4));
}

/** Makes a read or a write that passed descriptors into the kernel's recvmsg or sendmsg. */
function withPassed(call: ParsedCall, step: TracedCall, fds: number[]): TracedCall {
  if (step.op === 'write') return amend(step, { op: 'sendmsg', values: fds });
  return amend(step, {
    op: 'recvmsg',
    flags: (step.flags ?? 0) | call.flags({ MSG_CMSG_CLOEXEC }),
    // The log only shows how many there was room for if some did not fit.
    count: call.has('MSG_CTRUNC') ? fds.length : undefined,
    newFds: fds,
    bytes: call.value,
    result: [call.value, ...fds].join(' '),
  });
}

function transfer(op: 'read' | 'write'): Translation {
  return (call) => {
    const { name, succeeded } = call;
    const isOnSocket = /^(?:send|recv)/.test(name);
    const offset = name[0] === 'p' ? call.number(3) : undefined;
    // The kernel's read and write stand for all of these calls, so they take any descriptor and no negative offset.
    if (call.errno === 'ENOTSOCK' || (Number(offset) < 0 && !succeeded) || usesOtherQueue(call)) return undefined;
    const step: TracedCall = {
      op,
      fd: call.number(0),
      size: call.has('MSG_TRUNC') ? undefined : requestedBytes(call),
      offset: Number.isSafeInteger(offset) && Number(offset) >= 0 ? offset : undefined,
      flags: (isOnSocket && call.flags(MESSAGE_FLAGS)) || undefined,
      buffers: buffersOf(call),
      result: call.outcome,
      // A write that succeeds only repeats the count that it was given.
      seeded: op === 'write' && succeeded ? true : undefined,
      counter: counterIn(call),
      signalsRead: signalsRead(call),
      peerAddress: isOnSocket ? addressIn(call.args[name.endsWith('msg') ? 1 : 4]) : undefined,
    };
    const passed = isOnSocket && succeeded ? passedIn(call) : [];
    const hiddenFds = op === 'read' && isOnSocket && succeeded ? hiddenIn(call) : 0;
    if (hiddenFds > 0) return amend(step, { hiddenFds, flags: (step.flags ?? 0) | call.flags({ MSG_CMSG_CLOEXEC }) });
    return passed.length > 0 ? withPassed(call, step, passed) : step;
  };
}

function messageIn(text: string): TracedMessage {
  const plain = text.replace(/"(?:[^"\\]|\\.)*"/g, '');
  const bytes = Number(/(?:msg_len=|\}, )(\d+)\}$/.exec(plain)?.[1]);
  return { size: vectorBytes(plain), bytes, peerAddress: addressIn(text.replace(/^\{(?:msg_hdr=)?/, '')) };
}

/** Translates sendmmsg or recvmmsg. One that failed did no more than a write or a read that failed. */
function severalMessages(op: 'sendmmsg' | 'recvmmsg'): Translation {
  return (call) => {
    const step = { fd: call.number(0), flags: call.flags(MESSAGE_FLAGS) };
    if (call.errno === 'ENOTSOCK' || usesOtherQueue(call) || call.value === 0) return undefined;
    if (!call.succeeded) return withResult(call, { op: op === 'sendmmsg' ? 'write' : 'read', ...step });
    const messages = splitArguments((call.args[1] ?? '').slice(1, -1))
      .slice(0, call.value)
      .map(messageIn);
    const values = messages.map(({ bytes }) => bytes);
    const bytes = values.reduce((sum, each) => sum + each, 0);
    // strace cuts a long list of messages short.
    if (messages.length < call.value || Number.isNaN(bytes) || call.has('SCM_RIGHTS') || step.flags & MSG_PEEK)
      return { op: 'other', what: op, fd: step.fd, outputFd: step.fd };
    return { op, ...step, messages, values, bytes, size: bytes, result: values.join(' '), seeded: true };
  };
}

/** The offset that a call was given by a pointer. strace prints `[100] => [600]` or `[100 => 600]` if the call has changed it. */
function offsetIn({ args }: ParsedCall, ...indexes: number[]): number | undefined {
  const [offset] = indexes.flatMap((index) => /^\[(\d+)[\] ]/.exec(args[index] ?? '')?.[1] ?? []).map(Number);
  return Number.isSafeInteger(offset) ? offset : undefined;
}

const countIn = (call: ParsedCall, index: number): number => Math.min(call.number(index), MOST_BYTES) || 0;

/** Translates sendfile, splice or tee. The parameters are the indexes of its arguments. */
function splice(op: 'sendfile' | 'splice', from: number, to: number, count: number, offsets: number[]): Translation {
  return (call) =>
    withResult(call, {
      op,
      fd: call.number(from),
      to: call.number(to),
      size: countIn(call, count),
      offset: offsetIn(call, ...offsets),
      flags: call.flags({ SPLICE_F_NONBLOCK: MSG_DONTWAIT }) | (call.name === 'tee' ? MSG_PEEK : 0),
    });
}

export const TRANSFER_CALLS: CallTable = {
  [READERS]: transfer('read'),
  [WRITERS]: transfer('write'),
  sendmmsg: severalMessages('sendmmsg'),
  'recvmmsg recvmmsg_time64': severalMessages('recvmmsg'),
  'sendfile sendfile64': splice('sendfile', 1, 0, 3, [2]),
  splice: splice('splice', 0, 2, 4, [1, 3]),
  tee: splice('splice', 0, 1, 2, []),
  // The size is only given if the call used both descriptors' own offsets.
  copy_file_range: (call) => ({
    op: 'other',
    what: call.name,
    fd: call.succeeded ? call.number(0) : undefined,
    outputFd: call.number(2),
    size: call.text.includes('[') ? undefined : countIn(call, 4) || undefined,
  }),
};
