import { KIB } from '../base/units.ts';

/** A stream of bytes. A file's chunks share one buffer, so each is valid only until the next is requested. */
export type Chunks = AsyncIterable<Buffer>;

export const NEWLINE = 0x0a;
export const CARRIAGE_RETURN = 0x0d;
/** A chunk of this size stays in the host's CPU cache between being read and being parsed. */
export const CHUNK_BYTES = 256 * KIB;

/** Returns at least the first `bytes` of a stream, if it has so many, and the whole stream from its start. */
export async function peek(chunks: Chunks, bytes: number): Promise<[head: Buffer, all: Chunks]> {
  const rest = chunks[Symbol.asyncIterator]();
  const seen: Buffer[] = [];
  for (let length = 0; length < bytes; ) {
    const next = await rest.next();
    if (next.done) break;
    seen.push(Buffer.from(next.value));
    length += next.value.length;
  }
  const head = seen.length === 1 ? seen[0] : Buffer.concat(seen);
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
