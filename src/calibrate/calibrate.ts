// Measures the prices of this host, and writes them as a machine file.

import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, release } from 'node:os';
import { countOf, MS } from '../base/units.ts';
import { outputKind } from '../io/output/ownership.ts';
import { MACHINE_FORMAT } from '../replay/machine-file.ts';
import { MIN_SAMPLES } from '../results/median-interval.ts';
import { estimatePrices, type MeasuredPrice, type UnmeasuredPrice, warningsFor } from './estimates.ts';
import { runRounds } from './rounds.ts';

const MAX_ROUNDS = 500;
const FIRST_LINE = '# Written by kreplay calibrate, which replaces this file only while it starts with this line.';

export const CALIBRATED_FILE = outputKind(
  'a machine file that kreplay calibrate wrote',
  /^# Written by kreplay calibrate,/,
);

export interface HostPrices {
  readonly host: string;
  readonly rounds: number;
  readonly prices: readonly (MeasuredPrice | UnmeasuredPrice)[];
  readonly warnings: readonly string[];
}

function isVirtual(): boolean {
  try {
    return /^flags.* hypervisor\b/m.test(readFileSync('/proc/cpuinfo', 'utf8'));
  } catch {
    return false;
  }
}

function describeHost(): string {
  const count = countOf(availableParallelism(), isVirtual() ? 'virtual CPU' : 'CPU');
  return `${cpus()[0]?.model.trim() ?? 'unknown CPU'}, ${count}, Linux ${/^[\d.]*\d|/.exec(release())}`;
}

/** Starts rounds for `timeNs`, or until there are enough for an interval. `onRound` is told how many are done. */
export async function calibrate(timeNs: number, onRound: (done: number) => void = () => {}): Promise<HostPrices> {
  const load = loadavg()[0] / (cpus().length || 1);
  const endMs = performance.now() + timeNs / MS;
  const rounds = await runRounds((done) => {
    onRound(done);
    return done < MIN_SAMPLES || (done < MAX_ROUNDS && performance.now() < endMs);
  });
  const prices = estimatePrices(rounds);
  return { host: describeHost(), rounds: rounds.length, prices, warnings: warningsFor(prices, load) };
}

/** A price that was not measured is left to the base, with a comment that says why. */
export function machineFileText({ host, rounds, prices, warnings }: HostPrices): string {
  const priceLines = prices.map((price) => {
    if ('reason' in price) return `  # ${price.name} is that of amd64: ${price.reason}`;
    const { name, ns, low, high, benchmark } = price;
    return `  ${name}: { ns: ${ns}, low: ${low}, high: ${high}, source: measured, benchmark: ${benchmark} }`;
  });
  return [
    FIRST_LINE,
    `# Each price is the median of ${countOf(rounds, 'round')}, and low to high is its 95% interval.`,
    ...warnings.map((warning) => `# Warning: ${warning}.`),
    'kreplay: machine',
    `format: ${MACHINE_FORMAT}`,
    'base: amd64',
    `host: ${JSON.stringify(host)}`,
    'prices:',
    ...priceLines,
    '',
  ].join('\n');
}
