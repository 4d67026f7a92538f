import { MIB } from '../../base/units.ts';
import { growArray } from '../../machine/grow-array.ts';

/** How many records are remembered by their text, and how many are kept as objects. It must be a power of two. */
const REMEMBERED = 1 << 16;
const PAGE_BYTES = MIB;
/** A record's place is three numbers: its page, and its first and last byte there. */
const PLACE_WORDS = 3;

/** JSON writes an unlimited value, which is Infinity, as null. */
const parse = (text: string) =>
  text.includes('null')
    ? JSON.parse(text, (_, value) => (value === null ? Number.POSITIVE_INFINITY : value))
    : JSON.parse(text);

/**
 * Numbered records of plain data. A log of 2 GB has millions of different calls, which as objects would overflow the
 * JavaScript heap. So they are stored outside it, as JSON, and only those used lately are kept as objects.
 */
export class RecordTable<Stored extends object, Read = Stored> {
  length = 0;
  private pages: Buffer[] = [];
  private places: Int32Array = new Int32Array(0);
  /** How much of the last page is in use. */
  private usedBytes = 0;
  private readonly idsByText = new Map<string, number>();
  /** A direct-mapped cache: the low bits of a record's number choose its slot. */
  private readonly cachedIds = new Int32Array(REMEMBERED).fill(-1);
  private readonly cached = new Array<Read | undefined>(REMEMBERED).fill(undefined);

  /** `revive` makes a stored record into the object that readers get. */
  constructor(private readonly revive: (record: Stored) => Read) {}

  /** Returns the number of an equal record if one is remembered, and otherwise adds the record. */
  intern(record: Stored): number {
    const text = JSON.stringify(record);
    const known = this.idsByText.get(text);
    if (known !== undefined) return known;
    if (this.idsByText.size === REMEMBERED) this.idsByText.clear();
    this.idsByText.set(text, this.length);
    return this.store(this.length++, text);
  }

  /** Adds a record under a number that it shares with no other, so that it may be replaced. */
  add(record: Stored): number {
    return this.store(this.length++, JSON.stringify(record));
  }

  /** `id` must have come from `add`. */
  replace(id: number, record: Stored): void {
    this.store(id, JSON.stringify(record));
    this.cachedIds[id % REMEMBERED] = -1;
  }

  at(id: number): Read {
    const slot = id & (REMEMBERED - 1);
    if (this.cachedIds[slot] !== id) {
      const { pages, places } = this;
      const at = PLACE_WORDS * id;
      this.cached[slot] = this.revive(parse(pages[places[at]].toString('utf8', places[at + 1], places[at + 2])));
      this.cachedIds[slot] = id;
    }
    return this.cached[slot] as Read;
  }

  *[Symbol.iterator](): Generator<Read> {
    for (let id = 0; id < this.length; id++) yield this.at(id);
  }

  /** Returns the contents in a form that can be sent to another thread. */
  pack(): { pages: readonly Uint8Array[]; places: Int32Array } {
    const last = this.pages.length - 1;
    return {
      pages: this.pages.map((page, index) => (index === last ? page.subarray(0, this.usedBytes) : page)),
      places: this.places.subarray(0, PLACE_WORDS * this.length),
    };
  }

  /** Fills an empty table with what another has packed. */
  restore({ pages, places }: ReturnType<this['pack']>): this {
    this.pages = pages.map(({ buffer, byteOffset, length }) => Buffer.from(buffer, byteOffset, length));
    this.usedBytes = pages.at(-1)?.length ?? 0;
    this.places = places;
    this.length = places.length / PLACE_WORDS;
    return this;
  }

  private store(id: number, text: string): number {
    const bytes = Buffer.byteLength(text);
    if (this.usedBytes + bytes > (this.pages.at(-1)?.length ?? 0)) {
      this.pages.push(Buffer.alloc(Math.max(PAGE_BYTES, bytes)));
      this.usedBytes = 0;
    }
    const [page, at] = [this.pages.length - 1, PLACE_WORDS * id];
    if (at >= this.places.length) this.places = growArray(this.places, 2 * (at + PLACE_WORDS));
    this.places[at] = page;
    this.places[at + 1] = this.usedBytes;
    this.usedBytes += this.pages[page].write(text, this.usedBytes);
    this.places[at + 2] = this.usedBytes;
    return id;
  }
}
