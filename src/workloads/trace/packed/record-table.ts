import { NumberColumn } from './number-column.ts';
import { RecordCodec } from './record-codec.ts';
import { Page, type Spill } from './spill.ts';

/** The slots for finding a record by its contents, and for keeping it unpacked. Neither grows with the table. */
const HASH_BITS = 16;
const HASH_SLOTS = 1 << HASH_BITS;
const CACHE_SLOTS = 1 << 14;
/** A record is all in one page. One that is longer than this has a larger page to itself. */
const PAGE_BYTES = 1 << 14;

/** All that a table holds, in a form that can be sent to another thread. */
interface PackedRecords {
  readonly pages: readonly Uint8Array[];
  readonly words: readonly string[];
  readonly starts: Float64Array;
}

/** Numbered records, kept as bytes: a tenth of the room that objects take, and no work for the garbage collector. */
export class RecordTable<Stored extends object, Read = Stored> {
  length = 0;
  private readonly codec = new RecordCodec();
  private readonly pages: Page<Uint8Array>[] = [];
  /** Where each record begins, as if all pages were `PAGE_BYTES` long; and the bytes that are left in the last. */
  private readonly starts: NumberColumn;
  private roomBytes = 0;
  /** By a hash of its bytes, one more than the number of a record; negated once that has been asked for again. */
  private readonly byHash = new Int32Array(HASH_SLOTS);
  private hashed = 0;
  /** By the low bits of its number, one more than that of the latest record to be unpacked, and of the one that is kept. */
  private readonly unpackedIds = new Uint32Array(CACHE_SLOTS);
  private readonly cachedIds = new Uint32Array(CACHE_SLOTS);
  /** A record is kept from its second unpacking on. Most are read once, and keeping those would swell the host's heap. */
  private readonly cached = new Array<Read | undefined>(CACHE_SLOTS).fill(undefined);
  private latestId = -1;
  private latest!: Read;

  /** `fieldsOf` chooses what is kept of a record, and `revive` makes that into what readers get. */
  constructor(
    private readonly fieldsOf: (record: Stored) => readonly string[],
    private readonly revive: (record: Stored) => Read,
    private readonly spill?: Spill,
  ) {
    this.starts = new NumberColumn(0, spill);
  }

  /** Only for a table that has no `spill`. */
  pack(): PackedRecords {
    const starts = Float64Array.from({ length: this.length }, (_, id) => this.starts.get(id) as number);
    return { pages: this.pages.map((page) => page.read()), words: this.codec.words, starts };
  }

  /** Fills an empty table with what another has packed. */
  restore({ pages, words, starts }: PackedRecords): this {
    for (const word of words) this.codec.addWord(word);
    for (const bytes of pages) this.addPage(bytes.length).write().set(bytes);
    for (const start of starts) this.starts.set(this.length++, start);
    return this;
  }

  /** Gives the number of an equal record, if that is remembered, or else of a new one. */
  intern(record: Stored): number {
    const bytes = this.draft(record);
    const { byHash } = this;
    let slot = this.hashOfDraft(bytes);
    for (; byHash[slot] !== 0; slot = (slot + 1) % HASH_SLOTS) {
      const id = Math.abs(byHash[slot]) - 1;
      if (!this.isDraft(id, bytes)) continue;
      byHash[slot] = -(id + 1);
      return id;
    }
    byHash[slot] = this.length + 1;
    if (++this.hashed > HASH_SLOTS / 2) this.forgetUnused();
    return this.keep(this.length++, bytes);
  }

  /** Gives the record a number that it shares with no other. */
  add(record: Stored): number {
    return this.keep(this.length++, this.draft(record));
  }

  /** Only for a number that `add` gave. */
  replace(id: number, record: Stored): void {
    this.keep(id, this.draft(record));
    this.cachedIds[id % CACHE_SLOTS] = 0;
    this.latestId = -1;
  }

  at(id: number): Read {
    const slot = id & (CACHE_SLOTS - 1);
    if (this.cachedIds[slot] === id + 1) return this.cached[slot] as Read;
    if (id === this.latestId) return this.latest;
    this.latestId = id;
    this.latest = this.unpack(id);
    if (this.unpackedIds[slot] === id + 1) {
      this.cachedIds[slot] = id + 1;
      this.cached[slot] = this.latest;
    }
    this.unpackedIds[slot] = id + 1;
    return this.latest;
  }

  *[Symbol.iterator](): Generator<Read> {
    for (let id = 0; id < this.length; id++) yield this.unpack(id);
  }

  /** Frees the slots of the records that nobody has asked for since the last time. Common ones keep their numbers. */
  private forgetUnused(): void {
    const { byHash } = this;
    this.hashed = 0;
    for (let slot = 0; slot < HASH_SLOTS; slot++) {
      byHash[slot] = Math.max(0, -byHash[slot]);
      if (byHash[slot] > 0) this.hashed++;
    }
  }

  private unpack(id: number): Read {
    const start = this.starts.get(id) as number;
    return this.revive(this.codec.read(this.pageAt(start), start % PAGE_BYTES) as Stored);
  }

  private pageAt(start: number): Uint8Array {
    return this.pages[Math.floor(start / PAGE_BYTES)].read();
  }

  /** Gives the length of the record in the codec's draft. */
  private draft(record: Stored): number {
    return this.codec.write(record, this.fieldsOf(record));
  }

  /** FNV-1a, and then Fibonacci hashing to bring the last bytes into the high bits. */
  private hashOfDraft(length: number): number {
    const { draft } = this.codec;
    let hash = 0x811c9dc5 | 0;
    for (let at = 0; at < length; at++) hash = Math.imul(hash ^ draft[at], 0x01000193);
    return Math.imul(hash, 0x9e3779b1) >>> (32 - HASH_BITS);
  }

  /** A record's bytes say where it ends, so one that begins with all of the draft is equal to it. */
  private isDraft(id: number, length: number): boolean {
    const start = this.starts.get(id) as number;
    const [{ draft }, page] = [this.codec, this.pageAt(start)];
    for (let at = 0, other = start % PAGE_BYTES; at < length; at++, other++)
      if (draft[at] !== page[other]) return false;
    return true;
  }

  private keep(id: number, length: number): number {
    if (length > this.roomBytes) {
      this.addPage(Math.max(PAGE_BYTES, 2 ** Math.ceil(Math.log2(length))));
      this.roomBytes = PAGE_BYTES;
    }
    const start = this.pages.length * PAGE_BYTES - this.roomBytes;
    const [{ draft }, page] = [this.codec, this.pages[this.pages.length - 1].write()];
    for (let at = 0, to = start % PAGE_BYTES; at < length; at++, to++) page[to] = draft[at];
    this.roomBytes -= length;
    this.starts.set(id, start);
    return id;
  }

  private addPage(bytes: number): Page<Uint8Array> {
    const page = new Page<Uint8Array>(Uint8Array, bytes, this.spill);
    this.pages.push(page);
    return page;
  }
}
