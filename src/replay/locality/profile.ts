// What a trace's references are like, whatever machine they run on.

import { growArray } from '../../machine/grow-array.ts';
import { SparseTable, TableOwner } from '../../machine/sparse-table.ts';
import type { Locality } from '../../results/result.ts';
import type { ReferenceRun } from '../../workloads/trace/references.ts';
import { heatMap } from './heat-map.ts';
import { LruStack } from './stack-distance.ts';

/** A working set is the pages used in a window of this many references. */
const WORKING_SET_WINDOW = 10_000;
/** A curve with more steps than this keeps only those that are apart by this ratio of sizes. */
const MAX_STEPS = 2048;
const THINNED_RATIO = 1.01;
/** References are taken so many at a time, which keeps each loop small enough for V8 to compile as one piece. */
const STRETCH = 1024;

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
  /** Each page is known by its cell here, and each thread's pages are its own. */
  private readonly table = new SparseTable<TableOwner>();
  private readonly owners: TableOwner[] = [];
  private readonly cells = new Int32Array(STRETCH);

  add(run: ReferenceRun): void {
    for (let at = run.from; at < run.to; ) {
      const count = Math.min(run.to - at, STRETCH, this.windowLeft);
      this.findCells(run, at, count);
      this.reserve(count);
      this.workingSet = this.tally(count);
      this.windowLeft -= count;
      if (this.windowLeft === 0) this.endWindow();
      at += count;
    }
  }

  endWindow(): void {
    this.workingSets.push(this.workingSet);
    this.workingSet = 0;
    this.windowLeft = WORKING_SET_WINDOW;
  }

  private findCells({ addresses, thread, pagesPerUnit }: ReferenceRun, from: number, count: number): void {
    const { table, cells } = this;
    this.owners[thread] ??= new TableOwner(thread + 1);
    const owner = this.owners[thread];
    for (let at = 0; at < count; at++) cells[at] = table.ensure(owner, Math.floor(addresses[from + at] * pagesPerUnit));
  }

  private reserve(references: number): void {
    const deepest = this.stack.pages + references;
    if (deepest >= this.counts.length) this.counts = growArray(this.counts, 2 * deepest);
    this.stack.reserve(references, this.table.cells);
  }

  /** Gives the working set after the first `count` cells. */
  private tally(count: number): number {
    const { stack, counts, cells } = this;
    let { workingSet } = this;
    for (let at = 0; at < count; at++) {
      const depth = stack.reference(cells[at]);
      counts[depth]++;
      workingSet += (((workingSet - depth) | (depth - 1)) >> 31) & 1; // one if it is deeper or new, with no branch
    }
    return workingSet;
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
