// Results as text, such as `3`, `ENOENT`, `71 exited 0` or `file 512 1 644`. A reader writes the recorded result in this
// notation, and replay writes the computed one. In a recorded result, `?` stands for one word that the log does not
// show, and `...` for all the words that remain.

import type { Limit } from '../../kernel/common/resources.ts';
import {
  ACTION_FLAGS,
  SIG_DFL,
  SIG_IGN,
  SIGNAL_NAMES,
  type SignalAction,
  sigmask,
} from '../../kernel/common/signals.ts';
import type { Errno, Result } from '../../kernel/common/syscall.ts';
import { O_NONBLOCK } from '../../kernel/descriptor/file.ts';
import type { KernelEvent } from '../../kernel/event/kqueue.ts';
import type { FileEvent } from '../../kernel/event/listed-wait.ts';
import { EVENT_NAMES } from '../../kernel/event/poll.ts';
import type { FileStatus, VolumeReport } from '../../kernel/fs/attributes.ts';
import { FILE_FLAGS, MOUNT_FLAGS } from '../../kernel/fs/flags.ts';
import type { StatusChange } from '../../kernel/proc/process.ts';
import { type ArgumentsOf, type ResultOf, SYSCALLS, type SyscallName } from '../../kernel/syscalls.ts';
import { hex } from '../../machine/bits.ts';
import type { Step } from './step.ts';

/** The recorded result of a call that succeeded, but returned nothing that the kernel could compute. */
export const ANY_SUCCESS = '...';

export const signalText = (signal: number): string => (signal === 0 ? '0' : `SIG${SIGNAL_NAMES[signal - 1]}`);
export const maskText = (mask: number): string =>
  `[${SIGNAL_NAMES.filter((_, index) => mask & sigmask(index + 1)).join(' ')}]`;
export const limitText = (value: number): string => (Number.isFinite(value) ? String(value) : 'unlimited');

export function handlerText(handler: number): string {
  if (handler === SIG_DFL) return 'default';
  return handler === SIG_IGN ? 'ignore' : hex(handler);
}

export function flagsText(flags: number, names: Readonly<Record<string, number>>): string {
  const set = Object.keys(names).filter((name) => flags & names[name]);
  return set.join('|') || '0';
}

export function actionText(
  { handler, mask, flags }: Omit<SignalAction, 'handlerNs'>,
  names: Readonly<Record<string, number>> = ACTION_FLAGS,
): string {
  return `${handlerText(handler)} ${maskText(mask)} ${flagsText(flags, names)}`;
}

export function changeText(pid: number, { how, code, core }: StatusChange): string {
  if (core) return `${pid} ${how} ${signalText(code)} core`;
  return how === 'continued' ? `${pid} ${how}` : `${pid} ${how} ${how === 'exited' ? code : signalText(code)}`;
}

/** Writes what an epoll queue reported, such as `3:in 5:in|hup`, in the order of the descriptors. */
export function eventsText(reported: readonly FileEvent[]): string {
  const word = ({ fd, events }: FileEvent) => `${fd}:${flagsText(events, EVENT_NAMES).replaceAll('EPOLL', '')}`;
  const words = reported.toSorted((a, b) => a.fd - b.fd).map(word);
  return words.join(' ').toLowerCase() || 'timeout';
}

const keventText = ({ name, isAtEnd, count }: KernelEvent): string =>
  name + (isAtEnd ? ':eof' : '') + (count ? `:${count}` : '');
const limitsText = ({ soft, hard }: Limit): string => `${limitText(soft)} ${limitText(hard)}`;

/** The first four words are all that a log is held to, and all that the first release wrote. */
function statusText(status: FileStatus): string {
  const { kind, size, links, mode, uid, gid, accessedUs, modifiedUs, changedUs, flags } = status;
  const times = `${accessedUs} ${modifiedUs} ${changedUs}`;
  return `${kind} ${size} ${links} ${mode.toString(8)} ${uid} ${gid} ${times} ${flagsText(flags, FILE_FLAGS)} ${status.number}`;
}

const volumeText = ({ flags, ...counts }: VolumeReport): string =>
  `${Object.values(counts).join(' ')} ${flagsText(flags, MOUNT_FLAGS)}`;

/** How each call's result is written, where that is not simply its number or the values of its record. */
const FORMATS: { [Name in SyscallName]?: (result: Exclude<ResultOf<Name>, Errno>, args: ArgumentsOf<Name>) => string } =
  {
    sigprocmask: maskText,
    sigpending: maskText,
    sigblock: maskText,
    sigsetmask: maskText,
    signal: handlerText,
    sigaction: (action) => actionText(action),
    rtsigaction: (action) => actionText(action),
    sigvec: (action) => actionText(action, SYSCALLS.sigvec.args.flags.flags),
    sigreturn: ({ mask, interrupted }) => `${maskText(mask)} ${interrupted ?? 'uninterrupted'}`,
    wait: (change) => (change === 0 ? '0' : changeText(change.pid, change)),
    getrlimit: limitsText,
    setrlimit: limitsText,
    stat: statusText,
    fstat: statusText,
    statfs: volumeText,
    fstatfs: volumeText,
    select: ({ reads, writes, exceptions = [] }) => [...reads, ...writes, ...exceptions].join(' ') || 'timeout',
    epollwait: eventsText,
    keventwait: (events) => events.map(keventText).join(' ') || 'timeout',
    fcntl: (value, { what }) => (what === 'getfl' ? flagsText(value, { O_NONBLOCK }) : String(value)),
  };

/** `result` must be what the kernel gave for this step. */
export function outcomeText({ op, args }: Step, result: Result): string {
  if (typeof result === 'string') return result;
  const format = FORMATS[op as SyscallName] as ((result: Result, args: object) => string) | undefined;
  if (format) return format(result, args);
  return typeof result === 'number' ? String(result) : Object.values(result).join(' ');
}
