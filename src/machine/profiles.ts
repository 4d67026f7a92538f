import { GIB, KIB, MIB } from '../units.ts';
import type { Prices } from './work.ts';

export interface Profile {
  readonly name: string;
  readonly summary: string;
  readonly wordBytes: 4 | 8;
  readonly pageSize: number;
  readonly memoryBytes: number;
  /** The most memory whose arenas still fit the kernel's address space. */
  readonly maxMemoryBytes: number;
  readonly prices: Prices;
}

/** Assumed: one simple instruction a microsecond, the nominal speed of a VAX-11/780. */
const VAX_INSTRUCTION_NS = 1000;

const vax: Profile = {
  name: 'vax',
  summary: 'a VAX-11/780, as in the 1988 allocator paper',
  wordBytes: 4,
  pageSize: KIB, // McKusick and Karels, section 5
  memoryBytes: 16 * MIB, // assumed
  maxMemoryBytes: GIB,
  prices: {
    // The paper's macros take 9 and 16 instructions, and touch 3 and 4 words. With an assumed two
    // instructions a word, that leaves 9 - 6 for entering malloc and 16 - 8 for entering free.
    mallocNs: 3 * VAX_INSTRUCTION_NS,
    freeNs: 8 * VAX_INSTRUCTION_NS,
    readNs: 2 * VAX_INSTRUCTION_NS,
    writeNs: 2 * VAX_INSTRUCTION_NS,
    arenaCallNs: 100 * VAX_INSTRUCTION_NS, // assumed
    mapPageNs: 60 * VAX_INSTRUCTION_NS, // assumed
    unmapPageNs: 60 * VAX_INSTRUCTION_NS, // assumed
    zeroKibNs: 256 * VAX_INSTRUCTION_NS, // assumed: one word an instruction
  },
};

const amd64: Profile = {
  name: 'amd64',
  summary: 'one core of a present-day server',
  wordBytes: 8,
  pageSize: 4 * KIB,
  memoryBytes: GIB,
  maxMemoryBytes: 64 * GIB,
  // All assumed, for a core near 3 GHz that finds the allocator's data in its first-level cache.
  prices: {
    mallocNs: 4,
    freeNs: 4,
    readNs: 1,
    writeNs: 1,
    arenaCallNs: 150,
    mapPageNs: 100,
    unmapPageNs: 200, // includes dropping the TLB entry
    zeroKibNs: 16,
  },
};

const ideal: Profile = {
  ...amd64,
  name: 'ideal',
  summary: 'amd64 with a kernel that takes no time',
  prices: { mallocNs: 0, freeNs: 0, readNs: 0, writeNs: 0, arenaCallNs: 0, mapPageNs: 0, unmapPageNs: 0, zeroKibNs: 0 },
};

export const PROFILES: readonly Profile[] = [vax, amd64, ideal];
