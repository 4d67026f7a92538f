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
  /** A size of -1 stands for the start of malloc, and a thread of zero for one that the log does not show. */
  private readonly words = new Column(Float64Array);
  private readonly places = new Column(Int32Array);

  add({ old, size, block, isStart, pid, tid = 0, line, position }: PlacedRequest): void {
    const row = this.length++;
    for (const [at, word] of [old, isStart ? -1 : size, block].entries()) this.words.set(3 * row + at, word);
    for (const [at, place] of [pid, tid, line, position].entries()) this.places.set(4 * row + at, place);
  }

  *[Symbol.iterator](): Generator<PlacedRequest> {
    for (let row = 0; row < this.length; row++) {
      const [old, size, block] = [0, 1, 2].map((at) => this.words.get(3 * row + at));
      const [pid, tid, line, position] = [0, 1, 2, 3].map((at) => this.places.get(4 * row + at));
      yield { old, size, block, isStart: size < 0, pid, tid: tid || undefined, line, position };
    }
  }
}
