// Checks and runs small programs, in which `;;` stands for the end of a line.

import { compile } from '../../../src/efl/compile.ts';
import { run } from '../code/driver.ts';

const lines = (text) => `${text.replaceAll(';;', '\n')}\n`;

/** Text with no `end` of its own is the body of a main procedure. */
const whole = (text) => lines(/\bend\b/.test(text) ? text : `procedure;;${text};;end`);

export const checked = (text) => compile({ file: 'p.e', bytes: Buffer.from(whole(text)) }, () => undefined);
export const exactOutput = (text, input = '') => run(whole(text), input).output;
export const output = (text, input = '') => exactOutput(text, input).trim().replace(/\s+/g, ' ');
export const warningsOf = (text) => checked(text).warnings.map((warning) => warning.split('\n')[0]);

/** The first line of the error for a wrong program. */
export function errorOf(text) {
  try {
    checked(text);
  } catch (error) {
    if (error.name === 'InputError') return error.message.split('\n')[0];
    throw error;
  }
  return 'no error';
}
