/** A key for each index below a fixed count, and the least of those keys. Of equal keys, the lowest index wins. */
export class MinTree {
  /** The least key. All keys begin as infinity. */
  least = Number.POSITIVE_INFINITY;
  private readonly keys: Float64Array;
  /** A binary tree in an array, from place 1. Each node has the index of the least key below it. */
  private readonly winners: Int32Array;

  constructor(count: number) {
    const leaves = 2 ** Math.ceil(Math.log2(count));
    this.keys = new Float64Array(leaves).fill(Number.POSITIVE_INFINITY);
    this.winners = new Int32Array(2 * leaves);
    for (let node = 2 * leaves - 1; node > 0; node--)
      this.winners[node] = node >= leaves ? node - leaves : this.winners[2 * node];
  }

  get indexOfLeast(): number {
    return this.winners[1];
  }

  set(index: number, key: number): void {
    const { keys, winners } = this;
    keys[index] = key;
    for (let node = (keys.length + index) >> 1; node > 0; node >>= 1) {
      const left = winners[2 * node];
      const right = winners[2 * node + 1];
      winners[node] = keys[right] < keys[left] ? right : left;
    }
    this.least = keys[winners[1]];
  }
}
