/** What a machine charges for each kind of counted work, in whole nanoseconds. */
export interface Prices {
  /** Entering malloc and finding the size class, whatever the allocator. */
  readonly mallocNs: number;
  readonly freeNs: number;
  /** One word of an allocator's lists, headers or tables, with the instructions around it. */
  readonly readNs: number;
  readonly writeNs: number;
  /** One search or update of the arena's address map. */
  readonly arenaCallNs: number;
  readonly mapPageNs: number;
  readonly unmapPageNs: number;
  /** Clearing 1 KiB, for M_ZERO or for a page of zeros. */
  readonly zeroKibNs: number;
  /** Copying 1 KiB between a process and the kernel, or of a page that is copied on write. */
  readonly copyKibNs: number;
  /** Entering and leaving the kernel for any system call. */
  readonly syscallNs: number;
  /** The costs of fork, exec and exit, apart from entering the kernel and from their calls to malloc. */
  readonly forkNs: number;
  readonly execNs: number;
  readonly exitNs: number;
  /** Building the frame for a signal's handler. */
  readonly signalNs: number;
  /** One context switch. */
  readonly switchNs: number;
  /** One clock interrupt. */
  readonly tickNs: number;
  /** Taking a page fault and mapping the page, apart from filling it. */
  readonly faultNs: number;
  /** Reading and clearing one frame's reference bit for a pager. */
  readonly scanPageNs: number;
  /** Starting a transfer and taking its interrupt. */
  readonly diskRequestNs: number;
  /** Looking up one name of a path, apart from the disk. */
  readonly lookupNs: number;
  /** One packet, in or out, apart from its mbufs. */
  readonly packetNs: number;
}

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
