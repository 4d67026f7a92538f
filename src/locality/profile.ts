// What a trace's references are like, whatever machine they run on.

import { grown } from '../machine/grown.ts';
import type { Locality } from '../results/result.ts';
import type { ReferenceRun } from '../workloads/references.ts';
import { heatMap } from './heat-map.ts';
import { LruStack, ownersByThread } from './stack-distance.ts';

/** A working set is the pages used in a window of this many references. */
const WORKING_SET_WINDOW = 10_000;
/** A curve with more steps than this keeps only those that are apart by this ratio of sizes. */
const MAX_STEPS = 2048;
const THINNED_RATIO = 1.01;

export interface ReferenceProfile {
  readonly pages: number;
  readonly meanWorkingSet: number;
  readonly peakWorkingSet: number;
  readonly locality: Required<Locality>;
}

class DepthTally {
  readonly stack = new LruStack();
  /** How many references had each depth. */
  counts = new Uint32Array(1024);
  readonly workingSets: number[] = [];
  /** The pages of the window so far are the top of the stack, so a deeper one is one more. */
  workingSet = 0;
  windowLeft = WORKING_SET_WINDOW;
  private readonly ownerOf = ownersByThread();

  add({ addresses, thread, from, to, pagesPerUnit }: ReferenceRun): void {
    const { stack } = this;
    const owner = this.ownerOf(thread);
    this.reserve(stack.pages + to - from);
    const { counts } = this;
    for (let at = from; at < to; at++) {
      const depth = stack.reference(owner, Math.floor(addresses[at] * pagesPerUnit));
      counts[depth]++;
      this.workingSet += depth === 0 ? 1 : (this.workingSet - depth) >>> 31; // one if it is deeper, with no branch
      if (--this.windowLeft === 0) this.endWindow();
    }
  }

  endWindow(): void {
    this.workingSets.push(this.workingSet);
    this.workingSet = 0;
    this.windowLeft = WORKING_SET_WINDOW;
  }

  private reserve(depth: number): void {
    if (depth >= this.counts.length) this.counts = grown(this.counts, 2 * depth);
  }
}

function lruCurve(counts: Uint32Array, pages: number, references: number): Required<Locality>['lruCurve'] {
  const steps = counts.reduce((sum, count) => sum + Math.sign(count), 0);
  const ratio = steps > MAX_STEPS ? THINNED_RATIO : 1;
  const curve = [{ frames: 1, faults: references - counts[1] }];
  let { faults } = curve[0];
  for (let frames = 2; frames <= pages; frames++) {
    faults -= counts[frames];
    const last = curve[curve.length - 1];
    if (frames === pages || (faults < last.faults && frames >= last.frames * ratio)) curve.push({ frames, faults });
  }
  return curve;
}

/** Takes the runs in the order given. Each thread's pages count as its own. */
export function profileOf(runs: readonly ReferenceRun[]): ReferenceProfile {
  const tally = new DepthTally();
  for (const run of runs) tally.add(run);
  // A last window that is cut short would only pull the mean down.
  if (tally.workingSets.length === 0) tally.endWindow();
  const { stack, counts, workingSets } = tally;
  const references = runs.reduce((sum, { from, to }) => sum + to - from, 0);
  return {
    pages: stack.pages,
    meanWorkingSet: workingSets.reduce((sum, size) => sum + size, 0) / workingSets.length,
    peakWorkingSet: workingSets.reduce((most, size) => Math.max(most, size), tally.workingSet),
    locality: { lruCurve: lruCurve(counts, stack.pages, references), heatMap: heatMap(runs, references) },
  };
}
