import type { EventBatch } from '../../workloads/trace/events.ts';
import { type ReferenceLog, type ReferenceRun, referenceRuns } from '../../workloads/trace/references.ts';

/** The parts of a trace that an analysis needs. They are cheap to send to a worker thread. */
export interface ReferenceSource {
  readonly batches: readonly EventBatch[];
  readonly references: ReferenceLog;
  readonly pageSize: number;
  /** For each thread, the index of its process's first thread, whose pages it shares. */
  readonly leaders: readonly number[];
}

/** Lists the runs of references, with each attributed to the first thread of its process. */
export function runsOf(source: ReferenceSource): ReferenceRun[] {
  return referenceRuns(source, source.pageSize).map((run) => ({ ...run, thread: source.leaders[run.thread] }));
}
