import type { Line } from './line.ts';

interface Entry<Value> {
  readonly bytes: Uint8Array;
  readonly value: Value;
  readonly next: Entry<Value> | undefined;
}

/** Remembers what each distinct run of bytes means, so that it is decoded and interpreted only once. */
export class WordCache<Value> {
  private readonly byHash = new Map<number, Entry<Value>>();

  constructor(private readonly interpret: (text: string) => Value) {}

  get(line: Line, from: number, to: number): Value {
    const { bytes } = line;
    let hash = 0;
    for (let at = from; at < to; at++) hash = (Math.imul(hash, 31) + bytes[at]) | 0;
    hash &= 0x3fffffff;
    const first = this.byHash.get(hash);
    for (let entry = first; entry; entry = entry.next) {
      if (entry.bytes.length === to - from && line.has(entry.bytes, from)) return entry.value;
    }
    const value = this.interpret(line.text(from, to));
    this.byHash.set(hash, { bytes: Uint8Array.from(bytes.subarray(from, to)), value, next: first });
    return value;
  }
}
