// Every file that kreplay reads comes through here: traces, descriptions, suites and results.

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { MAX_TEXT_BYTES, tooLong } from '../base/limits.ts';
import { rejectIfBinary } from './binary-files.ts';
import { CARRIAGE_RETURN, CHUNK_BYTES, type Chunks, NEWLINE, peek } from './chunks.ts';
import { checkEncoding, decodeDetected, decodeNamed, detectEncoding, SIGNATURE_BYTES } from './encoding.ts';
import type { FileHasher } from './file-hasher.ts';
import { unpack } from './unpack/unpack.ts';

const ERROR_MESSAGES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file',
  EISDIR: 'this is a folder; name a file in it',
  EACCES: 'no permission to read it',
};

export const describeReadError = ({ code = '', message }: NodeJS.ErrnoException): string =>
  ERROR_MESSAGES[code] ?? message;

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

/** An encoding that the file's first bytes identify overrides the one that the user named. */
async function decode(bytes: Chunks, name: string, named: string | undefined): Promise<Chunks> {
  const [head, chunks] = await peek(bytes, SIGNATURE_BYTES);
  const detected = detectEncoding(head);
  if (detected) return decodeDetected(chunks, detected);
  if (!/^(?:utf-?(?:16|32)|ucs)/i.test(named ?? '')) rejectIfBinary(head, name);
  return named === undefined ? chunks : decodeNamed(chunks, named, name);
}

/**
 * Reads and unpacks a file, or standard input for `-`. `name` is what messages call the file, and `hasher` is shown its
 * bytes as they are on disk.
 */
export async function* readBytes(path: string, name: string, hasher?: FileHasher): Chunks {
  try {
    const source = path === '-' ? process.stdin : fileChunks(path, name);
    let bytes = 0;
    for await (const chunk of await unpack(hasher?.watch(path, source) ?? source, name)) {
      bytes += chunk.length;
      checkLength(bytes, name);
      yield chunk;
    }
  } catch (error) {
    const failure = error as NodeJS.ErrnoException;
    throw failure.code ? new InputError(`${name}: ${describeReadError(failure)}`) : error;
  }
}

/** Converts bytes to UTF-8 if the encoding is detected or given, strips a byte-order mark, and rejects binary data. */
export async function* toText(bytes: Chunks, name: string, encoding?: string): Chunks {
  if (encoding !== undefined) checkEncoding(encoding);
  const [head, chunks] = await peek(await decode(bytes, name, encoding), CHUNK_BYTES);
  // Old Macintosh programs end a line with a carriage return alone.
  if (!head.includes(CARRIAGE_RETURN) || head.includes(NEWLINE)) return yield* chunks;
  for await (const chunk of chunks) yield Buffer.from(chunk.map((byte) => (byte === CARRIAGE_RETURN ? NEWLINE : byte)));
}

export const readText = (path: string, name: string, encoding?: string, hasher?: FileHasher): Chunks =>
  toText(readBytes(path, name, hasher), name, encoding);

/** Does the same as `peek`, but rejects a text that is empty or blank. */
export async function peekText(text: Chunks, name: string, bytes: number): Promise<[head: Buffer, all: Chunks]> {
  const [head, all] = await peek(text, bytes);
  if (head.length < bytes && head.every((byte) => byte <= 0x20))
    throw new InputError(`${name}: the file is empty; see whether the command that wrote it failed`);
  return [head, all];
}

/** Reads the whole of a text, for a parser that takes it in one piece. */
export async function readAll(text: Chunks, name: string, maxBytes: number): Promise<Buffer> {
  const [all] = await peekText(text, name, maxBytes + 1);
  if (all.length > maxBytes) throw new InputError(`${name}: ${tooLong('its text', maxBytes)}`);
  return all;
}
