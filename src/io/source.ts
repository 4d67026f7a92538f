// Every file that kreplay reads comes through here: traces, descriptions, suites and results.

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { MAX_TEXT_BYTES, tooLong } from '../base/limits.ts';
import { CARRIAGE_RETURN, CHUNK_BYTES, type Chunks, NEWLINE, peek } from './chunks.ts';
import { checkEncoding, decodeDetected, decodeNamed, detectEncoding, SIGNATURE_BYTES } from './encoding.ts';
import { gunzipIfCompressed } from './gzip.ts';
import { rejectIfBinary } from './wrong-files.ts';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file',
  EISDIR: 'this is a folder; name a file in it',
  EACCES: 'no permission to read it',
  Z_BUF_ERROR: 'the gzip data stops early; copy the file again, or unpack what there is with zcat',
  Z_DATA_ERROR: 'the gzip data is damaged; copy the file again, or unpack what there is with zcat',
};

function checkLength(bytes: number, name: string): void {
  if (bytes > MAX_TEXT_BYTES) throw new InputError(`${name}: ${tooLong('its text', MAX_TEXT_BYTES)}`);
}

async function* fileChunks(path: string, name: string): Chunks {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  const fd = openSync(path, 'r');
  try {
    checkLength(fstatSync(fd).size, name);
    for (let length = readSync(fd, buffer); length > 0; length = readSync(fd, buffer)) yield buffer.subarray(0, length);
  } finally {
    closeSync(fd);
  }
}

/** What the file itself shows counts for more than what the user has named. */
async function decoded(bytes: Chunks, name: string, named: string | undefined): Promise<Chunks> {
  const [head, chunks] = await peek(bytes, SIGNATURE_BYTES);
  const marked = detectEncoding(head);
  if (marked) return decodeDetected(chunks, marked);
  if (!/^(?:utf-?(?:16|32)|ucs)/i.test(named ?? '')) rejectIfBinary(head, name);
  return named === undefined ? chunks : decodeNamed(chunks, named, name);
}

/**
 * The text of a file, or of standard input for `-`: unpacked if it is gzip, with no byte-order mark, and as UTF-8 if
 * its encoding is marked or given. Binary data is refused.
 */
export async function* readText(path: string, name: string, encoding?: string): Chunks {
  if (encoding !== undefined) checkEncoding(encoding);
  try {
    const raw = path === '-' ? process.stdin : fileChunks(path, name);
    const [head, chunks] = await peek(await decoded(await gunzipIfCompressed(raw, name), name, encoding), CHUNK_BYTES);
    // Old Macintosh programs end a line with a carriage return alone.
    const convert = head.includes(CARRIAGE_RETURN) && !head.includes(NEWLINE);
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      checkLength(bytes, name);
      yield convert ? Buffer.from(chunk.map((byte) => (byte === CARRIAGE_RETURN ? NEWLINE : byte))) : chunk;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code ? new InputError(`${name}: ${CAUSES[code] ?? message}`) : error;
  }
}

/** The first `bytes` or more of a text, and all of it again. An empty one is refused. */
export async function peekText(text: Chunks, name: string, bytes: number): Promise<[head: Buffer, all: Chunks]> {
  const [head, all] = await peek(text, bytes);
  if (head.length < bytes && head.every((byte) => byte <= 0x20))
    throw new InputError(`${name}: the file is empty; see whether the command that wrote it failed`);
  return [head, all];
}

/** All of a text that is parsed in one piece. */
export async function readAll(text: Chunks, name: string, mostBytes: number): Promise<Buffer> {
  const [all] = await peekText(text, name, mostBytes + 1);
  if (all.length > mostBytes) throw new InputError(`${name}: ${tooLong('its text', mostBytes)}`);
  return all;
}
