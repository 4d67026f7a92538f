// Splits a line of ltrace's into its parts:
//
//   [pid] [time] [[address]] [caller->]name[@library](arguments) = result [<duration>]
//
// A call that another line interrupts ends in `<unfinished ...>`, and goes on as `<... name resumed> ) = result`.

import { SECOND } from '../../../../../base/units.ts';
import { HEAP_FUNCTION_NAMES } from '../heap-functions.ts';

export interface LtracePrefix {
  /** This is 0 in a log without pids. */
  readonly pid: number;
  /** The time since the line before (-r), and the time by the clock (-t, -tt or -ttt). */
  readonly elapsedNs: number | undefined;
  readonly clock: { readonly seconds: number; readonly ns: number } | undefined;
  /** The address that the call returns to (-i). */
  readonly site: string | undefined;
  readonly body: string;
}

/** A whole call, or one of its halves. */
export interface LtraceCall {
  readonly name: string;
  /** The program or library that made the call, if the line says. */
  readonly caller: string | undefined;
  /** This is undefined in a second half. */
  readonly args: string | undefined;
  /** This is undefined in a first half. */
  readonly result: string | undefined;
  /** The program's output has broken the line, so the rest of it comes later. */
  readonly isBroken: boolean;
}

/** A number in brackets is a pid if it is too short for an address, which old versions print without `0x`. */
const PID = /(?:\[(?:pid +)?(\d{1,7})\] |(\d+) )? */;
const ELAPSED = /(?:(\d{1,6}\.\d{1,9}) )?/;
/** The time of day or the seconds since 1970, and then any fraction. */
const CLOCK = /(?:(?:(\d\d):(\d\d):(\d\d)|(\d{7,11})(?=\.))(\.\d+)? )?/;
const RETURN_ADDRESS = /(?:\[(0x[\da-f]+|[\da-f]{8,16}|\(nil\))\] )? */;
const PREFIX = new RegExp(`^${PID.source}${ELAPSED.source}${CLOCK.source}${RETURN_ADDRESS.source}`);
const CALLER = /([\w.+-]{1,100})->/;
const RESUMED = /^<\.\.\. (?:[\w.+-]{1,100}->)?(.{1,4096}?)(?:@[\w.+-]{1,100})? resumed> ?/;
/** A demangled name has its own parentheses, so the names that matter are spelled out. */
const START = new RegExp(
  String.raw`^(?:${CALLER.source})?(${HEAP_FUNCTION_NAMES}|[\w.$]+)(?:@[\w.+@-]+)?\((?!unsigned |void ?\*)`,
);
/** Matches the start of any other demangled name. Old versions also show calls with no name. */
const OTHER_START = new RegExp(String.raw`^(?:${CALLER.source})?(?:[^(]{0,4096}?(?:::|operator|<)|\()`);
const UNFINISHED = /<(?:unfinished|no return) \.\.\.>$/;
/** A result is one word, or is in quotes or brackets. The other tracers put an error's name or text after it. */
const RESULT = /^\)\s+= ([^\s"'{[<]\S*|["'{[<].*|)$/;
/** glibc writes these in the middle of the call that it aborts. Some begin with a letter that could be a hex digit. */
const GLIBC_ABORT =
  /(?:free|malloc|realloc|munmap_chunk)\(\): |double free or |corrupted (?:size|double)|\*\*\* (?:Error|glibc)/;
const DURATION = / <\d+\.\d+>$/;
/** Finds a pid, a time or an allocator's name after the program's own output, which may lack a line end. */
const AFTER_OUTPUT = new RegExp(
  String.raw`\[pid +\d+\] |\d\d:\d\d:\d\d[. ]|\d{10}\.\d{6} |(?:->|\b)(?:${HEAP_FUNCTION_NAMES}|strn?dup)(?:@[\w.+-]{1,100})?\(`,
);

export function parseLtracePrefix(text: string): LtracePrefix {
  const [all, bracketed, bare, elapsed, hours, minutes, seconds, epoch, fraction, site] = PREFIX.exec(text) as string[];
  const wholeSeconds = hours ? (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds) : Number(epoch);
  return {
    pid: Number(bracketed ?? bare ?? 0),
    elapsedNs: elapsed ? Math.round(Number(elapsed) * SECOND) : undefined,
    clock: hours || epoch ? { seconds: wholeSeconds, ns: Math.round(Number(fraction ?? 0) * SECOND) } : undefined,
    site,
    body: text.slice(all.length),
  };
}

/** Splits the end of a call into the rest of its arguments and its result. Returns undefined if it has no result. */
export function splitLtraceResult(text: string): { args: string; result: string } | undefined {
  const untimed = text.replace(DURATION, '');
  // ltrace does not escape the quotes in a string, so only the last equals sign can be trusted.
  const equals = Math.max(untimed.lastIndexOf(' = '), untimed.lastIndexOf('\t= '));
  const close = equals < 0 ? -1 : untimed.lastIndexOf(')', equals);
  const plain = close < 0 ? null : RESULT.exec(untimed.slice(close));
  if (plain) return { args: untimed.slice(0, close), result: plain[1] };
  const compound = /\) += ["{[]/.exec(untimed);
  return compound
    ? { args: untimed.slice(0, compound.index), result: untimed.slice(compound.index + compound[0].length - 1) }
    : undefined;
}

/** Returns undefined if the text after a line's prefix is not a call. */
export function parseLtraceCall(body: string): LtraceCall | undefined {
  const resumed = RESUMED.exec(body);
  const start = resumed ? null : START.exec(body);
  if (!resumed && !start && !OTHER_START.test(body)) return undefined;
  const [name, caller] = [resumed?.[1] ?? start?.[2] ?? '', start?.[1]];
  const tail = body.slice((resumed ?? start)?.[0].length);
  const rest = /^\w/.test(tail) && !tail.includes('"') ? tail.split(GLIBC_ABORT, 1)[0] : tail;
  const unfinished = UNFINISHED.exec(rest);
  const end = unfinished ? undefined : splitLtraceResult(rest);
  const isBroken = !unfinished && !end;
  // What is left is a foreign line, unless it begins as a call does and stops short of any result.
  if (isBroken && (!(resumed || start) || /\) += |\)[;.]?$/.test(rest))) return undefined;
  const args = resumed ? undefined : (end?.args ?? rest.slice(0, unfinished?.index)).trim();
  return { name, caller, args, result: end?.result, isBroken };
}

/** Returns the part of a line that ltrace wrote after the program's output, if one can be found. */
export function skipProgramOutput(text: string): string | undefined {
  const at = text.search(AFTER_OUTPUT);
  return at > 0 ? text.slice(at).replace(/^->/, '') : undefined;
}

/** Cuts the program's output from the arguments of a broken line, if it follows a number. */
export function argumentsBeforeOutput(args: string): string {
  return /^(?:\w{1,20}, ){0,4}(?:0x[\da-f]{1,16}(?![\da-f])|(?!0x)\d{1,20}(?!\d))/.exec(args)?.[0] ?? args;
}
