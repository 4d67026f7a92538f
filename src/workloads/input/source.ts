import { closeSync, openSync, readSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError } from '../../input-error.ts';
import { KIB } from '../../units.ts';

/** A chunk is only good until the next is asked for, since a file's all share one buffer. */
export type Chunks = AsyncIterable<Buffer>;

export const NEWLINE = 0x0a;
const RETURN = 0x0d;
/** Small enough to stay in the host's cache from being read to being parsed. */
const CHUNK_BYTES = 256 * KIB;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or shipped workload; `kreplay list workloads` shows the shipped ones',
  EISDIR: 'this is a folder; name a trace file in it',
  EACCES: 'no permission to read it',
  Z_BUF_ERROR: 'the gzip data stops early; copy the file again, or unpack what there is with zcat',
  Z_DATA_ERROR: 'the gzip data is damaged',
};

/** At least the first `bytes` of a stream, or all of a shorter one, and the whole stream again. */
export async function peek(chunks: Chunks, bytes: number): Promise<[head: Buffer, all: Chunks]> {
  const rest = chunks[Symbol.asyncIterator]();
  const seen: Buffer[] = [];
  for (let length = 0; length < bytes; ) {
    const next = await rest.next();
    if (next.done) break;
    seen.push(Buffer.from(next.value));
    length += next.value.length;
  }
  const head = Buffer.concat(seen);
  async function* all(): Chunks {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => rest };
    } finally {
      await rest.return?.();
    }
  }
  return [head, all()];
}

/** For a stream, which reads ahead and so needs chunks of its own. */
export async function* copiesOf(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* fileChunks(path: string): Chunks {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  const fd = openSync(path, 'r');
  try {
    for (let length = readSync(fd, buffer); length > 0; length = readSync(fd, buffer)) yield buffer.subarray(0, length);
  } finally {
    closeSync(fd);
  }
}

async function* fromUtf16(chunks: Chunks, encoding: string): Chunks {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

async function* withoutBom(chunks: Chunks): Chunks {
  let first = true;
  for await (const chunk of chunks) {
    yield first ? chunk.subarray(3) : chunk;
    first = false;
  }
}

async function decoded(raw: Chunks): Promise<Chunks> {
  const [head, chunks] = await peek(raw, 3);
  const magic = head.toString('hex', 0, 3);
  if (magic.startsWith('1f8b')) {
    // A fault at either end destroys the gunzip stream, and so reaches its reader.
    return decoded(pipeline(Readable.from(copiesOf(chunks)), createGunzip({ chunkSize: CHUNK_BYTES }), () => {}));
  }
  if (magic.startsWith('fffe')) return fromUtf16(chunks, 'utf-16le');
  if (magic.startsWith('feff')) return fromUtf16(chunks, 'utf-16be');
  return magic === 'efbbbf' ? withoutBom(chunks) : chunks;
}

/** Old Macintosh programs end a line with a carriage return alone. */
async function* withNewlines(text: Chunks): Chunks {
  const [head, chunks] = await peek(text, CHUNK_BYTES);
  const convert = head.includes(RETURN) && !head.includes(NEWLINE);
  for await (const chunk of chunks)
    yield convert ? Buffer.from(chunk.map((byte) => (byte === RETURN ? NEWLINE : byte))) : chunk;
}

/** The text of a file, or of standard input for `-`, as UTF-8: unpacked if it is gzip, with no byte-order mark. */
export async function* readText(path: string, name: string): Chunks {
  try {
    const raw = path === '-' ? process.stdin : fileChunks(path);
    yield* withNewlines(await decoded(raw));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code ? new InputError(`${name}: ${CAUSES[code] ?? message}`) : error;
  }
}
