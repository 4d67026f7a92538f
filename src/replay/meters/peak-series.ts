/** The most points that a series keeps; it has at least half as many once it has had that many samples. */
const MAX_POINTS = 512;

interface PeakPoint {
  /** The number of samples up to the end of this point, and the time of the last. */
  readonly samples: number;
  readonly timeNs: number;
  readonly first: number;
  readonly second: number;
}

/** Two quantities, sampled any number of times and folded into a bounded number of points that keep their peaks. */
export class PeakSeries {
  private points: PeakPoint[] = [];
  private samplesPerPoint = 1;
  private samples = 0;
  /** The point being made. */
  private pending = 0;
  private timeNs = 0;
  private first = 0;
  private second = 0;

  add(timeNs: number, first: number, second: number): void {
    this.timeNs = timeNs;
    if (first > this.first) this.first = first;
    if (second > this.second) this.second = second;
    if (++this.pending === this.samplesPerPoint) this.closePoint();
  }

  finish(): readonly PeakPoint[] {
    if (this.pending > 0) this.closePoint();
    return this.points;
  }

  private closePoint(): void {
    this.samples += this.pending;
    this.points.push({ samples: this.samples, timeNs: this.timeNs, first: this.first, second: this.second });
    this.pending = 0;
    this.first = 0;
    this.second = 0;
    if (this.points.length === MAX_POINTS) this.fold();
  }

  private fold(): void {
    const { points } = this;
    this.points = Array.from({ length: MAX_POINTS / 2 }, (_, index) => {
      const [a, b] = [points[2 * index], points[2 * index + 1]];
      return { ...b, first: Math.max(a.first, b.first), second: Math.max(a.second, b.second) };
    });
    this.samplesPerPoint *= 2;
  }
}
