// Puts a log's events in the order of time. The lines of one CPU keep the file's order, and so do lines of equal time.
// A log of allocations alone keeps the file's order throughout, unless it is plainly the files of several CPUs joined.

import { MS, SECOND, US } from '../../../../base/units.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TaskContext } from './context.ts';
import { BLOCK_BITS, BLOCK_ROWS, type EventLog, type RowBlock } from './event-log.ts';

/** A longer gap between two lines means that the clock was set, or that two recordings were joined. */
const MAX_GAP_NS = 24 * 3600 * SECOND;
/** A line that is earlier than its own CPU's last by more than this is from another recording. */
const MAX_REORDER_NS = 10 * MS;
/** Times that fall back on at least this share of the lines are the gaps between lines. */
const DELTA_SHARE = 1 / 20;
const JOINED = 'this is the files of several CPUs joined, so the allocations go by their times and not in file order';
const OUT_OF_ORDER =
  'a line is earlier than one before it, but allocations are replayed in file order; if these are joined files, sort them by time';

type RowVisitor = (block: RowBlock, row: number, nowNs: number) => void;

/** Numbers each context's stream, in which time never runs backward: its CPU, or its task if it names no CPU. */
function numberStreams(contexts: readonly TaskContext[]): number[] {
  const numbers = new Map<number, number>();
  return contexts.map(({ cpu, pid }) => {
    const key = cpu >= 0 ? cpu : -2 - pid;
    if (!numbers.has(key)) numbers.set(key, numbers.size);
    return numbers.get(key) as number;
  });
}

/** Returns the time from one stamp to another, or zero if they cannot be of the same recording. */
const gapBetween = (from: number, to: number): number => (to > from && to - from <= MAX_GAP_NS ? to - from : 0);

export class TimeOrder {
  /** The time for which the recording ran before its first row and after its last, as skipped events show. */
  leadNs = 0;
  tailNs = 0;
  /** The indices of the rows, unless the file has them in order. */
  private order: number[] | undefined = undefined;
  private readonly streams: readonly number[];

  constructor(
    private readonly log: EventLog,
    private readonly contexts: readonly TaskContext[],
    private readonly diagnostics: Diagnostics,
    private readonly prefersFileOrder: boolean,
  ) {
    this.streams = numberStreams(contexts);
    if (log.length === 0) return;
    if (!log.isInOrder && this.hasDeltas()) this.addUpDeltas();
    else if (log.isInOrder || this.sort() === 1) {
      this.leadNs = gapBetween(log.firstSkipped, this.stampOf(this.order?.[0] ?? 0));
      this.tailNs = gapBetween(this.stampOf(this.order?.at(-1) ?? log.length - 1), log.lastSkipped);
    }
  }

  /**
   * Visits each row with its time from the first, and returns the time of the last. With `isLastPass`, rows that were
   * in order are let go as they are passed.
   */
  forEach(visit: RowVisitor, isLastPass = false): number {
    const { order, log } = this;
    const { blocks, length } = log;
    const isTimed = log.countLine === 0;
    let nowNs = 0;
    let latest = Number.POSITIVE_INFINITY;
    for (let position = 0; position < length; position++) {
      const index = order ? order[position] : position;
      const block = blocks[index >>> BLOCK_BITS];
      const row = index & (BLOCK_ROWS - 1);
      if (isTimed) nowNs += gapBetween(latest, block.stamp[row]);
      latest = block.stamp[row];
      visit(block, row, nowNs);
      if (row === BLOCK_ROWS - 1 && isLastPass && !order) blocks[index >>> BLOCK_BITS] = log.block;
    }
    return nowNs;
  }

  private stampOf(index: number): number {
    return this.log.blocks[index >>> BLOCK_BITS].stamp[index & (BLOCK_ROWS - 1)];
  }

  /** Tells whether the times are those of `perf script --deltatime`. */
  private hasDeltas(): boolean {
    const { log, contexts } = this;
    if (!log.sums || contexts.some(({ isFtrace }) => isFtrace)) return false;
    const latest = new Map<number, number>();
    let falls = 0;
    this.forEach(({ stamp, context }, row) => {
      const stream = this.streams[context[row]];
      if (stamp[row] < (latest.get(stream) ?? 0)) falls++;
      latest.set(stream, stamp[row]);
    });
    return falls >= log.length * DELTA_SHARE;
  }

  private addUpDeltas(): void {
    const { sums = [] } = this.log;
    let index = 0;
    this.forEach(({ stamp }, row) => {
      stamp[row] = sums[index++];
    });
    this.diagnostics.assume('each time is the gap since the line before, as perf script --deltatime prints it');
    if (sums.every((ns) => ns % US === 0))
      this.diagnostics.warn('each gap is cut to whole microseconds, so times come out short; add --ns', '', 1);
  }

  /** Sorts each of the recordings that the file holds, and returns their count. */
  private sort(): number {
    const { starts, longestFallNs } = this.findRecordings();
    if (longestFallNs === 0) return starts.length;
    if (this.prefersFileOrder && longestFallNs <= MAX_REORDER_NS) {
      this.holdBackwardTimes(new Set(starts));
      return starts.length;
    }
    if (this.prefersFileOrder) this.diagnostics.assume(JOINED);
    this.order = starts.flatMap((start, index) => {
      const length = (starts[index + 1] ?? this.log.length) - start;
      // The sort is stable, and takes little more than linear time on a few sorted runs.
      return Array.from({ length }, (_, row) => start + row).sort((a, b) => this.stampOf(a) - this.stampOf(b));
    });
    return starts.length;
  }

  /** Gives a row that is earlier than one before it the same time as that, unless it starts a recording. */
  private holdBackwardTimes(starts: ReadonlySet<number>): void {
    let [index, latest] = [0, 0];
    this.forEach(({ stamp, line }, row) => {
      if (starts.has(index++) || stamp[row] >= latest) latest = stamp[row];
      else this.diagnostics.warn(OUT_OF_ORDER, '', line[row]);
      stamp[row] = latest;
    });
  }

  /** Finds the first row of each recording. A line that is a little earlier than its stream's last gets the same time. */
  private findRecordings(): { starts: number[]; longestFallNs: number } {
    const { log, streams } = this;
    const maxReorder = log.countLine === 0 ? MAX_REORDER_NS : 0;
    const latest = new Float64Array(streams.length);
    /** For each stream, the count of recordings at the time of its latest row. */
    const recordingOf = new Int32Array(streams.length);
    const starts = [0];
    let longestFallNs = 0;
    let previous = Number.NEGATIVE_INFINITY;
    for (let index = 0; index < log.length; index++) {
      const { stamp, context, line } = log.blocks[index >>> BLOCK_BITS];
      const row = index & (BLOCK_ROWS - 1);
      const stream = streams[context[row]];
      const backNs = recordingOf[stream] === starts.length ? latest[stream] - stamp[row] : 0;
      if (backNs > maxReorder) {
        this.diagnostics.warn('the time runs backward, so the rest is taken for a later recording', '', line[row]);
        starts.push(index);
      } else {
        if (backNs > 0) stamp[row] = latest[stream];
        longestFallNs = Math.max(longestFallNs, previous - stamp[row]);
      }
      previous = stamp[row];
      latest[stream] = previous;
      recordingOf[stream] = starts.length;
    }
    return { starts, longestFallNs };
  }
}
