/**
 * A sum that can tell what it was at the latest peak of something else. Peaks are numbered, and it notes its value
 * only when it next changes, so a peak costs the same however many gauges there are.
 */
export class Gauge {
  private value = 0;
  private noted = 0;
  private notedPeak = 0;

  add(amount: number, peak: number): void {
    if (this.notedPeak !== peak) {
      this.noted = this.value;
      this.notedPeak = peak;
    }
    this.value += amount;
  }

  at(peak: number): number {
    return this.notedPeak === peak ? this.noted : this.value;
  }
}
