// Turns the rounds of the benchmarks into prices with intervals, and says which of them are in doubt.

import { FRACTIONAL_PRICES, PRICE_NAMES, type PriceName } from '../machine/profiles.ts';
import { MIN_SAMPLES, medianInterval } from '../results/median-interval.ts';
import type { Benchmark } from './benchmarks/index.ts';
import { FORMULAS, withPrices } from './formulas.ts';
import type { Round } from './rounds.ts';

/** A price is unsteady if either end of its interval is further from it than this share. */
const STEADY_SHARE = 0.2;

/** The median over the rounds, with its 95% interval. */
export interface MeasuredPrice {
  readonly name: PriceName;
  readonly ns: number;
  readonly low: number;
  readonly high: number;
  readonly benchmark: Benchmark;
}

export interface UnmeasuredPrice {
  readonly name: PriceName;
  readonly reason: string;
}

/** Hosts of one kind differ in the second figure, so a price has no more. */
function rounded(name: PriceName, ns: number): number {
  const twoFigures = Number(Math.max(0, ns).toPrecision(2));
  return FRACTIONAL_PRICES.includes(name) ? twoFigures : Math.round(twoFigures);
}

function estimate(name: PriceName, rounds: readonly Round[]): MeasuredPrice | UnmeasuredPrice {
  const formula = FORMULAS[name];
  if (!formula) return { name, reason: 'a process cannot time it' };
  const { benchmark } = formula;
  const samples = rounds.map(({ figures }) => withPrices(figures)(name)).filter(Number.isFinite);
  if (samples.length < MIN_SAMPLES) {
    const [reason = 'a price to take out of it is missing'] = rounds.flatMap(
      ({ skipped }) => skipped.get(benchmark) ?? [],
    );
    return { name, reason };
  }
  const { median, low, high } = medianInterval(samples);
  const ns = rounded(name, median);
  if (ns === 0) return { name, reason: 'it was lost in the noise' };
  return { name, ns, low: rounded(name, low), high: rounded(name, high), benchmark };
}

export const estimatePrices = (rounds: readonly Round[]): (MeasuredPrice | UnmeasuredPrice)[] =>
  PRICE_NAMES.map((name) => estimate(name, rounds));

export const isUnsteady = ({ ns, low, high }: MeasuredPrice): boolean =>
  Math.max(ns - low, high - ns) > STEADY_SHARE * ns;

/** `load` is the host's load average before the benchmarks, as a share of its CPUs. */
export function warningsFor(prices: readonly (MeasuredPrice | UnmeasuredPrice)[], load: number): string[] {
  const unsteady = prices.filter((price) => 'ns' in price && isUnsteady(price)).map(({ name }) => name);
  const missed = prices.filter((price) => 'reason' in price && FORMULAS[price.name]).map(({ name }) => name);
  return [
    // Others' use of shared caches and cores can slow every round alike, which no interval shows.
    load > 0.5 && 'the host is busy, so the prices may be too high; measure again when it is idle',
    unsteady.length > 0 &&
      `the host is too noisy to give these within ${100 * STEADY_SHARE}%: ${unsteady.join(', ')}; try a longer --time`,
    missed.length > 0 && `these could not be measured here, and stay as on amd64: ${missed.join(', ')}`,
  ].filter((warning) => warning !== false);
}
