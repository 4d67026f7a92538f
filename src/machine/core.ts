import { Interrupts } from './interrupts.ts';
import type { TableOwner } from './sparse-table.ts';

export interface TlbSpec {
  /** A power of two. The TLB is direct-mapped. */
  readonly entries: number;
  /** Whether entries are tagged with their address space. If not, a switch of address spaces flushes the TLB. */
  readonly tagged: boolean;
}

/** The hardware that each CPU has for itself: its interrupt level and its TLB. */
export class Core {
  readonly interrupts = new Interrupts();
  /** For each TLB slot, the cell of the cached entry. It identifies both address space and page, so it is the tag. */
  readonly tlb: Int32Array;
  /** The page table through which it last made a reference. */
  pmap: TableOwner | undefined = undefined;
  /** Whether the thread that made that reference still has the CPU. */
  usesPmap = false;

  constructor(
    readonly index: number,
    tlb: TlbSpec,
  ) {
    this.tlb = new Int32Array(tlb.entries);
  }
}
