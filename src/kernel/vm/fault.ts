// The page-fault handler: vm_fault. One try never sleeps; where it would have to, it says what for, and is made again.

import { KIB, MIB } from '../../base/units.ts';
import { MODIFIED, REFERENCED } from '../../machine/mmu.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Process } from '../proc/process.ts';
import { type Entry, PROT_WRITE } from './map.ts';
import type { VmObject } from './object.ts';
import { NO_FRAME } from './pages.ts';
import type { VmSpace } from './space.ts';
import type { Vm } from './vm.ts';

/** How far a stack may grow if its limit is higher: MAXSSIZ. */
const MAX_STACK_BYTES = 8 * MIB;

export const Outcome = { Done: 0, Segv: 1, Bus: 2, OutOfMemory: 3, NeedsFrame: 4, NeedsRead: 5, Busy: 6 } as const;
export type Outcome = (typeof Outcome)[keyof typeof Outcome];

/** One fault, over all the tries that it takes. */
export class Fault {
  page = 0;
  write = false;
  /** It is the workload's own reference, and has not yet been counted as finding no resident page. */
  uncounted = true;
  /** The page has just come in for this fault, so the pager has heard of the reference already. */
  fresh = false;
  /** The time that it has spent waiting. */
  stalledNs = 0;
  /** When done, the page's frame. Before that, a frame in hand, or the one to be read into. */
  frame = NO_FRAME;
  /** The page that needs a frame, and where on the disk it is. */
  wanted = 0;
  offset = 0;
  /** The object whose page is to be copied, and what that held. The page may be evicted to make room for its own copy. */
  originalIn: VmObject | undefined = undefined;
  original = 0;

  constructor(readonly process: Process) {}

  begin(page: number, write: boolean, counted: boolean): void {
    this.page = page;
    this.write = write;
    this.uncounted = counted;
    this.fresh = false;
    this.originalIn = undefined;
    this.stalledNs = 0;
    this.frame = NO_FRAME;
  }
}

export class FaultHandler {
  private readonly zeroNs: number;
  private readonly copyNs: number;

  constructor(private readonly vm: Vm) {
    this.zeroNs = Math.ceil((vm.pageSize * vm.kernel.prices.zeroKibNs) / KIB);
    this.copyNs = Math.ceil((vm.pageSize * vm.kernel.prices.copyKibNs) / KIB);
  }

  attempt(fault: Fault): Outcome {
    const { vm } = this;
    const { pages } = vm;
    const { space } = fault.process;
    const entry = space.map.lookup(fault.page) ?? this.growStack(fault);
    if (entry === undefined || (fault.write ? (entry.protection & PROT_WRITE) === 0 : entry.protection === 0))
      return Outcome.Segv;
    const top = entry.object !== undefined && !(fault.write && entry.needsCopy) ? entry.object : this.objectFor(entry);
    const index = fault.page + entry.shift;

    // The first object in the chain that has the page, in memory or on the disk, is the one that counts.
    for (let object: VmObject | undefined = top; object !== undefined; object = object.backing) {
      const page = pages.table.find(object.pages, index);
      let frame = pages.frameOf(page);
      if (frame === NO_FRAME) {
        const slot = pages.slotOf(page);
        if (object.source === undefined && slot < 0) continue;
        if (object === fault.originalIn && object !== top) return this.create(fault, entry, top, index, true);
        const outcome = this.pageIn(fault, object, index, page, slot);
        if (outcome !== Outcome.Done) return outcome;
        frame = fault.frame;
        fault.frame = NO_FRAME;
      } else if (pages.isBusy(frame)) return Outcome.Busy;
      if (object === top || !fault.write) return this.map(fault, space, entry, frame, object === top);
      fault.originalIn = object;
      fault.original = vm.mmu.contents[frame];
      return this.create(fault, entry, top, index, true);
    }
    return this.create(fault, entry, top, index, false);
  }

  /** Sleeps for whatever a try needed, and tries again, until the fault is over one way or another. */
  *finish(fault: Fault, first: Outcome): Blocking<Outcome> {
    const { pages, pageout, kernel, pageSize } = this.vm;
    const sinceNs = kernel.machine.clock.nowNs - fault.stalledNs;
    let outcome = first;
    while (outcome >= Outcome.NeedsFrame) {
      if (outcome === Outcome.NeedsFrame) {
        fault.frame = yield* pageout.awaitFrame(fault.wanted);
        if (fault.frame === NO_FRAME) return Outcome.OutOfMemory;
      } else if (outcome === Outcome.NeedsRead) {
        const { frame } = fault;
        yield* kernel.transfer(fault.offset, pageSize, 'a page to be read');
        if (pages.unbusy(frame)) {
          pages.admit(frame);
          fault.frame = NO_FRAME;
        }
      } else {
        this.returnSpare(fault);
        yield* pageout.awaitChange('a page that is on its way in or out');
      }
      outcome = this.attempt(fault);
    }
    if (outcome !== Outcome.Done) this.returnSpare(fault);
    fault.stalledNs = kernel.machine.clock.nowNs - sinceNs;
    return outcome;
  }

