// From whatever encoding a file was saved in to UTF-8.

import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type iconv from 'iconv-lite';
import { InputError, quote } from '../base/input-error.ts';
import type { Chunks } from './chunks.ts';

export const REPLACEMENT_CHARACTER = '\ufffd';
const UTF8 = 'utf-8';
const UTF8_MARK_BYTES = 3;

/** How a file begins, in hex: with a byte-order mark, or with four ASCII letters of two bytes each. */
const MARKS: readonly [start: RegExp, encoding: string][] = [
  [/^efbbbf/, UTF8],
  [/^fffe0000/, 'utf-32le'],
  [/^0000feff/, 'utf-32be'],
  [/^(?:fffe|(?:(?:0[9ad]|[2-7].)00){4})/, 'utf-16le'],
  [/^(?:feff|(?:00(?:0[9ad]|[2-7].)){4})/, 'utf-16be'],
];
export const SIGNATURE_BYTES = 8;

/** In text that is taken as Latin-1: what has the shape of a UTF-8 character, or else one byte above ASCII. */
const NOT_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** ASCII letters of two bytes each, in a file that did not begin so. */
export const APPENDED_UTF16 = {
  pattern: /(?:[ -~]\0){4}/,
  advice: "is UTF-16, as PowerShell's >> appends it; keep it in a file of its own",
};

let library: typeof iconv | undefined;

/** Node's own decoder lacks the DOS code pages, and has Windows-1252 wrong. Few files need this, so it loads late. */
function codecs(): typeof iconv {
  library ??= createRequire(import.meta.url)('iconv-lite') as typeof iconv;
  return library;
}

export function checkEncoding(name: string): void {
  if (/^(?:hex|base64)$/i.test(name) || !codecs().encodingExists(name))
    throw new InputError(
      `unknown encoding ${quote(String(name))}; give one such as windows-1252, cp850, macintosh, shift_jis, gbk or utf-16le`,
    );
}

/** The encoding that the start of a file shows, if it shows one. */
export function detectEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, SIGNATURE_BYTES);
  return MARKS.find(([pattern]) => pattern.test(start))?.[1];
}

async function* withoutMark(chunks: Chunks): Chunks {
  let from = UTF8_MARK_BYTES;
  for await (const chunk of chunks) {
    yield chunk.subarray(from);
    from = 0;
  }
}

async function* converted(chunks: Chunks, encoding: string): Chunks {
  const decoder = codecs().getDecoder(encoding);
  // A decoder may split a surrogate pair between two pieces of text, and this encoder joins them again.
  const encoder = codecs().getEncoder(UTF8);
  for await (const chunk of chunks) yield encoder.write(decoder.write(Buffer.from(chunk)));
  yield encoder.write(decoder.end() ?? '');
}

/** For a file whose first chunk has its mark. */
export const decodeDetected = (chunks: Chunks, encoding: string): Chunks =>
  encoding === UTF8 ? withoutMark(chunks) : converted(chunks, encoding);

/** For an encoding that the user has named, and may have named wrongly. */
export async function* decodeNamed(chunks: Chunks, encoding: string, name: string): Chunks {
  let linesBefore = 0;
  for await (const chunk of converted(chunks, encoding)) {
    const [sound, rest] = chunk.toString().split(REPLACEMENT_CHARACTER, 2);
    linesBefore += sound.split('\n').length - 1;
    if (rest !== undefined)
      throw new InputError(`${name}:${linesBefore + 1}: this is not ${encoding} text; give another --encoding`);
    yield chunk;
  }
}

/** Keeps what is UTF-8, and takes each other byte for Windows-1252, the commonest code page. No two bytes merge. */
export function decodeGuessing(bytes: Buffer): string {
  const known = new Map<string, string>();
  return bytes.toString('latin1').replace(NOT_ASCII, (found) => {
    if (!known.has(found)) {
      const piece = Buffer.from(found, 'latin1');
      const text = isUtf8(piece) ? piece.toString() : codecs().decode(piece, 'windows-1252');
      known.set(found, text.includes(REPLACEMENT_CHARACTER) && !isUtf8(piece) ? found : text);
    }
    return known.get(found) as string;
  });
}

/** The lines that are not UTF-8, each with its index. */
export function* nonUtf8Lines(bytes: Buffer): Generator<[index: number, line: Buffer]> {
  if (isUtf8(bytes)) return;
  for (const [index, text] of bytes.toString('latin1').split('\n').entries()) {
    const line = Buffer.from(text, 'latin1');
    if (!isUtf8(line)) yield [index, line];
  }
}
