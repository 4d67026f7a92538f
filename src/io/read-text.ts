// Every file that kreplay reads comes through here: traces, descriptions, suites and results.

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip, type Gunzip } from 'node:zlib';
import { InputError } from '../base/input-error.ts';
import {
  MAX_COMPRESSION_RATIO,
  MAX_GZIP_LAYERS,
  MAX_TEXT_BYTES,
  tooLong,
  UNCHECKED_RATIO_BYTES,
} from '../base/limits.ts';
import { CARRIAGE_RETURN, CHUNK_BYTES, type Chunks, NEWLINE, peek } from './chunks.ts';
import { checkEncoding, decodeDetected, decodeNamed, detectEncoding, SIGNATURE_BYTES } from './encoding.ts';
import type { FileHasher } from './file-hasher.ts';
import { rejectIfBinary } from './wrong-files.ts';

const ERROR_MESSAGES: Readonly<Record<string, string>> = {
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

/** Copies each chunk, for a consumer that reads ahead and so holds several at once. */
async function* copyChunks(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

/**
 * Guards against a decompression bomb. While the output is too large for the input so far, it is held back, so that no
 * reader spends time on it. `outermost` is the layer that reads the file itself.
 */
async function* limitRatio(chunks: Chunks, outermost: Gunzip, name: string): Chunks {
  const held: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of chunks) {
    held.push(chunk); // zlib never reuses a buffer, so no copy is needed
    bytes += chunk.length;
    if (bytes <= MAX_COMPRESSION_RATIO * outermost.bytesWritten) yield* held.splice(0);
    else if (bytes > UNCHECKED_RATIO_BYTES)
      throw new InputError(
        `${name}: the gzip data grows by more than the limit of ${MAX_COMPRESSION_RATIO} times; if it is meant to, unpack it with zcat`,
      );
  }
  yield* held;
}

/** Decompresses gzip data, also when it is nested. Any other data passes through unchanged. */
async function gunzipIfCompressed(raw: Chunks, name: string, outerLayers: readonly Gunzip[] = []): Promise<Chunks> {
  const [head, chunks] = await peek(raw, 2);
  if (head.toString('hex', 0, 2) !== '1f8b') return chunks;
  if (outerLayers.length === MAX_GZIP_LAYERS)
    throw new InputError(`${name}: gzip has packed this more than ${MAX_GZIP_LAYERS} times over; unpack it with zcat`);
  // An error at either end of the pipeline destroys the gunzip stream, and so reaches whoever reads from it.
  const gunzip = pipeline(Readable.from(copyChunks(chunks)), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  const layers = [...outerLayers, gunzip];
  return gunzipIfCompressed(limitRatio(gunzip, layers[0], name), name, layers);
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
 * Reads a file, or standard input for `-`. It decompresses gzip, converts to UTF-8 if the encoding is detected or
 * given, strips a byte-order mark, and rejects binary data. `name` is what messages call the file, and
 * `hasher` is shown its bytes as they are on disk.
 */
export async function* readText(path: string, name: string, encoding?: string, hasher?: FileHasher): Chunks {
  if (encoding !== undefined) checkEncoding(encoding);
  try {
    const source = path === '-' ? process.stdin : fileChunks(path, name);
    const raw = hasher?.watch(path, source) ?? source;
    const [head, chunks] = await peek(await decode(await gunzipIfCompressed(raw, name), name, encoding), CHUNK_BYTES);
    // Old Macintosh programs end a line with a carriage return alone.
    const usesCarriageReturns = head.includes(CARRIAGE_RETURN) && !head.includes(NEWLINE);
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      checkLength(bytes, name);
      yield usesCarriageReturns ? Buffer.from(chunk.map((byte) => (byte === CARRIAGE_RETURN ? NEWLINE : byte))) : chunk;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code ? new InputError(`${name}: ${ERROR_MESSAGES[code] ?? message}`) : error;
  }
}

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
