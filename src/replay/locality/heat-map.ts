import type { HeatMap } from '../../results/result.ts';
import type { ReferenceRun } from '../../workloads/trace/references.ts';

const BANDS = 40;
const PERIODS = 80;
const MAX_SAMPLES = 1 << 16;
/** The fractional parts of its multiples never repeat, so the samples cannot fall in step with a loop in the trace. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** Divides the references into `count` equal parts, and returns the page of one reference from each. */
function samplePages(runs: Iterable<ReferenceRun>, references: number, count: number): Float64Array {
  const stride = references / count;
  const indexOf = (sample: number): number => Math.floor((sample + ((sample * GOLDEN_RATIO) % 1)) * stride);
  const pages = new Float64Array(count);
  let [sample, before] = [0, 0];
  for (const { addresses, from, to, pagesPerUnit } of runs) {
    for (; sample < count && indexOf(sample) - before < to - from; sample++)
      pages[sample] = Math.floor(addresses[from + indexOf(sample) - before] * pagesPerUnit);
    before += to - from;
  }
  return pages;
}

/**
 * Counts references by range of pages (band) and period of time. Each band has the same number of used pages, so the
 * gaps in an address space take no room.
 */
export function heatMap(runs: Iterable<ReferenceRun>, references: number): HeatMap {
  const samples = samplePages(runs, references, Math.min(references, MAX_SAMPLES));
  const pages = samples.toSorted().filter((page, at, sorted) => at === 0 || page !== sorted[at - 1]);
  const [bands, periods] = [Math.min(BANDS, pages.length), Math.min(PERIODS, samples.length)];
  const firstPages = Array.from({ length: bands }, (_, band) => pages[Math.floor((band * pages.length) / bands)]);
  const counts = firstPages.map(() => new Array<number>(periods).fill(0));
  samples.forEach((page, sample) => {
    let band = 0;
    while (band + 1 < bands && firstPages[band + 1] <= page) band++;
    counts[band][Math.floor((sample * periods) / samples.length)]++;
  });
  const weight = references / samples.length;
  return {
    periodReferences: references / periods,
    bands: firstPages.map((firstPage, band) => ({
      firstPage,
      references: counts[band].map((count) => Math.round(count * weight)),
    })),
  };
}
