// The locality of a trace's references, which is the same on any machine: working sets, the LRU curve and a heat map.

import { growArray } from '../../machine/grow-array.ts';
import { SparseTable, TableOwner } from '../../machine/sparse-table.ts';
import type { Locality } from '../../results/result.ts';
import type { EventBatch } from '../../workloads/trace/events.ts';
import { type ReferenceLog, type ReferenceRun, referenceRuns } from '../../workloads/trace/references.ts';
import { heatMap } from './heat-map.ts';
import { LruStack } from './stack-distance.ts';

/** A working set is the pages used in a window of this many references. */
const WORKING_SET_WINDOW = 10_000;
/** A curve with more steps than this keeps only those whose sizes are at least THINNED_RATIO apart. */
const MAX_STEPS = 2048;
const THINNED_RATIO = 1.01;
/** References are taken in batches, which keeps each loop small enough for V8 to optimise as a whole. */
const BATCH_SIZE = 1024;

/** The parts of a trace that an analysis needs. They are cheap to send to a worker thread. */
export interface ReferenceSource {
  readonly batches: readonly EventBatch[];
  readonly references: ReferenceLog;
  readonly pageSize: number;
  /** For each thread, the index of its process's first thread, whose pages it shares. */
  readonly leaders: readonly number[];
}

/** Yields the runs of references, with each attributed to the first thread of its process. */
export function* runsOf(source: ReferenceSource): Generator<ReferenceRun> {
  for (const run of referenceRuns(source, source.pageSize)) yield { ...run, thread: source.leaders[run.thread] };
}

export type ReferenceProfile = ReturnType<typeof profileOf>;

class StackDepthCounter {
  readonly stack = new LruStack();
  /** The number of references at each stack depth. Depth zero is a page's first reference. */
  counts = new Uint32Array(1024);
  readonly workingSets: number[] = [];
  /** The pages used so far in this window. They are the top of the stack, so a reference to a deeper page adds one. */
  workingSet = 0;
  windowLeft = WORKING_SET_WINDOW;
  /** Gives each page a small number, its cell. Each thread of the runs has its own pages. */
  private readonly table = new SparseTable<TableOwner>();
  private readonly owners: TableOwner[] = [];
  private readonly cells = new Int32Array(BATCH_SIZE);

  add(run: ReferenceRun): void {
    for (let at = run.from; at < run.to; ) {
      const count = Math.min(run.to - at, BATCH_SIZE, this.windowLeft);
      this.findCells(run, at, count);
      this.reserve(count);
      this.workingSet = this.countDepths(count);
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

  /** Counts the depths of the first `count` cells, and returns the size of the working set after them. */
  private countDepths(count: number): number {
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

/** Profiles the references in the order of the input. */
export function profileOf(source: ReferenceSource) {
  const counter = new StackDepthCounter();
  for (const run of runsOf(source)) counter.add(run);
  // A last window that is cut short would only pull the mean down.
  if (counter.workingSets.length === 0) counter.endWindow();
  const { stack, counts, workingSets } = counter;
  const references = source.references.count;
  return {
    pages: stack.pages,
    meanWorkingSet: workingSets.reduce((sum, size) => sum + size, 0) / workingSets.length,
    peakWorkingSet: workingSets.reduce((most, size) => Math.max(most, size), counter.workingSet),
    locality: { lruCurve: lruCurve(counts, stack.pages, references), heatMap: heatMap(runsOf(source), references) },
  };
}
