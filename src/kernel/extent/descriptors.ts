/** A region descriptor holds two links, two addresses and a word of flags. */
const DESCRIPTOR_BYTES = 5 * 8;

/** Where an extent gets memory for itself: malloc, under the extent's own type. */
export interface ExtentMemory {
  /** Zero if there is none now. The owner wakes sleepers on this object when that may have changed. */
  allocate(bytes: number): number;
  free(address: number, bytes: number): void;
}

/** Accounts for one descriptor for each region: from fixed storage first, then from malloc. */
export class Descriptors {
  private fixedInUse = 0;
  private readonly borrowed: number[] = [];

  constructor(
    private readonly fixed: number,
    private readonly memory: ExtentMemory | undefined,
  ) {}

  /** Takes one more; false if none can be had now. */
  take(mayMalloc: boolean): boolean {
    if (this.fixedInUse < this.fixed) {
      this.fixedInUse++;
      return true;
    }
    const address = mayMalloc ? this.memory?.allocate(DESCRIPTOR_BYTES) : 0;
    if (address) this.borrowed.push(address);
    return Boolean(address);
  }

  give(count: number): void {
    for (let given = 0; given < count; given++) {
      const address = this.borrowed.pop();
      if (address === undefined) this.fixedInUse--;
      else this.memory?.free(address, DESCRIPTOR_BYTES);
    }
  }

  giveAll(): void {
    this.give(this.fixedInUse + this.borrowed.length);
  }
}
