// A fault first gets the page tables for its page, and holds them until it is over, so that no eviction frees them.

import type { PageTables, TableTree } from '../../machine/page-tables.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Pageout } from './pageout.ts';
import type { Pages } from './pages.ts';
import type { VmSpace } from './space.ts';
import type { WiredMemory } from './wired-memory.ts';

interface TableUser {
  readonly process: { readonly space: VmSpace };
  readonly page: number;
  heldTables: TableTree | undefined;
}

interface FaultTableParts {
  readonly pages: Pages;
  readonly tables: PageTables;
  readonly tableMemory: WiredMemory;
  readonly pageout: Pageout;
}

export class FaultTables {
  constructor(private readonly vm: FaultTableParts) {}

  /** Holds the tables that a fault does not hold yet. If it returns false, the caller goes on to `awaitRoom`. */
  tryHold(fault: TableUser): boolean {
    const { tree } = fault.process.space.pmap;
    // Another thread's exec may have replaced the space while this one slept.
    this.release(fault);
    const frames = this.framesNeeded(fault);
    if (frames > 0 && frames > this.vm.pages.free) return false;
    if (tree) this.vm.tables.hold(tree, fault.page);
    fault.heldTables = tree;
    return true;
  }

  /** Returns false if no room can be made. */
  awaitRoom(fault: TableUser): Blocking<boolean> {
    return this.vm.pageout.awaitRoom(this.framesNeeded(fault));
  }

  release(fault: TableUser): void {
    if (fault.heldTables) this.vm.tables.release(fault.heldTables, fault.page);
    fault.heldTables = undefined;
  }

  /** New tables need a frame for the page as well, or those of many faults could fill memory before any has its page. */
  private framesNeeded({ process, page }: TableUser): number {
    const { tables, tableMemory } = this.vm;
    const { tree } = process.space.pmap;
    const bytes = tree ? tables.missingBytes(tree, page) : 0;
    const frames = bytes === 0 ? 0 : tableMemory.framesFor(bytes);
    return frames === 0 ? 0 : frames + 1;
  }
}
