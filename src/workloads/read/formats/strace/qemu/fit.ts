// Which results a call can have. That is most of what ties a result in a log of qemu to its call.

import { CHILD_RETURN, intIn, isExec, makesProcess, type QemuCall, type QemuResult } from './entries.ts';
import { SIGRETURNED } from './errors.ts';

export const Fit = { Impossible: 0, Unlikely: 1, Likely: 2 } as const;

const GIVES_ZERO =
  /^(?:close|pipe2?|socketpair|(?:old|new)?[fl]?stat(?:fs|at|x)?(?:64)?|f?access(?:at2?)?|m(?:unmap|protect|advise)|rt_sig(?:action|procmask|pending)|sigaltstack|t?g?kill|(?:clock_)?nanosleep(?:_time64)?|f?ch(?:dir|mod|own)\w*|(?:un|sym)?link(?:at)?|rename\w*|(?:mk|rm)dir(?:at)?|prlimit64|u?[gs]etrlimit|set(?:pgid|itimer|_robust_list)|bind|listen|connect|[gs]etsockopt|waitid|uname|rseq|arch_prctl|sched_yield|clock_get\w+|f?truncate(?:64)?|f(?:data)?sync|flock)$/;
export const MAY_WAIT =
  /^(?:readv?|wait\w+|futex\w*|p?poll\w*|(?:p|_new)?select\w*|epoll_p?wait2?|\w*nanosleep\w*|pause|\w*sigsuspend|rt_sigtimedwait\w*|accept4?|recv\w*|connect|flock|sem\w*op\w*|msgrcv)$/;
export const WAITS_FOR_CHILD = /^(?:osf_)?wait(?:4|pid)$/;
const NEVER_FAILS = /^(?:get(?:p?pid|tid|e?[ug]id(?:32)?|pgrp)|brk|umask|alarm|set_tid_address)$/;
const GIVES_ADDRESS = /^(?:brk|mmap2?)$/;
const MAY_GIVE_ADDRESS = /^(?:mremap|shmat|ipc|_newselect)$/;
export const GIVES_DESCRIPTOR = /^(?:open(?:at2?)?|creat|dup|socket|accept4?|eventfd2?|epoll_create1?|\w+fd_create)$/;
const GIVES_COUNT = /^(?:p?(?:read|write)(?:64)?|getdents(?:64)?|recv(?:from)?|send(?:to)?)$/;
/** qemu does not have these calls. */
const NOT_IMPLEMENTED = /^(?:set_robust_list|rseq|clone3)$/;

/** Whether a wait has WNOHANG. */
export const isPoll = ({ args }: QemuCall): boolean => intIn(args[2]) % 2 === 1 || /WNOHANG/.test(args[2]);

/** Only a signal ends these calls. Processors that have no pause make a ppoll of nothing, with no timeout. */
const isPause = ({ name, args }: QemuCall): boolean =>
  /^pause$|sigsuspend$/.test(name) || (name === 'ppoll' && args[1] === '0' && /^(?:0|\(nil\))$/.test(args[2]));

const likelyIf = (isLikely: boolean, otherwise: number = Fit.Impossible): number => (isLikely ? Fit.Likely : otherwise);

function fitOfError(call: QemuCall, errno: string): number {
  const { name, args } = call;
  if (NEVER_FAILS.test(name) || errno === SIGRETURNED) return Fit.Impossible;
  if (errno === 'ENOSYS') return likelyIf(NOT_IMPLEMENTED.test(name), Fit.Unlikely);
  if (NOT_IMPLEMENTED.test(name)) return Fit.Impossible;
  if (errno === 'ECHILD') return likelyIf(name.includes('wait'));
  if (errno === 'EINTR') return isExec(call) ? Fit.Impossible : likelyIf(MAY_WAIT.test(name), Fit.Unlikely);
  if (errno === 'ETIMEDOUT') return likelyIf(MAY_WAIT.test(name) || /write|send|ioctl|ipc|mq_|socketcall/.test(name));
  if (errno === 'ENOTTY') return likelyIf(name === 'ioctl');
  if (errno === 'ESPIPE') return likelyIf(/seek|^p(?:read|write)|fadvise|splice|sendfile/.test(name));
  if (errno === 'EPIPE') return likelyIf(/write|send|splice/.test(name));
  const hasPath = args.some((each) => each[0] === '"');
  if (/^E(?:NOENT|NOTDIR|EXIST|ACCES|NOEXEC)$/.test(errno)) return likelyIf(hasPath, Fit.Unlikely);
  if (isExec(call)) return errno === 'EBADF' ? Fit.Impossible : Fit.Unlikely;
  return errno === 'EBADF' ? likelyIf(!hasPath && !MAY_WAIT.test(name), Fit.Unlikely) : Fit.Likely;
}

/** The value that a call gives whenever it succeeds, if there is just one. */
export function onlyValueOf({ name, args }: QemuCall): number | undefined {
  if ((name === 'dup2' || name === 'dup3') && args.length > 1) return intIn(args[1]);
  return GIVES_ZERO.test(name) || (name.startsWith('fcntl') && /^F_SET(?:FD|FL|LK)/.test(args[1] ?? ''))
    ? 0
    : undefined;
}

/** `firstCalls` has the first call of each pid. */
export function fitOf(call: QemuCall, result: QemuResult, firstCalls: ReadonlyMap<number, QemuCall>): number {
  const { name, args } = call;
  const { value, errno } = result;
  if (name === CHILD_RETURN) return likelyIf(value === 0 && !result.isAddress);
  if (name.endsWith('sigreturn')) return likelyIf(errno === SIGRETURNED, Fit.Unlikely);
  if (name === 'close' && intIn(args[0]) < 0) return likelyIf(errno === 'EBADF');
  if (errno) return fitOfError(call, errno);
  if (isExec(call) || isPause(call)) return Fit.Impossible;
  if (GIVES_ADDRESS.test(name)) return likelyIf(result.isAddress, value > 0xffff ? Fit.Unlikely : Fit.Impossible);
  if (result.isAddress) return likelyIf(MAY_GIVE_ADDRESS.test(name));
  const only = onlyValueOf(call);
  if (only !== undefined) return likelyIf(value === only);
  const first = firstCalls.get(value);
  if (makesProcess(call)) return first ? likelyIf(first.at > call.at, Fit.Unlikely) : value > 2 ? Fit.Unlikely : 0;
  if (name === 'clone') return first ? likelyIf(first.at > call.at) : likelyIf(value > call.pid, Number(value > 2));
  if (name === 'getpid' || name === 'gettid') return likelyIf(value === call.pid, Number(value > 0));
  if (args[1]?.startsWith('F_DUPFD')) return likelyIf(!(value < intIn(args[2])) && !first);
  if (WAITS_FOR_CHILD.test(name)) {
    if (value === 0) return likelyIf(isPoll(call));
    return intIn(args[0]) > 0 ? likelyIf(value === intIn(args[0])) : likelyIf(first !== undefined, Fit.Unlikely);
  }
  if (GIVES_COUNT.test(name) && !call.isTorn) {
    const count = Number(args[2]);
    if (value > count) return Fit.Impossible;
    return likelyIf(value === count || !/write|send/.test(name), Fit.Unlikely);
  }
  if (GIVES_DESCRIPTOR.test(name)) {
    const isFreed = call.previous?.name === 'close' && intIn(call.previous.args[0]) === value;
    return likelyIf(isFreed || (value > 2 && !first), Fit.Unlikely);
  }
  return likelyIf(!first || /id$|pgrp|tid_address/.test(name), Fit.Unlikely);
}
