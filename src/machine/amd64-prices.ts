// The prices of amd64, each with its source. The comment on a price says what the kernel charges it for.

import { ASSUMED } from './price-source.ts';

const assumed = (ns: number) => ({ ns, source: ASSUMED });

export const AMD64_PRICES = {
  /** Calling an allocator that does nothing: the call and the return, with no size class found and no word touched. */
  mallocNs: assumed(4),
  freeNs: assumed(4),
  /** The load or the store of one word of an allocator's lists, headers or tables, without the arithmetic around it. */
  readNs: assumed(1),
  writeNs: assumed(1),
  /** One arithmetic, bitwise or comparing operator in an allocator's code, or one bit scan. */
  operationNs: assumed(0.25),
  /** One conditional branch in an allocator's code, apart from the comparison before it. */
  branchNs: assumed(0.25),
  /** What a branch costs on top of that when it is predicted wrongly. */
  mispredictNs: assumed(5),
  /** One search or update of the arena's address map. */
  arenaCallNs: assumed(150),
  mapPageNs: assumed(100),
  unmapPageNs: assumed(200), // includes dropping the TLB entry
  /** Clearing 1 KiB, for M_ZERO or for a page of zeros. */
  zeroKibNs: assumed(16),
  /** Copying 1 KiB between a process and the kernel, or of a page that is copied on write. */
  copyKibNs: assumed(64),
  /** Entering and leaving the kernel for any system call. */
  syscallNs: assumed(200),
  /** The costs of fork, exec and exit, apart from entering the kernel and from their calls to malloc. */
  forkNs: assumed(60_000),
  execNs: assumed(300_000),
  exitNs: assumed(60_000),
  /** Building the frame for a signal's handler. */
  signalNs: assumed(1000),
  /** One context switch. */
  switchNs: assumed(1500),
  /** Going on with a thread on another CPU than before, whose caches lack the thread's state. */
  migrationNs: assumed(3000),
  /** Taking an interrupt from another CPU. */
  ipiNs: assumed(1000),
  /** Waiting for the other CPUs to drop an entry from their TLBs. Each of them also takes an interrupt. */
  shootdownNs: assumed(2000),
  /** Taking and releasing the allocator's lock on a CPU that had it last. One CPU has no lock. */
  lockNs: assumed(6),
  /** The same when another CPU had it last, so that its cache line must come from there. */
  lockHandoffNs: assumed(50),
  /** One clock interrupt. */
  tickNs: assumed(1000),
  /** Taking a page fault and mapping the page, apart from filling it. */
  faultNs: assumed(700),
  /** Walking the page table for a mapped page that the TLB lacks. */
  tlbMissNs: assumed(8),
  /** Reading and clearing one frame's reference bit for a pager. */
  scanPageNs: assumed(30),
  /** Starting a transfer and taking its interrupt. */
  diskRequestNs: assumed(2000),
  /** Looking up one name of a path, apart from the disk. */
  lookupNs: assumed(50),
  /** One packet, in or out, apart from its mbufs. */
  packetNs: assumed(1000),
};
