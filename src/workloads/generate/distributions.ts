import { Random } from '../../machine/random.ts';

/** Rounding keeps down the number of distinct steps in the trace. */
const toTwoDigits = (value: number): number => Math.round(Number(value.toPrecision(2)));

/** The random distributions that the generator draws from. */
export class Distributions extends Random {
  /** Draws uniformly between half of `mean` and one and a half times it. */
  uniformAround(mean: number): number {
    return Math.round(mean * (0.5 + this.next()));
  }

  /** Draws from an exponential distribution, which models a person's pauses. */
  exponential(meanNs: number): number {
    return toTwoDigits(-meanNs * Math.log(1 - this.next()));
  }

  /** Draws an index below `count`. The further `skew` is above one, the likelier the low indexes are. */
  skewedIndex(count: number, skew: number): number {
    return Math.floor(count * this.next() ** skew);
  }

  /** Draws a time between `fromNs` and `toNs`. `weights` says how likely each equal part of `wholeNs` is. */
  weightedTime(weights: readonly number[], wholeNs: number, fromNs = 0, toNs = wholeNs): number {
    const partNs = wholeNs / weights.length;
    const parts = weights.map((weight, index) => {
      const startNs = Math.max(fromNs, index * partNs);
      const lengthNs = Math.max(0, Math.min(toNs, (index + 1) * partNs) - startNs);
      return { startNs, lengthNs, mass: weight * lengthNs };
    });
    let left = this.next() * parts.reduce((sum, { mass }) => sum + mass, 0);
    for (const { startNs, lengthNs, mass } of parts) {
      if (left < mass) return Math.round(startNs + (lengthNs * left) / mass);
      left -= mass;
    }
    return fromNs;
  }

  shuffle<Item>(items: Item[]): Item[] {
    for (let last = items.length - 1; last > 0; last--) {
      const other = this.below(last + 1);
      [items[last], items[other]] = [items[other], items[last]];
    }
    return items;
  }
}
