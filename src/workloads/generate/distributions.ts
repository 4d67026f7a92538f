import { Random } from '../../machine/random.ts';

/** Few different values make few different steps. */
const roughly = (value: number): number => Math.round(Number(value.toPrecision(2)));

/** The distributions that a description draws from. */
export class Distributions extends Random {
  /** Evenly from half of `mean` to one and a half times it. */
  around(mean: number): number {
    return Math.round(mean * (0.5 + this.next()));
  }

  /** Exponential, as the pauses of a person are taken to be. */
  pause(meanNs: number): number {
    return roughly(-meanNs * Math.log(1 - this.next()));
  }

  /** A whole number below `count`. The higher `skew` is above one, the likelier are the low ones. */
  skewed(count: number, skew: number): number {
    return Math.floor(count * this.next() ** skew);
  }

  /** A moment from `fromNs` to `toNs`. `weights` say how likely each of the equal parts of `wholeNs` is. */
  moment(weights: readonly number[], wholeNs: number, fromNs = 0, toNs = wholeNs): number {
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
