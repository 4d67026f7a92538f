// Refuses a trace with too many events or references before it is read into memory. A file's size and first part can
// only suggest that it has too many, because the rest might be comments. Such a file's lines are therefore counted,
// which is quick and stores nothing.

import { InputError } from '../../base/input-error.ts';
import { MAX_EVENTS, MAX_REFERENCES, tooMany } from '../../base/limits.ts';
import type { Chunks } from '../../io/chunks.ts';
import { readText } from '../../io/read-text.ts';
import { textSizeOf } from '../../io/text-size.ts';
import type { CountedLines } from './formats/format.ts';
import { chunksOfWholeLines } from './lines/read-lines.ts';

const LIMITS = { events: MAX_EVENTS, references: MAX_REFERENCES };
/** Readers check a limit only now and then, and so accept up to this many more. */
const OVERSHOOT = 65_536;
/** The estimate is rough, so lines are counted if it comes to this share of the limit. */
const SUSPECT_SHARE = 0.9;
/** A call of a regular expression costs more than a line does, so each call passes over this many counted lines. */
const LINES_PER_MATCH = 64;

/** Gives a function that counts the whole lines in a text which match `pattern` from their start to their end. */
export function lineCounter({ source }: RegExp): (text: Buffer) => number {
  const line = `(?:${source})\\r?\\n`;
  const steps = [LINES_PER_MATCH, 1].map((lines) => ({
    lines,
    pattern: new RegExp(`(?:${line}|(?:(?!${line})[^\\n]*\\n)+${line}){${lines}}`, 'y'),
  }));
  return (bytes) => {
    const text = bytes.toString('latin1');
    let [count, at] = [0, 0];
    for (const { lines, pattern } of steps) {
      for (pattern.lastIndex = at; pattern.test(text); at = pattern.lastIndex) count += lines;
    }
    return count;
  };
}

async function hasMoreLines(text: Chunks, countLines: (text: Buffer) => number, most: number, name: string) {
  const reject = (reason: string): never => {
    throw new InputError(`${name}: ${reason}`);
  };
  let count = 0;
  for await (const chunk of chunksOfWholeLines(text, reject)) {
    count += countLines(chunk);
    if (count > most) return true;
  }
  return false;
}

/** `head` is the first part of the file's text. This never refuses a file that its reader would have accepted. */
export async function rejectIfTooManyLines(
  { path, name, head, encoding }: { path: string; name: string; head: Buffer; encoding?: string },
  { pattern, things }: CountedLines,
  limit = LIMITS[things],
): Promise<void> {
  const bytes = (await textSizeOf(path))?.bytes ?? 0;
  if (bytes <= limit) return;
  const countLines = lineCounter(pattern);
  if ((countLines(head) / head.length) * bytes < SUSPECT_SHARE * limit) return;
  if (await hasMoreLines(readText(path, name, encoding), countLines, limit + OVERSHOOT, name))
    throw new InputError(`${name}: ${tooMany(limit, things)}`);
}
