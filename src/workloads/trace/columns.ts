// Whole numbers that are not negative, in little room. Columns are plain data in shared memory, so that other threads
// can replay a trace without a copy.

import { hashOf } from '../../machine/bits.ts';

export type Column = Uint8Array | Uint16Array | Uint32Array | Float64Array;

/** For values that are large but come again and again. With a `table`, each cell is the place of its value there. */
export interface CodedColumn {
  readonly cells: Column;
  readonly table: Column | undefined;
}

export const MAX_ROWS = 1 << 15;

const ZEROS = new Uint8Array(new SharedArrayBuffer(MAX_ROWS));
const HASH_BITS = 16;

export const valueAt = ({ cells, table }: CodedColumn, row: number): number => (table ? table[cells[row]] : cells[row]);

/** Apart from its caller, since V8 compiles this loop in mid-run and would throw that away at each exit from it. */
function largest(values: Float64Array): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) if (values[i] > most) most = values[i];
  return most;
}

const typeFor = (most: number) =>
  most < 2 ** 8 ? Uint8Array : most < 2 ** 16 ? Uint16Array : most < 2 ** 32 ? Uint32Array : Float64Array;

/** A copy in the narrowest type that holds every value. Columns of zeros all share one array. */
export function narrowed(values: Float64Array, most = largest(values)): Column {
  if (most === 0) return ZEROS;
  const Type = typeFor(most);
  const column = new Type(new SharedArrayBuffer(Type.BYTES_PER_ELEMENT * values.length) as never);
  // `set` converts into shared memory several times slower than this.
  for (let i = 0; i < values.length; i++) column[i] = values[i];
  return column;
}

/** Makes coded columns. It has the room for that work, so that no column leaves garbage. */
export class ColumnCoder {
  /** By the hash of a value, one more than its place in the table. */
  private readonly slots = new Uint16Array(1 << HASH_BITS);
  private readonly table = new Float64Array(MAX_ROWS);
  private readonly places = new Float64Array(MAX_ROWS);

  /** The column has a table only if that makes it smaller. */
  code(values: Float64Array): CodedColumn {
    const { length } = values;
    const most = largest(values);
    const width = typeFor(most).BYTES_PER_ELEMENT;
    // A table pays while its entries take less than the cells save, whether those are of one byte or of two.
    const paidFor = (cellBytes: number): number => Math.ceil((length * (width - cellBytes)) / width) - 1;
    const room = Math.max(Math.min(2 ** 8, paidFor(1)), paidFor(2));
    const entries = room > 0 ? this.tabulate(values, room) : undefined;
    if (entries === undefined) return { cells: narrowed(values, most), table: undefined };
    return {
      cells: narrowed(this.places.subarray(0, length), entries - 1),
      table: narrowed(this.table.subarray(0, entries), most),
    };
  }

  /** Fills in the table and the places. Gives the number of different values, unless there is no room for them all. */
  private tabulate(values: Float64Array, room: number): number | undefined {
    const { slots, table, places } = this;
    let entries = 0;
    slots.fill(0);
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      let slot = hashOf(value, HASH_BITS);
      while (slots[slot] !== 0 && table[slots[slot] - 1] !== value) slot = (slot + 1) & (slots.length - 1);
      if (slots[slot] === 0) {
        if (entries === room) return undefined;
        table[entries] = value;
        slots[slot] = ++entries;
      }
      places[row] = slots[slot] - 1;
    }
    return entries;
  }
}
