const CHUNK_SHIFT = 12;
const CHUNK_CELLS = 1 << CHUNK_SHIFT;

type Cells = Uint8Array | Uint16Array | Int32Array | Float64Array;

/** An array of numbers outside the JavaScript heap. It grows a chunk at a time, and an unused chunk takes no room. */
export class Column {
  private readonly chunks: (Cells | undefined)[] = [];

  /** `empty` is the value of a cell that has not been set. */
  constructor(
    private readonly Type: new (length: number) => Cells,
    private readonly empty = 0,
  ) {}

  get(index: number): number {
    return this.chunks[index >> CHUNK_SHIFT]?.[index & (CHUNK_CELLS - 1)] ?? this.empty;
  }

  set(index: number, value: number): void {
    this.chunks[index >> CHUNK_SHIFT] ??= new this.Type(CHUNK_CELLS).fill(this.empty);
    (this.chunks[index >> CHUNK_SHIFT] as Cells)[index & (CHUNK_CELLS - 1)] = value;
  }
}

/** A column of whole numbers from zero up, in which a cell may hold nothing. */
export class OptionalColumn {
  private readonly cells = new Column(Int32Array, -1);

  get(index: number): number | undefined {
    const value = this.cells.get(index);
    return value < 0 ? undefined : value;
  }

  set(index: number, value: number | undefined): void {
    this.cells.set(index, value ?? -1);
  }
}

/** A column with a linked list of whole numbers in each cell. */
export class ListColumn {
  private readonly lastItems = new OptionalColumn();
  private readonly values = new Column(Int32Array);
  private readonly previousItems = new OptionalColumn();
  private items = 0;

  append(index: number, value: number): void {
    const item = this.items++;
    this.values.set(item, value);
    this.previousItems.set(item, this.lastItems.get(index));
    this.lastItems.set(index, item);
  }

  get(index: number): number[] {
    const list: number[] = [];
    for (let item = this.lastItems.get(index); item !== undefined; item = this.previousItems.get(item))
      list.push(this.values.get(item));
    return list.reverse();
  }
}
