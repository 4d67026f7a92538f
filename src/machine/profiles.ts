import { GIB, KIB, MIB, MS } from '../base/units.ts';
import type { TlbSpec } from './core.ts';
import type { DiskSpec } from './disk.ts';

/** These are all assumed, for a core near 3 GHz that finds the allocator's data in its first-level cache. */
const AMD64_PRICES = {
  /** Calling an allocator that does nothing: the call and the return, with no size class found and no word touched. */
  mallocNs: 4,
  freeNs: 4,
  /** The load or the store of one word of an allocator's lists, headers or tables, without the arithmetic around it. */
  readNs: 1,
  writeNs: 1,
  /** One arithmetic, bitwise or comparing operator in an allocator's code, or one bit scan. */
  operationNs: 0.25,
  /** One conditional branch in an allocator's code, apart from the comparison before it. */
  branchNs: 0.25,
  /** What a branch costs on top of that when it is predicted wrongly. */
  mispredictNs: 5,
  /** One search or update of the arena's address map. */
  arenaCallNs: 150,
  mapPageNs: 100,
  unmapPageNs: 200, // includes dropping the TLB entry
  /** Clearing 1 KiB, for M_ZERO or for a page of zeros. */
  zeroKibNs: 16,
  /** Copying 1 KiB between a process and the kernel, or of a page that is copied on write. */
  copyKibNs: 64,
  /** Entering and leaving the kernel for any system call. */
  syscallNs: 200,
  /** The costs of fork, exec and exit, apart from entering the kernel and from their calls to malloc. */
  forkNs: 60_000,
  execNs: 300_000,
  exitNs: 60_000,
  /** Building the frame for a signal's handler. */
  signalNs: 1000,
  /** One context switch. */
  switchNs: 1500,
  /** Going on with a thread on another CPU than before, whose caches lack the thread's state. */
  migrationNs: 3000,
  /** Taking an interrupt from another CPU. */
  ipiNs: 1000,
  /** Waiting for the other CPUs to drop an entry from their TLBs. Each of them also takes an interrupt. */
  shootdownNs: 2000,
  /** One clock interrupt. */
  tickNs: 1000,
  /** Taking a page fault and mapping the page, apart from filling it. */
  faultNs: 700,
  /** Walking the page table for a mapped page that the TLB lacks. */
  tlbMissNs: 8,
  /** Reading and clearing one frame's reference bit for a pager. */
  scanPageNs: 30,
  /** Starting a transfer and taking its interrupt. */
  diskRequestNs: 2000,
  /** Looking up one name of a path, apart from the disk. */
  lookupNs: 50,
  /** One packet, in or out, apart from its mbufs. */
  packetNs: 1000,
};

/** What a machine charges for each kind of counted work, in nanoseconds. Only the allocator's may be fractions. */
export type Prices = Readonly<typeof AMD64_PRICES>;

/** Describes one kind of machine: its sizes, its devices and its prices. */
export interface Profile {
  readonly name: string;
  readonly summary: string;
  readonly cpus: number;
  readonly wordBytes: 4 | 8;
  readonly pageSize: number;
  readonly memoryBytes: number;
  /** The largest memory for which the allocator's arenas still fit in the kernel's address space. */
  readonly maxMemoryBytes: number;
  /** 4.4BSD's maxusers. The sizes of the static tables and of the name cache are derived from it. */
  readonly maxUsers: number;
  /** Whether the process, file and mount tables are static unless asked otherwise. */
  readonly staticTables: boolean;
  /** Timeouts end at a multiple of this: the clock tick, where there is no finer timer. */
  readonly timerResolutionNs: number;
  /** The user time of one reference in a trace of references. */
  readonly referenceNs: number;
  /** The time to send 1 KiB on the network, and to send one character on a terminal's line. */
  readonly wireKibNs: number;
  readonly terminalByteNs: number;
  readonly tlb: TlbSpec;
  readonly disk: DiskSpec;
  readonly prices: Prices;
}

/** Assumed: one simple instruction a microsecond, the nominal speed of a VAX-11/780. */
const VAX_INSTRUCTION_NS = 1000;

const NO_DISK: DiskSpec = {
  cylinders: 1,
  cylinderBytes: 1,
  trackBytes: 1,
  shortSeekNs: 0,
  fullSeekNs: 0,
  rotationNs: 0,
  commandNs: 0,
  transferKibNs: 0,
};

