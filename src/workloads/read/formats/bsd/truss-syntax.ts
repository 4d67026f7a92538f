// The text of one line of truss.

import { bsdNumber, type CallResult, type CallText, isSameWord, splitBsdArguments } from './calls/call.ts';
import { errorNamed } from './calls/constants.ts';
import type { Speaker } from './log.ts';

/** A terminal echoes a key such as `^C` before the line of its signal. */
const PREFIX =
  /^\s{0,16}(?:\^[CZT\\]){0,8} {0,4}(?:(\d{1,7})(?: +(\d{1,7}))?: +)?(?:(\d{1,10}\.\d{6,9}) )?(?:(\d{1,10}\.\d{6,9}) )?(?=[A-Za-z_<#])/;
/** The start of an entry in the middle of a line, after the program's own output or another process's torn line. */
const LATER_ENTRY =
  /(?<![\d.])\d{1,5}(?: \d{6,7})?: (?:\d{1,10}\.\d{9} ){0,2}(?:[a-z_][\w.]{1,40}\(|SIGNAL \d|process (?:exit|killed))/;
/** Without a pid, output that has no line end runs into the line of the write that made it. An old exit has none. */
const LATER_WRITE = /writev?\(\d+,|process exit, /;
const RESULT = /\s(?:= (-?\d{1,20}) \((0x[\da-f]{1,16})\)|ERR#(-?\d{1,4})(?: '[^']*')?|E(RESTART|JUSTRETURN))$/;
/** No result is longer than this, so only the end of a line is searched for one. */
const LONGEST_RESULT = 120;
/** The data of these calls may hold anything, and truss does not escape the quotes in it. */
const MOVES_DATA = /^(?:[a-z\d]+[._])?(?:p?(?:read|write)v?|(?:send|recv)(?:to|from|msg)|getdirentries|getrandom)$/;
const UNIX_ADDRESS = /(AF_UNIX )"([^"]{0,104})"/;
/** FreeBSD's pids stay below this, and its threads' ids do not. */
const FIRST_TID = 100_000;
/** The kernel's own errors, which an old truss prints by number. */
const [ERESTART, EJUSTRETURN] = [-1, -2];

export interface TrussLine extends Speaker {
  /** The first column of times, and the second if there are two. */
  readonly time: string | undefined;
  readonly duration: string | undefined;
  readonly body: string;
}

export interface TrussCall extends CallText {
  readonly result: CallResult | undefined;
}

const UNNAMED = { pid: undefined, tid: undefined, time: undefined, duration: undefined };

function lineAtStartOf(text: string): TrussLine | undefined {
  const [prefix, first, second, time, duration] = PREFIX.exec(text) ?? [];
  if (prefix === undefined) return undefined;
  const ids = [first, second].flatMap((id) => (id ? Number(id) : []));
  const [pid, tid] = ids.length === 1 && ids[0] >= FIRST_TID ? [undefined, ids[0]] : ids;
  return { pid, tid, time, duration, body: text.slice(prefix.length) };
}

/** Finds the entry on a line, and returns it with any text that stands before it. */
export function trussLineIn(text: string): [line: TrussLine | undefined, before: string] {
  const line = lineAtStartOf(text);
  // Only the text before the first string is searched, since the data of a call may be a log itself.
  const start = line ? text.length - line.body.length : 0;
  const isCall = line !== undefined && /^[\w.]+\(/.test(line.body);
  const quoteAt = isCall ? text.indexOf('"') : -1;
  const head = text.slice(start, quoteAt < 0 ? undefined : quoteAt);
  const entryAt = head.search(LATER_ENTRY);
  if (entryAt >= 0) return [lineAtStartOf(text.slice(start + entryAt)), text.slice(0, start + entryAt)];
  const at = /^(?:\w+[._])?p?writev?\(/.test(head) ? -1 : head.search(LATER_WRITE);
  if (at <= 0) return [line, ''];
  return [{ ...(line ?? UNNAMED), body: text.slice(start + at) }, text.slice(0, start + at)];
}

/** Returns the result with which a text ends, and the text before it. */
export function splitTrussResult(text: string): [rest: string, result: CallResult | undefined] {
  const [whole, decimal, hex, errno, word] = RESULT.exec(` ${text.slice(-LONGEST_RESULT)}`) ?? [];
  if (!whole) return [text, undefined];
  const rest = text.slice(0, Math.max(0, text.length - whole.length)).trimEnd();
  if (word === 'RESTART' || Number(errno) === ERESTART) return [rest, { errno: 'ERESTART' }];
  if (word || Number(errno) === EJUSTRETURN) return [rest, { value: 0 }];
  if (errno) return [rest, { errno: errorNamed(Number(errno)) }];
  if (!isSameWord(decimal, hex)) return [text, undefined];
  // An address of 32 bits may be printed as a negative number.
  return [rest, { value: decimal[0] === '-' ? bsdNumber(hex) : Number(decimal) }];
}

/** Empties the strings of data among the arguments. */
function withoutData(text: string): string {
  const [address, , path] = UNIX_ADDRESS.exec(text) ?? [];
  const rest = address ? text.replace(address, 'AF_UNIX \0') : text;
  const [first, last] = [rest.indexOf('"'), rest.lastIndexOf('"')];
  const plain = first < last ? rest.slice(0, first + 1) + rest.slice(last) : rest;
  return address ? plain.replace('\0', () => `"${path}"`) : plain;
}

/** Returns undefined unless the text is a name with its arguments, and perhaps a result. */
export function parseTrussCall(body: string): TrussCall | undefined {
  const [text, result] = splitTrussResult(body);
  const [, name] = /^([a-z_][\w.]*|#\d+)\(/.exec(text) ?? [];
  if (!name || !text.endsWith(')')) return undefined;
  const args = text.slice(name.length + 1, -1);
  return { name, args: splitBsdArguments(MOVES_DATA.test(name) ? withoutData(args) : args), result };
}
