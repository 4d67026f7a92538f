import { Page, type Spill } from './spill.ts';

const CHUNK_SHIFT = 12;
const CHUNK_CELLS = 1 << CHUNK_SHIFT;
const WIDTHS = [Int8Array, Int16Array, Int32Array, Float64Array];

type Codes = InstanceType<(typeof WIDTHS)[number]>;

/** A code is a value's distance from `base`, with zero left out so that it can mean an empty cell. */
interface Chunk {
  readonly base: number;
  width: number;
  codes: Page<Codes>;
}

function widthOf(code: number): number {
  if ((code << 24) >> 24 === code) return 0;
  if ((code << 16) >> 16 === code) return 1;
  return (code | 0) === code ? 2 : 3;
}

/** Holds a chunk's codes while it is widened. */
const inTransit = new Int32Array(CHUNK_CELLS);

/**
 * An array of whole numbers that grows without copying. Neighbours are mostly alike, so each chunk holds them as
 * distances from its first, in the narrowest type that fits. A chunk in which nothing is set takes no room.
 */
export class NumberColumn {
  private readonly chunks: (Chunk | undefined)[] = [];

  /** A `slope` of one suits values that keep close to their own indexes. */
  constructor(
    private readonly slope = 0,
    private readonly spill?: Spill,
  ) {}

  get(index: number): number | undefined {
    const chunk = this.chunks[index >> CHUNK_SHIFT];
    const code = chunk?.codes.read()[index & (CHUNK_CELLS - 1)];
    return code ? chunk.base + this.slope * index + (code > 0 ? code - 1 : code) : undefined;
  }

  /** NaN empties a cell, as undefined does. */
  set(index: number, value: number | undefined): void {
    const at = index & (CHUNK_CELLS - 1);
    let chunk = this.chunks[index >> CHUNK_SHIFT];
    if (value === undefined || !Number.isFinite(value)) {
      if (chunk) chunk.codes.write()[at] = 0;
      return;
    }
    const level = value - this.slope * index;
    chunk ??= this.chunks[index >> CHUNK_SHIFT] = { base: level, width: 0, codes: this.newCodes(0) };
    const code = level - chunk.base + (level >= chunk.base ? 1 : 0);
    if (widthOf(code) > chunk.width) this.widen(chunk, widthOf(code));
    chunk.codes.write()[at] = code;
  }

  /** The first `length` values, which must fit in 32 bits. */
  toArray(length: number): Int32Array {
    const values = new Int32Array(length);
    for (let index = 0; index < length; index++) values[index] = this.get(index) ?? 0;
    return values;
  }

  private newCodes(width: number): Page<Codes> {
    return new Page<Codes>(WIDTHS[width], CHUNK_CELLS, this.spill);
  }

  private widen(chunk: Chunk, width: number): void {
    inTransit.set(chunk.codes.read());
    this.spill?.evict(chunk.codes);
    chunk.width = width;
    chunk.codes = this.newCodes(width);
    chunk.codes.write().set(inTransit);
  }
}
