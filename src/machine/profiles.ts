import { GIB, KIB, MIB, MS } from '../base/units.ts';
import { AMD64_PRICES } from './amd64-prices.ts';
import type { TlbSpec } from './core.ts';
import type { DiskSpec } from './disk.ts';
import type { PageTableSpec } from './page-tables.ts';
import { ASSUMED, type PriceSource } from './price-source.ts';

export type PriceName = keyof typeof AMD64_PRICES;
export const PRICE_NAMES = Object.keys(AMD64_PRICES) as readonly PriceName[];

/** These are summed over a call to the allocator before the clock moves. Every other price is a whole number. */
export const FRACTIONAL_PRICES: readonly PriceName[] = [
  ...(['mallocNs', 'freeNs', 'readNs', 'writeNs', 'operationNs', 'branchNs', 'mispredictNs'] as const),
  ...(['arenaCallNs', 'mapPageNs', 'unmapPageNs'] as const),
];

const mapPrices = <Value>(valueFor: (name: PriceName) => Value) =>
  Object.fromEntries(PRICE_NAMES.map((name) => [name, valueFor(name)])) as Record<PriceName, Value>;

/** What a machine charges for each kind of counted work, in nanoseconds. */
export type Prices = Readonly<Record<PriceName, number>>;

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
  readonly pageTable: PageTableSpec;
  /** The size of a thread's user structure and kernel stack (UPAGES). */
  readonly userAreaBytes: number;
  readonly disk: DiskSpec;
  readonly prices: Prices;
  readonly sources: Readonly<Record<PriceName, PriceSource>>;
}

/** Assumed: one simple instruction a microsecond, the nominal speed of a VAX-11/780. */
const VAX_INSTRUCTION_NS = 1000;

const FROM_THE_PAPER: PriceSource = {
  kind: 'published',
  note: "McKusick and Karels's count of instructions (1988), less the work that is priced apart",
};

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
  // The tables are linear, and are themselves paged. A page of 1 KiB is two hardware pages, with 4 bytes for each.
  pageTable: { tableBytes: 512, entryBytes: 8 },
  userAreaBytes: 8 * KIB, // assumed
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
    lockNs: 4 * VAX_INSTRUCTION_NS,
    lockHandoffNs: 6 * VAX_INSTRUCTION_NS,
    tickNs: 100 * VAX_INSTRUCTION_NS,
    faultNs: 500 * VAX_INSTRUCTION_NS,
    tlbMissNs: 4 * VAX_INSTRUCTION_NS,
    scanPageNs: 30 * VAX_INSTRUCTION_NS,
    diskRequestNs: 500 * VAX_INSTRUCTION_NS,
    lookupNs: 300 * VAX_INSTRUCTION_NS,
    packetNs: 500 * VAX_INSTRUCTION_NS,
  },
  sources: { ...mapPrices(() => ASSUMED), mallocNs: FROM_THE_PAPER, freeNs: FROM_THE_PAPER },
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
  pageTable: { tableBytes: 4 * KIB, entryBytes: 8, addressBits: 48 },
  userAreaBytes: 16 * KIB, // assumed
  disk: { ...NO_DISK, commandNs: 80_000, transferKibNs: 500 }, // assumed: flash, at 2 GB/s, one request at a time
  prices: mapPrices((name) => AMD64_PRICES[name].ns),
  sources: mapPrices((name) => AMD64_PRICES[name].source),
};

const ideal: Profile = {
  ...amd64,
  name: 'ideal',
  summary: 'amd64 with a kernel and a disk that take no time',
  wireKibNs: 0,
  disk: NO_DISK,
  prices: mapPrices(() => 0),
  sources: mapPrices(() => ASSUMED),
};

export const PROFILES: readonly Profile[] = [vax, amd64, ideal];
