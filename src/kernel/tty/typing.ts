// What a user does at a terminal.

import { SPECIAL_CHARACTERS, UNKNOWN } from './termios.ts';
import type { Tty } from './tty.ts';

/**
 * `line` and `keys` have a text or a number of characters, which includes a line's newline. After `hangup` the next
 * caller is there at once, but after `offline` the line has no carrier until `online`.
 */
export const USER_INPUTS = ['line', 'keys', ...SPECIAL_CHARACTERS, 'break', 'hangup', 'offline', 'online'] as const;
export type UserInput = (typeof USER_INPUTS)[number];

/** Takes the user's input, at interrupt level. */
export function receiveInput(tty: Tty, what: UserInput, size: number, text = ''): void {
  const { discipline } = tty;
  if (what === 'hangup' || what === 'offline' || what === 'online') {
    if (what !== 'online') tty.setCarrier(false);
    if (what !== 'offline') tty.setCarrier(true);
  } else if (what === 'break') {
    discipline.receiveBreak();
    tty.wake();
  } else if (what === 'line' || what === 'keys') {
    const end = what === 'line' ? '\n' : '';
    const unknown = Math.min(size, discipline.input.room) - text.length - end.length;
    tty.receive(text + UNKNOWN.repeat(Math.max(0, unknown)) + end);
  } else tty.receive(discipline.termios.characters[what]);
}
