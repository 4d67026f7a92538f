import type { Blocking } from '../common/sleep.ts';

/** A region descriptor holds two links, two addresses and a word of flags. */
export const DESCRIPTOR_BYTES = 5 * 8;

/** Where an extent gets memory for its own records. In the kernel this is malloc. */
export interface ExtentMemory {
  /** Returns zero if there is no memory now. Without `awaitRoom`, the provider calls wakeup on this object when that may have changed. */
  allocate(bytes: number): number;
  free(address: number, bytes: number): void;
  /** Sleeps until `count` blocks of so many bytes can be had at once. Returns false if they never can. */
  awaitRoom?(bytes: number, count: number): Blocking<boolean>;
}

/** Accounts for the descriptor that each region needs. They come from fixed storage first, and then from malloc. */
export class Descriptors {
  private fixedInUse = 0;
  private readonly fromMalloc: number[] = [];

  constructor(
    private readonly fixed: number,
    private readonly memory: ExtentMemory | undefined,
  ) {}

  /** Takes one more descriptor. Returns false if none is available now. */
  take(mayMalloc: boolean): boolean {
    if (this.fixedInUse < this.fixed) {
      this.fixedInUse++;
      return true;
    }
    const address = mayMalloc ? this.memory?.allocate(DESCRIPTOR_BYTES) : 0;
    if (address) this.fromMalloc.push(address);
    return Boolean(address);
  }

  give(count: number): void {
    for (let given = 0; given < count; given++) {
      const address = this.fromMalloc.pop();
      if (address === undefined) this.fixedInUse--;
      else this.memory?.free(address, DESCRIPTOR_BYTES);
    }
  }

  giveAll(): void {
    this.give(this.fixedInUse + this.fromMalloc.length);
  }
}
