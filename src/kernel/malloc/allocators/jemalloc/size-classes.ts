// jemalloc's size classes: 8 bytes, the first four multiples of the quantum, and then four classes to each doubling.

import { floorLog2, pow2 } from '../../../../machine/counted-bits.ts';

/** The index of the least class that holds `units`, in the series 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20 and so on. */
export function classOfUnits(units: number): number {
  const shift = Math.max(0, floorLog2(units - 1) - 2);
  return 4 * shift + Math.floor((units - 1) / pow2(shift));
}

export function unitsOfClass(index: number): number {
  return index < 4 ? index + 1 : (5 + (index & 3)) * pow2((index >> 2) - 1);
}

const TINY_BYTES = 8;
/** As in jemalloc, the class of a size up to this is looked up, and that of a larger one is worked out. */
const LOOKUP_BYTES = 4096;
/** These reach past 2^53 bytes. */
const CLASSES = 200;

export class SizeClasses {
  /** The number of classes below the quantum. */
  private readonly tinyClasses = this.quantum > TINY_BYTES ? 1 : 0;
  /** Classes below four pages are small, and are cut from slabs. */
  readonly smallClasses = this.computeClass(4 * this.pageSize);
  private readonly lookup = Array.from({ length: LOOKUP_BYTES / 8 + 1 }, (_, index) => this.computeClass(8 * index));
  private readonly sizes = Array.from({ length: CLASSES }, (_, index) =>
    index === 0 ? TINY_BYTES : this.quantum * unitsOfClass(index - this.tinyClasses),
  );
  /** A slab is the fewest pages that its regions fill exactly. */
  private readonly regions = this.sizes
    .slice(0, this.smallClasses)
    .map((bytes) => this.pageSize / Math.min(this.pageSize, bytes & -bytes));

  constructor(
    private readonly quantum: number,
    private readonly pageSize: number,
  ) {}

  classOf(size: number): number {
    return size <= LOOKUP_BYTES ? this.lookup[(size + 7) >> 3] : this.computeClass(size);
  }

  bytesOf(sizeClass: number): number {
    return this.sizes[sizeClass];
  }

  slabRegions(sizeClass: number): number {
    return this.regions[sizeClass];
  }

  private computeClass(size: number): number {
    return size <= TINY_BYTES ? 0 : this.tinyClasses + classOfUnits(Math.ceil(size / this.quantum));
  }
}
