import { SECOND } from '../../base/units.ts';

const SAMPLE_NS = 5 * SECOND;
/** The share of the old one-minute average that remains after one sample. */
const DECAY = Math.exp(-5 / 60);

/** The one-minute load average: threads that are runnable or in a short sleep, sampled every five seconds. */
export class LoadAverage {
  private load = 0;
  private count = 0;
  private nextSampleNs = SAMPLE_NS;

  /** Returns the load at `nowNs`. The count is the same as at the last call, so all due samples take one step. */
  at(nowNs: number): number {
    if (nowNs >= this.nextSampleNs) {
      const samples = Math.floor((nowNs - this.nextSampleNs) / SAMPLE_NS) + 1;
      this.load = this.count + (this.load - this.count) * DECAY ** samples;
      this.nextSampleNs += samples * SAMPLE_NS;
    }
    return this.load;
  }

  change(nowNs: number, by: number): void {
    this.at(nowNs);
    this.count += by;
  }
}
