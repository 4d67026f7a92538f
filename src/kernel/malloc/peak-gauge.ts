/**
 * A running sum that can report what it was at the latest peak of some other quantity. The caller numbers those peaks.
 * The gauge saves its value only at its first change after a peak, so a new peak costs nothing, however many gauges
 * there are.
 */
export class PeakGauge {
  private value = 0;
  private saved = 0;
  private savedPeak = 0;

  /** `peak` is the number of the latest peak. */
  add(amount: number, peak: number): void {
    if (this.savedPeak !== peak) {
      this.saved = this.value;
      this.savedPeak = peak;
    }
    this.value += amount;
  }

  valueAt(peak: number): number {
    return this.savedPeak === peak ? this.saved : this.value;
  }
}
