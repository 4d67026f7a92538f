import type { MemoryPoint } from '../../results/result.ts';

/** The most points that a series keeps. After that many calls it always has at least half as many. */
const MAX_POINTS = 512;

/**
 * The requested and the required bytes after each call to malloc or free, folded into a bounded number of points.
 * A point has the peak of each quantity over its calls, and the number and time of the last of them.
 */
export class MemorySeries {
  private points: MemoryPoint[] = [];
  private callsPerPoint = 1;
  /** These describe the calls since the last point. */
  private calls = 0;
  private timeNs = 0;
  private requestedBytes = 0;
  private requiredBytes = 0;

  add(timeNs: number, requestedBytes: number, requiredBytes: number): void {
    this.timeNs = timeNs;
    if (requestedBytes > this.requestedBytes) this.requestedBytes = requestedBytes;
    if (requiredBytes > this.requiredBytes) this.requiredBytes = requiredBytes;
    if (++this.calls === this.callsPerPoint) this.closePoint();
  }

  finish(): MemoryPoint[] {
    if (this.calls > 0) this.closePoint();
    return this.points;
  }

  private closePoint(): void {
    const { points, requestedBytes, requiredBytes } = this;
    const call = (points.at(-1)?.call ?? 0) + this.calls;
    points.push({ call, timeUs: this.timeNs / 1000, requestedBytes, requiredBytes });
    this.calls = 0;
    this.requestedBytes = 0;
    this.requiredBytes = 0;
    if (points.length < MAX_POINTS) return;
    this.points = Array.from({ length: MAX_POINTS / 2 }, (_, pair) => merge(points[2 * pair], points[2 * pair + 1]));
    this.callsPerPoint *= 2;
  }
}

function merge(earlier: MemoryPoint, later: MemoryPoint): MemoryPoint {
  return {
    ...later,
    requestedBytes: Math.max(earlier.requestedBytes, later.requestedBytes),
    requiredBytes: Math.max(earlier.requiredBytes, later.requiredBytes),
  };
}
