import type { Prices } from './profiles.ts';

/** The work done since the last reset. The machine counts it; a policy cannot report its own. */
export class Work {
  reads = 0;
  writes = 0;
  arenaCalls = 0;
  pagesMapped = 0;
  pagesUnmapped = 0;

  get words(): number {
    return this.reads + this.writes;
  }

  reset(): void {
    this.reads = 0;
    this.writes = 0;
    this.arenaCalls = 0;
    this.pagesMapped = 0;
    this.pagesUnmapped = 0;
  }

  costNs(prices: Prices): number {
    return (
      this.reads * prices.readNs +
      this.writes * prices.writeNs +
      this.arenaCalls * prices.arenaCallNs +
      this.pagesMapped * prices.mapPageNs +
      this.pagesUnmapped * prices.unmapPageNs
    );
  }
}
