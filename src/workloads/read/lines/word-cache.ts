import type { LineCursor } from './line-cursor.ts';

interface Entry<Value> {
  readonly bytes: DataView;
  readonly length: number;
  readonly value: Value;
  readonly next: Entry<Value> | undefined;
}

/** Tells whether an entry's bytes are those from `from` to `to`. It compares four bytes at a time where it can. */
function matches({ bytes, length }: Entry<unknown>, view: DataView, from: number, to: number): boolean {
  if (length !== to - from) return false;
  let at = 0;
  for (; at + 4 <= length; at += 4) if (bytes.getInt32(at, true) !== view.getInt32(from + at, true)) return false;
  for (; at < length; at++) if (bytes.getUint8(at) !== view.getUint8(from + at)) return false;
  return true;
}

/** Caches the meaning of each distinct run of bytes, so that a recurring word is decoded and interpreted only once. */
export class WordCache<Value> {
  private readonly byHash = new Map<number, Entry<Value>>();
  private last: Entry<Value> | undefined = undefined;

  constructor(private readonly interpret: (text: string) => Value) {}

  get(line: LineCursor, from: number, to: number): Value {
    const { view } = line;
    if (this.last && matches(this.last, view, from, to)) return this.last.value;
    let hash = to - from;
    for (let at = from; at + 4 <= to; at += 4)
      hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) ^ view.getInt32(at, true);
    for (let at = to - ((to - from) & 3); at < to; at++) hash = Math.imul(hash, 31) + view.getUint8(at);
    hash = (hash ^ (hash >>> 16)) & 0x3fffffff;
    const first = this.byHash.get(hash);
    let entry = first;
    while (entry && !matches(entry, view, from, to)) entry = entry.next;
    if (!entry) {
      const bytes = new DataView(Uint8Array.from(line.bytes.subarray(from, to)).buffer);
      entry = { bytes, length: to - from, value: this.interpret(line.text(from, to)), next: first };
      this.byHash.set(hash, entry);
    }
    this.last = entry;
    return entry.value;
  }
}