const vax: Profile = {
  name: 'vax',
  summary: 'a VAX-11/780, as in the 1988 allocator paper',
  cpus: 1,
  wordBytes: 4,
  pageSize: KIB, // McKusick and Karels, section 5
  memoryBytes: 16 * MIB, // assumed
  maxMemoryBytes: GIB,
  maxUsers: 32, // assumed
  staticTables: true,
  timerResolutionNs: 10_000_000,
  referenceNs: VAX_INSTRUCTION_NS, // assumed
  wireKibNs: 819_200, // Ethernet, at 10 Mbit/s
  terminalByteNs: 1_041_667, // 9,600 baud, at ten bits a character
  tlb: { entries: 128, tagged: false }, // assumed
  // Assumed, for a 450 MB drive of the mid-1980s at 3,600 rpm. The transfer rate is one track a rotation.
  disk: {
    cylinders: 1000,
    cylinderBytes: 448 * KIB,
    trackBytes: 32 * KIB,
    shortSeekNs: 6 * MS,
    fullSeekNs: 50 * MS,
    rotationNs: 16_666_667,
    commandNs: MS,
    transferKibNs: 520_833,
  },
  prices: {
    // The paper's macros take 9 and 16 instructions. `bsd` touches 3 and 4 words, and has 11 and 7 operations and
    // branches. One instruction can index and add, or subtract and branch, so each of those is assumed to be half of
    // one. That leaves 9 - 8.5 for entering malloc and 16 - 7.5 for entering free.
    mallocNs: 0.5 * VAX_INSTRUCTION_NS,
    freeNs: 8.5 * VAX_INSTRUCTION_NS,
    readNs: VAX_INSTRUCTION_NS,
    writeNs: VAX_INSTRUCTION_NS,
    operationNs: 0.5 * VAX_INSTRUCTION_NS,
    branchNs: 0.5 * VAX_INSTRUCTION_NS,
    mispredictNs: 0, // it predicts nothing
    arenaCallNs: 100 * VAX_INSTRUCTION_NS, // assumed
    mapPageNs: 60 * VAX_INSTRUCTION_NS, // assumed
    unmapPageNs: 60 * VAX_INSTRUCTION_NS, // assumed
    zeroKibNs: 256 * VAX_INSTRUCTION_NS, // assumed: one word an instruction
    copyKibNs: 512 * VAX_INSTRUCTION_NS, // assumed, as are all below
    syscallNs: 150 * VAX_INSTRUCTION_NS,
    forkNs: 10_000 * VAX_INSTRUCTION_NS,
    execNs: 20_000 * VAX_INSTRUCTION_NS,
    exitNs: 5000 * VAX_INSTRUCTION_NS,
    signalNs: 400 * VAX_INSTRUCTION_NS,
    switchNs: 250 * VAX_INSTRUCTION_NS,
    migrationNs: 500 * VAX_INSTRUCTION_NS,
    ipiNs: 100 * VAX_INSTRUCTION_NS,
    shootdownNs: 200 * VAX_INSTRUCTION_NS,
    tickNs: 100 * VAX_INSTRUCTION_NS,
    faultNs: 500 * VAX_INSTRUCTION_NS,
    tlbMissNs: 4 * VAX_INSTRUCTION_NS,
    scanPageNs: 30 * VAX_INSTRUCTION_NS,
    diskRequestNs: 500 * VAX_INSTRUCTION_NS,
    lookupNs: 300 * VAX_INSTRUCTION_NS,
    packetNs: 500 * VAX_INSTRUCTION_NS,
  },
};

const amd64: Profile = {
  name: 'amd64',
  summary: 'a present-day server',
  cpus: 1,
  wordBytes: 8,
  pageSize: 4 * KIB,
  memoryBytes: GIB,
  maxMemoryBytes: 64 * GIB,
  maxUsers: 2048, // assumed
  staticTables: false,
  timerResolutionNs: 1,
  referenceNs: 1, // assumed
  wireKibNs: 819, // 10 Gbit/s
  terminalByteNs: 0,
  tlb: { entries: 2048, tagged: true }, // assumed
  disk: { ...NO_DISK, commandNs: 80_000, transferKibNs: 500 }, // assumed: flash, at 2 GB/s, one request at a time
  prices: AMD64_PRICES,
};

const ideal: Profile = {
  ...amd64,
  name: 'ideal',
  summary: 'amd64 with a kernel and a disk that take no time',
  wireKibNs: 0,
  disk: NO_DISK,
  prices: { ...amd64.prices, ...Object.fromEntries(Object.keys(amd64.prices).map((name) => [name, 0])) },
};

export const PROFILES: readonly Profile[] = [vax, amd64, ideal];
