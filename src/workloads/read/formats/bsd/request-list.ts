import { Column } from '../../../order/column.ts';
import type { UtraceRequest } from './utrace.ts';

/** A request with the pid and the thread that made it, its line, and its position in the log. */
export interface PlacedRequest extends UtraceRequest {
  readonly pid: number;
  readonly tid: number | undefined;
  readonly line: number;
  readonly position: number;
}

/** A log of malloc alone has millions of requests, so they are kept in columns and not as objects. */
export class RequestList {
  length = 0;
  private readonly words = new Column(Float64Array);
  /** A thread of -1 is one that the log does not show. */
  private readonly places = new Column(Int32Array);

  add({ old, size, block, pid, tid = -1, line, position }: PlacedRequest): void {
    const row = this.length++;
    for (const [at, word] of [old, size, block].entries()) this.words.set(3 * row + at, word);
    for (const [at, place] of [pid, tid, line, position].entries()) this.places.set(4 * row + at, place);
  }

  *[Symbol.iterator](): Generator<PlacedRequest> {
    for (let row = 0; row < this.length; row++) {
      const [old, size, block] = [0, 1, 2].map((at) => this.words.get(3 * row + at));
      const [pid, tid, line, position] = [0, 1, 2, 3].map((at) => this.places.get(4 * row + at));
      yield { old, size, block, pid, tid: tid < 0 ? undefined : tid, line, position };
    }
  }
}