  private growStack({ process, page }: Fault): Entry | undefined {
    return process.space.growStack(page, Math.min(MAX_STACK_BYTES, process.limits.stack.soft) / this.vm.pageSize);
  }

  /** The object that an entry may write to. One that nobody else refers to any more needs no shadow. */
  private objectFor(entry: Entry): VmObject {
    const { objects } = this.vm;
    const { object } = entry;
    if (!object) entry.object = objects.create();
    else if (object.references === 1) object.exclusive = true;
    else entry.object = objects.shadow(object);
    entry.needsCopy = false;
    return entry.object as VmObject;
  }

  /** Puts a page of an object in a frame, which is left in the fault. False if there is none to be had now. */
  private install(fault: Fault, page: number): boolean {
    const { pages, pageout } = this.vm;
    fault.wanted = page;
    if (fault.frame === NO_FRAME) fault.frame = pageout.frameNow(page);
    if (fault.frame === NO_FRAME) return false;
    pages.install(page, fault.frame);
    fault.fresh = true;
    return true;
  }

  /** Reads a page from its slot in swap, or if it has none from the object's source. */
  private pageIn(fault: Fault, object: VmObject, index: number, found: number, slot: number): Outcome {
    const { pages, mmu, swap, counts, kernel, pageSize } = this.vm;
    const source = slot < 0 ? object.source : undefined;
    if (source !== undefined && index >= source.pages) return Outcome.Bus;
    if (!this.install(fault, pages.table.exists(found) ? found : pages.table.ensure(object.pages, index)))
      return Outcome.NeedsFrame;

    const offset = source === undefined ? slot * pageSize : source.offsetOf(index);
    mmu.contents[fault.frame] = source === undefined ? swap.contents[slot] : (source.written?.get(index) ?? 0);
    counts.pageins++;
    if (fault.uncounted) {
      if (slot < 0) counts.fileFaults++;
      else counts.swapFaults++;
      fault.process.usage.faults++;
      fault.uncounted = false;
    }
    const waitedNs = kernel.transferInPlace(offset, pageSize);
    if (waitedNs < 0) {
      fault.offset = offset;
      pages.markBusy(fault.frame);
      return Outcome.NeedsRead;
    }
    fault.stalledNs += waitedNs;
    pages.admit(fault.frame);
    return Outcome.Done;
  }

  /** Gives the top object a page of its own: a copy of the fault's original, or else zeros. */
  private create(fault: Fault, entry: Entry, top: VmObject, index: number, copied: boolean): Outcome {
    const { pages, mmu, counts, kernel } = this.vm;
    if (!this.install(fault, pages.table.ensure(top.pages, index))) return Outcome.NeedsFrame;
    const { frame } = fault;
    fault.frame = NO_FRAME;
    mmu.contents[frame] = copied ? fault.original : 0;
    if (copied) mmu.bits[frame] = MODIFIED;
    kernel.machine.clock.spend(copied ? this.copyNs : this.zeroNs);
    if (copied) counts.copies++;
    else if (fault.uncounted) {
      counts.zeroFills++;
      fault.process.usage.faults++;
    }
    fault.uncounted = false;
    pages.admit(frame);
    return this.map(fault, fault.process.space, entry, frame, true);
  }

  private map(fault: Fault, space: VmSpace, entry: Entry, frame: number, isTop: boolean): Outcome {
    const { pages, mmu, pager, counts } = this.vm;
    if (fault.frame !== NO_FRAME) this.returnSpare(fault);
    if (space.wired.size > 0) this.rewire(space, fault.page, frame);
    const wired = pages.isWired(frame);
    mmu.enter(space.pmap, fault.page, frame, isTop && !entry.needsCopy && (entry.protection & PROT_WRITE) !== 0, wired);
    mmu.bits[frame] |= REFERENCED;
    if (fault.uncounted) counts.softFaults++;
    if (!fault.fresh && !wired) pager.referenced?.(frame);
    if (entry.sequential) space.deactivate(fault.page - 1, fault.page);
    fault.frame = frame;
    return Outcome.Done;
  }

  /** A locked page that has been copied is now in another frame. */
  private rewire({ wired }: VmSpace, page: number, frame: number): void {
    const old = wired.get(page);
    if (old === undefined || old === frame) return;
    this.vm.pages.wire(frame);
    this.vm.pages.unwire(old);
    wired.set(page, frame);
  }

  /** Another thread may have brought the page in while this one waited for a frame. */
  private returnSpare(fault: Fault): void {
    if (fault.frame !== NO_FRAME) this.vm.pages.giveBack(fault.frame);
    fault.frame = NO_FRAME;
  }
}
