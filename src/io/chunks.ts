import { KIB } from '../base/units.ts';

/** A chunk is only good until the next is asked for, since a file's all share one buffer. */
export type Chunks = AsyncIterable<Buffer>;

export const NEWLINE = 0x0a;
export const CARRIAGE_RETURN = 0x0d;
/** Small enough to stay in the host's cache from being read to being parsed. */
export const CHUNK_BYTES = 256 * KIB;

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

/** For a stream, which reads ahead and so needs chunks of its own. */
export async function* copyChunks(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}
