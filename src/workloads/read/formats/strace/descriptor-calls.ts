// Linux's descriptor calls, as steps of the BSD kernel.

import { KIB, MIB } from '../../../../base/units.ts';
import { O_APPEND, O_ASYNC, O_CLOEXEC, O_NONBLOCK } from '../../../../kernel/descriptor/file.ts';
import { MAX_TRANSFER_BYTES, MSG_PEEK } from '../../../../kernel/ipc/transfer.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import { setFileFlags } from './file-flags.ts';
import { recordLock } from './lock-calls.ts';
import { terminalQuery } from './query-calls.ts';
import type { ParsedCall } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation, withResult } from './translation.ts';

/** How far Linux lets a writer get ahead: the default for a pipe, and more than any usual limit for a socket. */
const PIPE_BYTES = 64 * KIB;
const SOCKET_BYTES = MIB;
const FLAG_NAMES = { CLOEXEC: O_CLOEXEC, NONBLOCK: O_NONBLOCK, FASYNC: O_ASYNC, O_ASYNC, O_APPEND };

/** These calls open an object that the kernel does not have. */
const OPENERS = `open_by_handle_at inotify_init inotify_init1 fanotify_init memfd_secret perf_event_open userfaultfd`;
const CLOEXEC_OPENERS = 'pidfd_getfd io_uring_setup mq_open';
/** These calls are not modelled, but their first argument shows a descriptor to be open. */
const USERS = 'fadvise64 fadvise64_64 arm_fadvise64_64 inotify_add_watch';

/** The oldest versions of strace have no name for O_CLOEXEC, and write its number after the other flags. */
const UNNAMED_CLOEXEC = /[A-Z]\|0x80000(?:,|$)/;

/** An open with no path, which gives an object of the world outside. Only a full descriptor table fails it here. */
export function open(call: ParsedCall, flags = 0, fd = call.value): TracedCall | undefined {
  const unnamed = call.has('|0x80000') && UNNAMED_CLOEXEC.test(call.text) ? O_CLOEXEC : 0;
  const step = { op: 'open', flags: flags | call.flags(FLAG_NAMES) | unnamed } as const;
  if (call.succeeded) return amend(step, { newFds: [fd], result: String(fd) });
  return call.errno === 'EMFILE' ? withResult(call, step) : undefined;
}

function pair(op: 'pipe' | 'socketpair', size: number): Translation {
  return (call) => {
    const step = { op, size, flags: call.flags(FLAG_NAMES) };
    if (!call.succeeded) return call.errno === 'EMFILE' ? withResult(call, step) : undefined;
    const newFds = /\[(\d+), (\d+)\]/.exec(call.text)?.slice(1).map(Number);
    const keepsBoundaries = /SOCK_DGRAM|SOCK_SEQPACKET|O_DIRECT/.test(call.text);
    if (newFds) return amend(step, { newFds, keepsBoundaries, result: newFds.join(' ') });
    const isHidden = call.text.includes('...]') || call.isHidden(op === 'pipe' ? 0 : 3);
    return isHidden ? amend(step, { hiddenFds: 2, keepsBoundaries, result: ANY_SUCCESS }) : undefined;
  };
}

function duplicate(call: ParsedCall, step: TracedCall): TracedCall {
  return withResult(call, amend(step, { fd: call.number(0), newFds: call.succeeded ? [call.value] : undefined }));
}

/** A call that changes the contents of a file, a pipe or a socket by an amount that is not followed. */
const changeContents: Translation = (call) =>
  call.succeeded ? { op: 'other', what: call.name, fd: call.number(0), outputFd: call.number(0) } : undefined;

/** Only its plain mode is followed, and only for the size that it gives the file. */
const fallocate: Translation = (call) => {
  const step = changeContents(call);
  const end = call.number(2) + call.number(3);
  return step && call.args[1] === '0' && Number.isSafeInteger(end) ? amend(step, { growsTo: end }) : step;
};

