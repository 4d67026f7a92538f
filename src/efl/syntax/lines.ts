// Divides a file into lines, without their comments and underscores, and joins those that an underscore continues.

import { type Comment, errorAt, type Place } from '../place.ts';
import type { EflSource } from './source.ts';

/** The part of a joined line that comes from one line of the file, and ends at this offset. */
export interface LineSegment {
  readonly place: Place;
  readonly end: number;
}

/** The text has one character for each byte. That of an include is all that follows the keyword. */
export interface SourceLine {
  readonly kind: 'code' | 'escape' | 'include';
  readonly text: string;
  readonly segments: readonly LineSegment[];
}

const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;
const INCLUDE = /^[ \t\f]*include(?![a-z0-9_])/i;
/** This matches a string, which may be unclosed, or a comment, or a run of anything else. */
const PIECE = /"[^"]*"?|'[^']*'?|#.*|[^"'#]+/gs;

export const decodeUtf8 = (bytes: string): string =>
  /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;

const isBlank = (character: string | undefined): boolean =>
  character === ' ' || character === '\t' || character === '\f';

/** Unlike `trim`, this leaves the byte 0xa0, which can be part of a character. */
export function trimBlanks(text: string): string {
  let [start, end] = [0, text.length];
  while (isBlank(text[start])) start++;
  while (end > start && isBlank(text[end - 1])) end--;
  return text.slice(start, end);
}

function stripLine(raw: string): { code: string; isContinued: boolean; comment: string | undefined } {
  const pieces: string[] = trimBlanks(raw).match(PIECE) ?? [];
  const comment = pieces.at(-1)?.startsWith('#') ? pieces.pop()?.slice(1) : undefined;
  const isString = (piece: string): boolean => piece[0] === '"' || piece[0] === "'";
  const last = pieces.pop() ?? '';
  const tail = isString(last) ? last : last.slice(0, trimBlanks(`.${last}`).length - 1);
  return {
    code: [...pieces, tail].map((piece) => (isString(piece) ? piece : piece.replaceAll('_', ''))).join(''),
    isContinued: !isString(tail) && tail.endsWith('_'),
    comment,
  };
}

/** Each comment is added to `comments` when its line is read. */
export function* readLines({ file, bytes }: EflSource, comments: Comment[]): Generator<SourceLine, undefined> {
  const whole = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  const rawLines = whole.replace(BYTE_ORDER_MARK, '').split(/\r\n?|\n/);
  if (rawLines.length > 1 && rawLines.at(-1) === '') rawLines.pop();
  let text = '';
  let segments: LineSegment[] = [];
  for (const [index, raw] of rawLines.entries()) {
    const place = { file, line: index + 1, text: decodeUtf8(raw) };
    if (raw.includes('\0'))
      throw errorAt({ ...place, text: '' }, 'this line has a zero byte, so the file is not text in ASCII or UTF-8');
    if (segments.length === 0 && (raw[0] === '%' || INCLUDE.test(raw))) {
      const rest = raw[0] === '%' ? raw.slice(1) : raw.replace(INCLUDE, '');
      yield { kind: raw[0] === '%' ? 'escape' : 'include', text: rest, segments: [{ place, end: rest.length }] };
      continue;
    }
    const { code, isContinued, comment } = stripLine(raw);
    if (comment) comments.push({ place, text: decodeUtf8(comment) });
    text += code;
    segments.push({ place, end: text.length });
    if (isContinued && index < rawLines.length - 1) continue;
    yield { kind: 'code', text, segments };
    text = '';
    segments = [];
  }
}
