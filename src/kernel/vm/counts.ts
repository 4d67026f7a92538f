export class VmCounts {
  references = 0;
  /** References that found no resident page, by where the page then came from. */
  zeroFills = 0;
  fileFaults = 0;
  swapFaults = 0;
  /** References that found the page in memory, but not mapped for them. */
  softFaults = 0;
  /** Pages that were copied on write. */
  copies = 0;
  pageins = 0;
  pageouts = 0;
  collapses = 0;
  swapouts = 0;
  swapins = 0;
  /** Reference bits that the pager looked at. */
  scanned = 0;
  /** References that raised SIGSEGV or SIGBUS. */
  traps = 0;
  /** Processes that were killed because memory and swap had both run out. */
  outOfMemory = 0;
  stalledNs = 0;

  get faults(): number {
    return this.zeroFills + this.fileFaults + this.swapFaults;
  }
}
