// What all the parts of the virtual-memory system share.

import type { Core } from '../../machine/core.ts';
import type { Machine } from '../../machine/machine.ts';
import type { Mmu } from '../../machine/mmu.ts';
import type { Random } from '../../machine/random.ts';
import { type Blocking, type Cpu, Priority, uninterruptibly } from '../common/sleep.ts';
import type { Malloc } from '../malloc/malloc.ts';
import type { Structures } from '../malloc/structures.ts';
import type { Pager } from './pager.ts';
import type { Swap } from './swap.ts';

/** What the virtual-memory system needs from the rest of the kernel. */
export interface VmHost {
  readonly machine: Machine;
  readonly random: Random;
  readonly cpu: Cpu & { idleInPlace(ns: number): boolean; shootDown(cores: readonly Core[]): void };
  readonly structures: Structures;
  readonly malloc: Pick<Malloc, 'wakeMemoryWaiters' | 'drainCaches'>;
  startDaemon(command: string, body: Blocking<undefined>): void;
}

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
  /** The page-ins that were read ahead, and those of them that were then used. */
  readAhead = 0;
  readAheadUsed = 0;
  pageouts = 0;
  collapses = 0;
  swapouts = 0;
  runnableSwapouts = 0;
  swapins = 0;
  /** The time that threads which could have run waited to be swapped in. */
  swappedNs = 0;
  /** Forks and threads that failed because there was no room for a user area. */
  refusedUserAreas = 0;
  /** Reference bits that the pager looked at. */
  scanned = 0;
  /** References that raised SIGSEGV or SIGBUS. */
  traps = 0;
  /** Processes that were killed because memory and swap had both run out. */
  outOfMemory = 0;
  /** The time that faults waited, and the part of it that was for pages which had been in memory before. */
  stalledNs = 0;
  refaultNs = 0;

  get faults(): number {
    return this.zeroFills + this.fileFaults + this.swapFaults;
  }
}

/** The threads that wait for a frame to be freed, a page to stop being busy, or a write to end. All wake at once. */
export class PageWaiters {
  private anyAsleep = false;

  constructor(private readonly cpu: Cpu) {}

  *wait(reason: string): Blocking<void> {
    this.anyAsleep = true;
    yield uninterruptibly(this, reason, Priority.Vm);
  }

  wakeAll(): void {
    if (!this.anyAsleep) return;
    this.anyAsleep = false;
    this.cpu.wakeup(this);
  }
}

/**
 * The members of the VM system that all its parts use. A part that needs other parts adds them in its own type, and so
 * shows what it depends on. `Vm` has them all.
 */
export interface VmCore {
  readonly host: VmHost;
  readonly pageSize: number;
  readonly counts: VmCounts;
  readonly mmu: Mmu;
  readonly swap: Swap;
  readonly pager: Pager;
  readonly waiters: PageWaiters;
}
