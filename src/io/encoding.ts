// Converts text to UTF-8 from the encoding that it was saved in.

import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type iconv from 'iconv-lite';
import { InputError, quote } from '../base/input-error.ts';
import type { Chunks } from './chunks.ts';

export const REPLACEMENT_CHARACTER = '\ufffd';
const UTF8 = 'utf-8';
const UTF8_BOM_BYTES = 3;

/** A file's first bytes, in hex, identify its encoding if they are a byte-order mark or two-byte ASCII. */
const SIGNATURES: readonly [start: RegExp, encoding: string][] = [
  [/^efbbbf/, UTF8],
  [/^fffe0000/, 'utf-32le'],
  [/^0000feff/, 'utf-32be'],
  [/^(?:fffe|(?:(?:0[9ad]|[2-7].)00){4})/, 'utf-16le'],
  [/^(?:feff|(?:00(?:0[9ad]|[2-7].)){4})/, 'utf-16be'],
];
export const SIGNATURE_BYTES = 8;

/** In bytes decoded as Latin-1, matches what has the form of a UTF-8 character, or else one byte above ASCII. */
const NOT_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** Recognises UTF-16 in the middle of a file that began in another encoding. */
export const APPENDED_UTF16 = {
  pattern: /(?:[ -~]\0){4}/,
  advice: "is UTF-16, as PowerShell's >> appends it; keep it in a file of its own",
};

let iconvModule: typeof iconv | undefined;

/** Node's decoder lacks the DOS code pages and gets Windows-1252 wrong. Few files need iconv, so it loads lazily. */
function loadIconv(): typeof iconv {
  iconvModule ??= createRequire(import.meta.url)('iconv-lite') as typeof iconv;
  return iconvModule;
}

export function checkEncoding(name: string): void {
  if (/^(?:hex|base64)$/i.test(name) || !loadIconv().encodingExists(name))
    throw new InputError(
      `unknown encoding ${quote(String(name))}; give one such as windows-1252, cp850, macintosh, shift_jis, gbk or utf-16le`,
    );
}

/** Returns the encoding that the first bytes of a file identify, if they do. */
export function detectEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, SIGNATURE_BYTES);
  return SIGNATURES.find(([pattern]) => pattern.test(start))?.[1];
}

async function* stripByteOrderMark(chunks: Chunks): Chunks {
  let from = UTF8_BOM_BYTES;
  for await (const chunk of chunks) {
    yield chunk.subarray(from);
    from = 0;
  }
}

async function* convertToUtf8(chunks: Chunks, encoding: string): Chunks {
  const decoder = loadIconv().getDecoder(encoding);
  // A decoder may split a surrogate pair between two pieces of text, and this encoder joins them again.
  const encoder = loadIconv().getEncoder(UTF8);
  for await (const chunk of chunks) yield encoder.write(decoder.write(Buffer.from(chunk)));
  yield encoder.write(decoder.end() ?? '');
}

/** Decodes a file whose encoding `detectEncoding` found. Any byte-order mark must be within the first chunk. */
export const decodeDetected = (chunks: Chunks, encoding: string): Chunks =>
  encoding === UTF8 ? stripByteOrderMark(chunks) : convertToUtf8(chunks, encoding);

/** Decodes a file from the encoding that the user named, and rejects it at the first line that is not valid in that. */
export async function* decodeNamed(chunks: Chunks, encoding: string, name: string): Chunks {
  let linesBefore = 0;
  for await (const chunk of convertToUtf8(chunks, encoding)) {
    const [valid, rest] = chunk.toString().split(REPLACEMENT_CHARACTER, 2);
    linesBefore += valid.split('\n').length - 1;
    if (rest !== undefined)
      throw new InputError(`${name}:${linesBefore + 1}: this is not ${encoding} text; give another --encoding`);
    yield chunk;
  }
}

/**
 * Decodes what is valid UTF-8 as such, and each other byte as Windows-1252, the commonest code page. A byte that this
 * code page lacks is decoded as Latin-1, so that different names stay different.
 */
export function decodeGuessing(bytes: Buffer): string {
  const known = new Map<string, string>();
  return bytes.toString('latin1').replace(NOT_ASCII, (found) => {
    if (!known.has(found)) {
      const piece = Buffer.from(found, 'latin1');
      const text = isUtf8(piece) ? piece.toString() : loadIconv().decode(piece, 'windows-1252');
      known.set(found, text.includes(REPLACEMENT_CHARACTER) && !isUtf8(piece) ? found : text);
    }
    return known.get(found) as string;
  });
}

/** Yields each line that is not valid UTF-8, with its index. */
export function* nonUtf8Lines(bytes: Buffer): Generator<[index: number, line: Buffer]> {
  if (isUtf8(bytes)) return;
  for (const [index, text] of bytes.toString('latin1').split('\n').entries()) {
    const line = Buffer.from(text, 'latin1');
    if (!isUtf8(line)) yield [index, line];
  }
}