const fcntl: Translation = (call) => {
  const fd = call.number(0);
  const flags = call.flags(FLAG_NAMES);
  switch (call.args[1]) {
    case 'F_DUPFD':
    case 'F_DUPFD_CLOEXEC':
      return duplicate(call, { op: 'fcntl', what: 'dupfd', to: call.number(2), flags });
    case '0x406 /* F_??? */':
      return duplicate(call, { op: 'fcntl', what: 'dupfd', to: call.number(2), flags: O_CLOEXEC });
    case 'F_GETFD':
      return withResult(call, { op: 'fcntl', what: 'getfd', fd });
    case 'F_SETFD':
      return withResult(call, { op: 'fcntl', what: 'setfd', fd, flags: call.number(2) & 1 ? O_CLOEXEC : flags });
    case 'F_SETFL':
      return withResult(call, { op: 'fcntl', what: 'setfl', fd, flags });
    case 'F_GETFL': {
      const shown = call.value > 0 && !call.remark ? ANY_SUCCESS : '0';
      const result = call.errno ?? (call.remark.includes('O_NONBLOCK') ? 'O_NONBLOCK' : shown);
      return { op: 'fcntl', what: 'getfl', fd, result };
    }
    case 'F_SETPIPE_SZ':
      return call.value > PIPE_BYTES ? changeContents(call) : undefined;
    default:
      return recordLock(call);
  }
};

const ioctl: Translation = (call) => {
  const [, request = '', value] = call.args;
  const fd = call.number(0);
  if (request === 'FIOCLEX' || request === 'FIONCLEX')
    return withResult(call, { op: 'fcntl', what: 'setfd', fd, flags: request === 'FIOCLEX' ? O_CLOEXEC : 0 });
  if (!call.succeeded)
    return terminalQuery(call) ?? (call.errno === 'ENOTTY' ? { op: 'other', what: 'ioctl', fd } : undefined);
  if (request === 'FIONREAD' && /^\[\d+\]$/.test(value))
    return { op: 'fionread', fd, size: MAX_TRANSFER_BYTES, flags: MSG_PEEK, result: value.slice(1, -1) };
  if (request === 'SIOCATMARK' && /^\[[01]\]$/.test(value)) return { op: 'sockatmark', fd, result: value[1] };
  if (request === 'FIONBIO') {
    const flags = value === '[0]' ? 0 : O_NONBLOCK;
    return withResult(call, { op: 'fcntl', what: 'setfl', fd, flags, keepsOtherFlags: true });
  }
  if (/^FS_IOC(?:32)?_SETFLAGS/.test(request)) return setFileFlags(call);
  if (request.includes('CLONE')) return changeContents(call);
  return request === 'TIOCGPTPEER' ? open(call) : { op: 'other', what: 'ioctl', fd };
};

export const DESCRIPTOR_CALLS: CallTable = {
  [OPENERS]: (call) => open(call),
  [CLOEXEC_OPENERS]: (call) => open(call, O_CLOEXEC),
  [USERS]: (call) => ({ op: 'other', what: call.name, fd: call.succeeded ? call.descriptor(0) : undefined }),
  'pipe pipe2': pair('pipe', PIPE_BYTES),
  'dup2 dup3': (call) => {
    const [fd, to] = [call.number(0), call.number(1)];
    return withResult(call, { op: 'dup2', fd, to, flags: call.flags(FLAG_NAMES), seeded: call.succeeded });
  },
  'fcntl fcntl64': fcntl,
  fallocate,
  socketpair: pair('socketpair', SOCKET_BYTES),
  close: (call) => withResult(call, { op: 'close', fd: call.int(0) }),
  close_range: ifSucceeded((call) => ({
    op: 'closerange',
    fd: call.number(0),
    to: call.number(1) < 2 ** 31 - 1 ? call.number(1) : -1,
    flags: call.flags(FLAG_NAMES),
  })),
  dup: (call) => duplicate(call, { op: 'dup' }),
  ioctl,
};
