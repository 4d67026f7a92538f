// The prices of amd64, each with its source. The comment on a price says what the kernel charges it for.

import { ASSUMED } from './price-source.ts';

const HOST = 'AMD EPYC, 2 virtual CPUs, Linux 7.3.0';

/** `kreplay calibrate` gave this on that host, by this benchmark. */
const measured = (ns: number, benchmark: string) => ({
  ns,
  source: { kind: 'measured', benchmark, host: HOST } as const,
});
/** A process cannot time these. */
const assumed = (ns: number) => ({ ns, source: ASSUMED });

export const AMD64_PRICES = {
  /** Calling an allocator that does nothing: the call and the return, with no size class found and no word touched. */
  mallocNs: measured(1.6, 'instructions'),
  freeNs: measured(1.6, 'instructions'),
  /** The load or the store of one word of an allocator's lists, headers or tables, without the arithmetic around it. */
  readNs: measured(0.068, 'instructions'),
  writeNs: measured(0.11, 'instructions'),
  /** One arithmetic, bitwise or comparing operator in an allocator's code, or one bit scan. */
  operationNs: measured(0.11, 'instructions'),
  /** One conditional branch in an allocator's code, apart from the comparison before it. */
  branchNs: measured(0.06, 'instructions'),
  /** What a branch costs on top of that when it is predicted wrongly. */
  mispredictNs: measured(6.3, 'instructions'),
  /** One call to take pages from the arena, or to give them back. */
  arenaCallNs: measured(27, 'frames'),
  /** Setting the page-table entry of one such page. Unmapping it also drops its entry from the TLB. */
  mapPageNs: measured(48, 'mapping'),
  unmapPageNs: measured(83, 'mapping'),
  /** Clearing 1 KiB, for M_ZERO or for a page of zeros. */
  zeroKibNs: measured(11, 'pages'),
  /** Copying 1 KiB between a process and the kernel, or of a page that is copied on write. */
  copyKibNs: measured(41, 'copy'),
  /** Entering and leaving the kernel for any system call, with the work of a simple one. */
  syscallNs: measured(170, 'syscall'),
  /** The costs of fork, exec and exit, apart from entering the kernel and from their calls to malloc. */
  forkNs: measured(32_000, 'fork'),
  execNs: measured(36_000, 'exec'),
  exitNs: measured(40_000, 'fork'),
  /** Building the frame for a signal's handler. */
  signalNs: measured(1600, 'signal'),
  /** One context switch. */
  switchNs: measured(1500, 'switch'),
  /** Going on with a thread on another CPU than before, whose caches lack the thread's state. */
  migrationNs: measured(340, 'migration'),
  /** Taking an interrupt from another CPU. */
  ipiNs: measured(5100, 'shootdown'),
  /** Waiting for the other CPUs to drop an entry from their TLBs. Each of them also takes an interrupt. */
  shootdownNs: measured(8400, 'shootdown'),
  /** Taking and releasing the allocator's lock on a CPU that had it last. One CPU has no lock. */
  lockNs: measured(5, 'lock'),
  /** The same when another CPU had it last, so that its cache line must come from there. */
  lockHandoffNs: measured(22, 'handoff'),
  /** One clock interrupt. */
  tickNs: measured(20_000, 'tick'),
  /** Taking a page fault and mapping the page, apart from filling it. */
  faultNs: measured(1100, 'pages'),
  /** Walking the page table for a mapped page that the TLB lacks. */
  tlbMissNs: measured(31, 'tlb'),
  /** Reading and clearing one frame's reference bit for a pager. */
  scanPageNs: assumed(30),
  /** Starting a transfer and taking its interrupt. */
  diskRequestNs: assumed(2000),
  /** Looking up one name of a path, apart from the disk. */
  lookupNs: measured(56, 'lookup'),
  /** One packet, in or out, apart from its mbufs. */
  packetNs: measured(1200, 'packet'),
};
