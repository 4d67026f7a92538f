// The text of one record of kdump.
//
//   PID [TID] COMMAND [TIMES] [CPU] TYPE [ABI] TEXT        OpenBSD writes PID/TID, and DragonFly PID:TID.

import { unquote } from '../strace/syntax.ts';
import { bsdNumber, type CallResult, type CallText, isSameWord, splitBsdArguments } from './calls/call.ts';
import { type BsdSystem, errorNamed } from './calls/constants.ts';
import { bsdSignal } from './calls/signals.ts';
import type { Speaker } from './log.ts';

const TYPES = String.raw`CALL|RET|NAMI|GIO|PSIG|STRU|USER|MISC|CSW|PFLT|PRET|ARGS|ENVS|ARG|ENV|FD|EMUL|SCTL|MIB|CAP|EERR|PLDG|PINS|SAU|UNKNOWN\(\d+\)`;
const HEADING = new RegExp(
  String.raw`^\s{0,16}(\d{1,7})(?:([/:]| {1,8})(\d{1,7}))? {1,8}\S.{0,47}? {1,20}(?:(-?\d{1,10}\.\d{6,9}) (?:-?\d{1,10}\.\d{6,9} ){0,2}(?: {0,2}\d{1,4} )?)?(${TYPES})(?: +(?:[FLU](?:64|32|00)  )?|$)`,
);
/** A call's name. `kdump -S` adds its number, and an unknown call has only that. */
const NAME = /^([\w.]+(?: \(\w+\))?|#?\d+ \([\w ]+\)|(?=\[))(?:\[-?\d+\])?/;
const VALUE = String.raw`(-?\d{1,20}|~?0x[\da-f]{1,16})(?:/(0x[\da-f]{1,16}))?(?:<[^>]*>\d*)?`;
const RESULT = new RegExp(
  String.raw`^ (?:-1 (?:unknown )?errno (-?\d+)(?: .*)?|(RESTART|JUSTRETURN)|(SIG\w+)|${VALUE}(?:, ${VALUE})?)$`,
);
/** FreeBSD's threads have ids from here up, and NetBSD's have lower ones. */
const FIRST_FREEBSD_TID = 100_000;

export interface KdumpRecord extends Speaker {
  readonly pid: number;
  readonly time: string | undefined;
  readonly type: string;
  readonly body: string;
  /** The system, if the way in which the thread is written shows it. */
  readonly system: BsdSystem | undefined;
}

export function kdumpRecordIn(text: string): KdumpRecord | undefined {
  const [heading, pid, separator, tidText, time, type] = HEADING.exec(text) ?? [];
  if (!heading) return undefined;
  // An old file of FreeBSD's has a zero in place of the thread, but on DragonFly that is a thread's id.
  const tid = separator === ':' ? Number(tidText) : Number(tidText) || undefined;
  const isNetBsd = tid !== undefined && tid < FIRST_FREEBSD_TID;
  const system = separator === '/' ? 'OpenBSD' : separator === ':' ? 'DragonFly' : isNetBsd ? 'NetBSD' : undefined;
  return { pid: Number(pid), tid, time, type, body: text.slice(heading.length), system };
}

/** A call without arguments has no brackets, except on OpenBSD. */
export function parseKdumpCall(body: string): CallText | undefined {
  const [whole, name] = NAME.exec(body) ?? [];
  const rest = body.slice(whole?.length);
  if (!whole || (rest !== '' && !(rest[0] === '(' && rest.endsWith(')')))) return undefined;
  return { name: name || whole, args: splitBsdArguments(rest.slice(1, -1)) };
}

/** Returns the call's name and its result. */
export function parseKdumpReturn(body: string): [name: string, result: CallResult] | undefined {
  const [whole, shownName] = NAME.exec(body) ?? [];
  const [isResult, errno, word, signal, first, firstHex, second] = RESULT.exec(body.slice(whole?.length)) ?? [];
  if (!whole || !isResult) return undefined;
  const name = shownName || whole;
  if (errno) return [name, { errno: errorNamed(Number(errno)) }];
  if (word) return [name, word === 'RESTART' ? { errno: 'ERESTART' } : { value: 0 }];
  if (signal) return [name, { value: bsdSignal(signal) || 0 }];
  if (firstHex && !isSameWord(first, firstHex)) return undefined;
  // An address of 32 bits may be printed as a negative number. OpenBSD prints a full mask by the bits that it lacks.
  const value = first[0] === '~' ? ~bsdNumber(first.slice(1), 32) : bsdNumber(firstHex ?? first);
  return [name, { value, second: second ? bsdNumber(second) : undefined }];
}

/** The path in a NAMI record. Only OpenBSD escapes any of it. */
export const unquotePath = (text: string): string => unquote(text.replace(/^"|"$/g, ''));
