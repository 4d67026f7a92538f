import { grown } from '../../machine/grown.ts';
import { type PackedBytes, RecordCodec } from './record-codec.ts';

/** How many records are remembered, to be found again by their contents or to be read without unpacking. */
const RECENT_BITS = 15;
const RECENT = 1 << RECENT_BITS;

/** All that a table holds, in a form that can be sent to another thread. */
export interface PackedRecords extends PackedBytes {
  /** Where each record begins, and where the last ends. */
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
  /** By a hash of its bytes, one more than the number of the latest record that `intern` was given. */
  private readonly byHash = new Uint32Array(RECENT);
  /** By the low bits of its number, the latest record that was read, and one more than that number. */
  private readonly unpacked = new Array<Read>(RECENT);
  private readonly unpackedIds = new Uint32Array(RECENT);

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
    const hash = this.hashOfDraft(end);
    const known = this.byHash[hash] - 1;
    if (known >= 0 && this.isDraft(known, end)) return known;
    this.byHash[hash] = this.packed.length + 1;
    return this.keep(this.packed.length++, end);
  }

  /** Gives the record a number that it shares with no other. */
  add(record: Stored): number {
    return this.keep(this.packed.length++, this.draft(record));
  }

  /** Only for a number that `add` gave. */
  replace(id: number, record: Stored): void {
    this.keep(id, this.draft(record));
    this.unpackedIds[id & (RECENT - 1)] = 0;
  }

  at(id: number): Read {
    const slot = id & (RECENT - 1);
    if (this.unpackedIds[slot] !== id + 1) {
      this.unpacked[slot] = this.unpack(id);
      this.unpackedIds[slot] = id + 1;
    }
    return this.unpacked[slot];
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

  /** FNV-1a. */
  private hashOfDraft(end: number): number {
    const { bytes, end: start } = this.packed;
    let hash = 0x811c9dc5 | 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
    return hash >>> (32 - RECENT_BITS);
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
