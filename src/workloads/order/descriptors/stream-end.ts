import type { CallNode, OrderNode } from '../graph.ts';
import type { TracedProcess } from '../processes/traced-process.ts';

/** The descriptors for one end of a stream. */
export class StreamEnd {
  descriptors = 0;
  /** The shutdown that closed this end for all of them. */
  shutdown: CallNode | undefined = undefined;
  /** The place at which each process last closed one. */
  readonly closes = new Map<TracedProcess, OrderNode>();
  private lastClose: OrderNode | undefined = undefined;
  /** The log may show one of the closes later than it happened. */
  isReportedLate = false;

  noteClose(process: TracedProcess, node: OrderNode): void {
    this.descriptors--;
    this.closes.set(process, node);
    this.lastClose = node;
  }

  /** Whether the log shows this end to be closed, but only after a call had returned. */
  closesAfter(node: CallNode): boolean {
    return !this.isReportedLate && this.closedAt?.beginsAfter(node) === true;
  }

  /** The place at which this end was closed for good, if it was. */
  get closedAt(): OrderNode | undefined {
    return this.shutdown ?? (this.descriptors <= 0 ? this.lastClose : undefined);
  }
}
