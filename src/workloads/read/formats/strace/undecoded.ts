// Finds the calls whose arguments strace has not decoded. They would be misread, so the log is refused or gets a warning.

import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { ParsedCall } from './syntax.ts';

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
function hasRawConstants({ name, text }: ParsedCall): boolean {
  return NUMBERED.get(name)?.test(text) ?? false;
}

/** All the arguments are in hex, and one of them is too small or too large for an address. */
const RAW = /^(?=.{0,200}\b0x(?:[\da-f]{1,3}|f{6,14}(?:9c|ff))\b)(?:0x[\da-f]+|0)(?:, (?:0x[\da-f]+|0)){0,6}$/;
/** Every version of strace decodes these calls, and their flags and paths cannot be done without. */
const ALWAYS_DECODED =
  /^(?:open|openat|mmap2?|mprotect|fcntl(?:64)?|lseek|kill|rt_sigaction|rt_sigprocmask|socket|ioctl|access|mkdir|poll)$/;
/** These calls take nothing but numbers and buffers, which mean the same in hex. */
const PLAIN =
  /^(?:p?(?:read|write)(?:64)?|close|dup2?|_?exit(?:_group)?|munmap|brk|get(?:\w?id|e[ug]id|ppid|random)|set_tid_address|(?:rt_)?sigreturn|f(?:data)?sync)$/;
/** clone3 has this number on all processors but Alpha and MIPS. */
const CLONE3 = /^(?:clone3|(?:syscall|SYS)_(?:435|0x1b3))$/;
const UNKNOWN = /^(?:syscall|SYS)_(?:0x)?[\da-f]+$/;

/** For each call, the argument that -e verbose=none leaves as an address, and that the replay needs. */
const STRUCTURES = new Map(
  Object.entries({
    0: 'pipe pipe2 poll ppoll',
    1: 'rt_sigaction rt_sigprocmask bind connect sendmsg recvmsg setitimer setrlimit',
    2: 'prlimit64 timerfd_settime',
    3: 'socketpair epoll_ctl',
  }).flatMap(([index, names]) => names.split(' ').map((name) => [name, Number(index)] as const)),
);
/** strace shows an address for a path if it may not read the program's memory. */
const PATHS = new Map([
  ['execve', 0],
  ['open', 0],
  ['openat', 1],
]);

/** `isModelled` says that the call has a counterpart in the kernel. */
export function checkDecoded(call: ParsedCall, isModelled: boolean, diagnostics: Diagnostics): void {
  if (hasRawConstants(call))
    diagnostics.rejectLine('constants are written as numbers; record without -X raw or -X verbose');
  const { name, text } = call;
  if (call.value === -1 && call.remark.startsWith(' errno='))
    diagnostics.rejectLine('this is how qemu -strace writes an error; use --format qemu');
  if (!call.succeeded || !text.includes('0x')) return;
  const isRaw = text[0] === '0' && RAW.test(text);
  if (text[0] === '0' && (name === 'clone' || (isRaw && ALWAYS_DECODED.test(name))))
    diagnostics.rejectLine(`the arguments of ${name} are bare numbers; record without -e raw=`);
  if (text[0] === '0' && CLONE3.test(name))
    diagnostics.warn(
      'the log hides what clone3 made, so that is not counted; record with strace 5.3 or later, without -e verbose= or -e raw=',
    );
  else if (isRaw && isModelled && !PLAIN.test(name))
    diagnostics.warn('flags that are bare numbers are lost; record with a newer strace, without -e raw=', name);
  else if (!isModelled && UNKNOWN.test(name))
    diagnostics.warn('strace did not know a call, so its effects are left out; record with a newer strace', name);
  else if (showsAddress(call, STRUCTURES) && !text.includes('EPOLL_CTL_DEL'))
    diagnostics.warn('the log hides structures, so their contents are assumed; record without -e verbose=', name);
  else if (showsAddress(call, PATHS))
    diagnostics.warn(
      'the log hides paths; record without -e raw=, as a user who may read the memory',
      quote(`${name}(${text})`),
    );
}

function showsAddress(call: ParsedCall, places: ReadonlyMap<string, number>): boolean {
  const index = places.get(call.name);
  // A poll of no descriptors has no array to show.
  return index !== undefined && call.isHidden(index) && !(call.name.endsWith('poll') && call.args[1] === '0');
}
