// Results as text. A reader writes the recorded one in this form, and replay the computed one.

import type { Result } from '../../kernel/call.ts';
import { O_NONBLOCK } from '../../kernel/descriptor/file.ts';
import type { Selected } from '../../kernel/descriptor/select.ts';
import type { Status } from '../../kernel/fs/attributes.ts';
import type { Change } from '../../kernel/proc/process.ts';
import type { Limit } from '../../kernel/proc/resources.ts';
import type { WaitResult } from '../../kernel/proc/wait.ts';
import { ACTION_FLAGS, type Action, SIG_DFL, SIG_IGN, SIGNAL_NAMES, sigmask } from '../../kernel/signal/signals.ts';
import type { Frame } from '../../kernel/signal/state.ts';
import { hex } from '../../machine/bits.ts';
import { STEP_SHAPES, type Step } from './step.ts';

export const signalText = (signal: number): string => (signal === 0 ? '0' : `SIG${SIGNAL_NAMES[signal - 1]}`);
export const maskText = (mask: number): string =>
  `[${SIGNAL_NAMES.filter((_, index) => mask & sigmask(index + 1)).join(' ')}]`;
export const limitText = (value: number): string => (Number.isFinite(value) ? String(value) : 'unlimited');

export function handlerText(handler: number): string {
  if (handler === SIG_DFL) return 'default';
  return handler === SIG_IGN ? 'ignore' : hex(handler);
}

export function flagsText(flags: number, names: Readonly<Record<string, number>>): string {
  return (
    Object.keys(names)
      .filter((name) => flags & names[name])
      .join('|') || '0'
  );
}

export function actionText(
  { handler, mask, flags }: Omit<Action, 'handlerNs'>,
  names: Record<string, number> = ACTION_FLAGS,
): string {
  return `${handlerText(handler)} ${maskText(mask)} ${flagsText(flags, names)}`;
}

export function changeText(pid: number, { how, code }: Change): string {
  return how === 'continued' ? `${pid} ${how}` : `${pid} ${how} ${how === 'exited' ? code : signalText(code)}`;
}

export function outcomeText({ op, args }: Step, result: Result): string {
  if (typeof result === 'string') return result;
  switch (op) {
    case 'sigprocmask':
    case 'sigpending':
    case 'sigblock':
    case 'sigsetmask':
      return maskText(result as number);
    case 'signal':
      return handlerText(result as number);
    case 'sigaction':
    case 'sigvec':
      return actionText(result as Action, STEP_SHAPES[op].flags);
    case 'sigreturn':
      return `${maskText((result as Frame).mask)} ${(result as Frame).interrupted ?? 'uninterrupted'}`;
    case 'wait':
      return result === 0 ? '0' : changeText((result as WaitResult).pid, result as WaitResult);
    case 'getrlimit':
    case 'setrlimit':
      return `${limitText((result as Limit).soft)} ${limitText((result as Limit).hard)}`;
    case 'stat':
    case 'fstat':
      return Object.values({ ...(result as Status), mode: (result as Status).mode.toString(8) }).join(' ');
    case 'select':
      return [...(result as Selected).reads, ...(result as Selected).writes].join(' ') || 'timeout';
    case 'fcntl':
      return args.what === 'getfl' ? flagsText(result as number, { O_NONBLOCK }) : String(result);
    default:
      return typeof result === 'number' ? String(result) : Object.values(result).join(' ');
  }
}

/** A recording may show only the first part of a result, such as a pid without its status. */
export function agrees(recorded: string, computed: string): boolean {
  return computed === recorded || computed.startsWith(`${recorded} `);
}
