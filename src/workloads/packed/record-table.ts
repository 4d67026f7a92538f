import { grown } from '../../machine/grown.ts';
import { type PackedBytes, RecordCodec } from './record-codec.ts';

/** The slots for finding a record by its contents, and for keeping it unpacked. Neither grows with the table. */
const HASH_BITS = 16;
const HASH_SLOTS = 1 << HASH_BITS;
const CACHE_SLOTS = 1 << 14;

/** All that a table holds, in a form that can be sent to another thread. */
export interface PackedRecords extends PackedBytes {
  /** Where each record begins, and where the room after them does. */
  starts: Uint32Array;
  end: number;
  length: number;
}

const empty = (): PackedRecords => ({
  bytes: new Uint8Array(0),
  words: [],
  starts: new Uint32Array(0),
  end: 0,
  length: 0,
});

/** Numbered records, kept as bytes: a tenth of the room that objects take, and no work for the garbage collector. */
export class RecordTable<Stored extends object, Read = Stored> {
  private readonly codec: RecordCodec;
  /** By a hash of its bytes, one more than the number of a record. All are forgotten when half the slots are taken. */
  private readonly byHash = new Uint32Array(HASH_SLOTS);
  private hashed = 0;
  /** By the low bits of its number, one more than that of the latest record to be unpacked. */
  private readonly cachedIds = new Uint32Array(CACHE_SLOTS);
  /** A record is kept from its second unpacking on. Most are read once, and keeping those would swell the host's heap. */
  private readonly cached = new Array<Read | undefined>(CACHE_SLOTS).fill(undefined);
  private latestId = -1;
  private latest!: Read;

  /** `fieldsOf` chooses what is kept of a record, and `revive` makes that into what readers get. */
  constructor(
    private readonly fieldsOf: (record: Stored) => readonly string[],
    private readonly revive: (record: Stored) => Read,
    readonly packed = empty(),
  ) {
    this.codec = new RecordCodec(packed);
  }

  get length(): number {
    return this.packed.length;
  }

  /** Gives the number of an equal record, if that is remembered, or else of a new one. */
  intern(record: Stored): number {
    const end = this.draft(record);
    const { byHash } = this;
    let slot = this.hashOfDraft(end);
    for (; byHash[slot] !== 0; slot = (slot + 1) % HASH_SLOTS)
      if (this.isDraft(byHash[slot] - 1, end)) return byHash[slot] - 1;
    byHash[slot] = this.packed.length + 1;
    if (++this.hashed % (HASH_SLOTS / 2) === 0) byHash.fill(0);
    return this.keep(this.packed.length++, end);
  }

  /** Gives the record a number that it shares with no other. */
  add(record: Stored): number {
    return this.keep(this.packed.length++, this.draft(record));
  }

  /** Only for a number that `add` gave. */
  replace(id: number, record: Stored): void {
    this.keep(id, this.draft(record));
    this.cachedIds[id % CACHE_SLOTS] = 0;
    this.latestId = -1;
  }

  at(id: number): Read {
    const slot = id & (CACHE_SLOTS - 1);
    const again = this.cachedIds[slot] === id + 1;
    const kept = again ? this.cached[slot] : undefined;
    if (kept !== undefined) return kept;
    if (id === this.latestId) return this.latest;
    this.latestId = id;
    this.latest = this.unpack(id);
    this.cachedIds[slot] = id + 1;
    this.cached[slot] = again ? this.latest : undefined;
    return this.latest;
  }

  *[Symbol.iterator](): Generator<Read> {
    for (let id = 0; id < this.length; id++) yield this.unpack(id);
  }

  private unpack(id: number): Read {
    this.codec.at = this.packed.starts[id];
    return this.revive(this.codec.readRecord() as Stored);
  }

  /** Writes a record after the last, where the next draft will overwrite it unless it is kept. Gives its end. */
  private draft(record: Stored): number {
    this.codec.at = this.packed.end;
    this.codec.writeRecord(record, this.fieldsOf(record));
    return this.codec.at;
  }

  /** FNV-1a, and then Fibonacci hashing to bring the last bytes into the high bits. */
  private hashOfDraft(end: number): number {
    const { bytes, end: start } = this.packed;
    let hash = 0x811c9dc5 | 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
    return Math.imul(hash, 0x9e3779b1) >>> (32 - HASH_BITS);
  }

  /** A record's bytes say where it ends, so one that begins with all of the draft is equal to it. */
  private isDraft(id: number, end: number): boolean {
    const { bytes, starts, end: start } = this.packed;
    for (let at = start, other = starts[id]; at < end; at++, other++) if (bytes[at] !== bytes[other]) return false;
    return true;
  }

  private keep(id: number, end: number): number {
    const { packed } = this;
    if (id === packed.starts.length) packed.starts = grown(packed.starts, 2 * id + 1);
    packed.starts[id] = packed.end;
    packed.end = end;
    return id;
  }
}
