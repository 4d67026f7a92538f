// The page-fault handler, vm_fault. An attempt never sleeps. It returns what it needs, and is repeated after the sleep.

import { KIB, MIB } from '../../base/units.ts';
import { MODIFIED, REFERENCED } from '../../machine/mmu.ts';
import type { TableTree } from '../../machine/page-tables.ts';
import { type Credentials, isSuperuser } from '../common/credentials.ts';
import type { Limits, Usage } from '../common/resources.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { loadPage, readFromDisk, tryReadInPlace } from './disk-io.ts';
import type { FaultTables } from './fault-tables.ts';
import { type MapEntry, PROT_WRITE } from './map.ts';
import type { MappedFile, RemotePages, VmObject } from './object.ts';
import type { Pageout } from './pageout.ts';
import { NO_FRAME } from './pages.ts';
import type { PagingLoad } from './paging-load.ts';
import type { ClusterRead, ReadAhead } from './read-ahead.ts';
import type { SpaceParts, VmSpace } from './space.ts';

/** A stack cannot grow beyond this size (MAXSSIZ), whatever the process's limit. */
export const MAX_STACK_BYTES = 8 * MIB;

export const FaultStatus = {
  Done: 0,
  Segv: 1,
  Bus: 2,
  OutOfMemory: 3,
  NeedsFrame: 4,
  NeedsRead: 5,
  Busy: 6,
  NeedsTables: 7,
  NeedsSpace: 8,
  NeedsFetch: 9,
} as const;
export type FaultStatus = (typeof FaultStatus)[keyof typeof FaultStatus];

/** Whether a fault with this status has to sleep, and then be tried again. */
export const mustSleep = (status: FaultStatus): boolean => status >= FaultStatus.NeedsFrame;

/** What the fault handler needs to know about a process. */
export interface FaultingProcess {
  readonly space: VmSpace;
  readonly limits: Limits;
  readonly usage: Usage;
  readonly credentials: Credentials;
}

/** The state of one fault, which lasts over all its attempts. */
export class Fault {
  page = 0;
  write = false;
  /** The fault comes from a program's own reference, and is still to be counted. */
  uncounted = true;
  /** The page was just brought in for this fault, or read ahead for it. The pager already knows of the reference. */
  justAdmitted = false;
  /** The time that it has spent waiting. */
  stalledNs = 0;
  /** It waits for a page that has been in memory before. */
  isRefault = false;
  /** Once the fault is done, this is the page's frame. Before that it is a spare frame, or the one being read into. */
  frame = NO_FRAME;
  /** The file whose hole this store has to fill, or has filled. */
  holeOf: MappedFile | undefined = undefined;
  /** The file on another machine that this fault has to fetch its page from, or has fetched it from. */
  fetchedFrom: RemotePages | undefined = undefined;
  /** The page that needs a frame or a file's space, and its offset on the disk. */
  wantedPage = 0;
  offset = 0;
  /** The read that brings the page in, if that reads ahead too. */
  transfer: ClusterRead | undefined = undefined;
  /**
   * For a copy on write: the object with the original page, and that page's contents. They are saved because the
   * original may be evicted to make room for its own copy.
   */
  originalObject: VmObject | undefined = undefined;
  originalContents = 0;
  heldTables: TableTree | undefined = undefined;

  constructor(readonly process: FaultingProcess) {}

  begin(page: number, write: boolean, counted: boolean): void {
    this.page = page;
    this.write = write;
    this.uncounted = counted;
    this.justAdmitted = false;
    this.originalObject = undefined;
    this.holeOf = undefined;
    this.fetchedFrom = undefined;
    this.stalledNs = 0;
    this.isRefault = false;
    this.frame = NO_FRAME;
  }
}

type FaultParts = SpaceParts & {
  readonly pageout: Pageout;
  readonly pagingLoad: PagingLoad;
  readonly faultTables: FaultTables;
  readonly readAhead: ReadAhead | undefined;
};

export class FaultHandler {
  private readonly prices = this.vm.host.machine.profile.prices;
  private readonly zeroNs = Math.ceil((this.vm.pageSize * this.prices.zeroKibNs) / KIB);
  private readonly copyNs = Math.ceil((this.vm.pageSize * this.prices.copyKibNs) / KIB);

  constructor(private readonly vm: FaultParts) {}

  /** Tries to resolve a fault without sleeping. */
  attempt(fault: Fault): FaultStatus {
    const status = this.resolve(fault);
    if (fault.heldTables !== undefined && !mustSleep(status)) this.vm.faultTables.release(fault);
    return status;
  }

  private resolve(fault: Fault): FaultStatus {
    const { vm } = this;
    const { pages } = vm;
    const { space } = fault.process;
    const entry = space.map.lookup(fault.page) ?? this.growStack(fault);
    if (entry === undefined || (fault.write ? (entry.protection & PROT_WRITE) === 0 : entry.protection === 0))
      return FaultStatus.Segv;
    if (space.pmap.tree !== fault.heldTables && !vm.faultTables.tryHold(fault)) return FaultStatus.NeedsTables;
    const top =
      entry.object !== undefined && !(fault.write && entry.needsCopy) ? entry.object : this.makeWritableObject(entry);
    const index = fault.page + entry.shift;
    if (fault.write && top.file !== fault.holeOf && top.file?.isHole(index)) {
      fault.holeOf = top.file;
      fault.wantedPage = index;
      return FaultStatus.NeedsSpace;
    }

    // The first object in the shadow chain that has the page, in memory or on the disk, supplies it.
    for (let object: VmObject | undefined = top; object !== undefined; object = object.backing) {
      const page = pages.table.find(object.pages, index);
      let frame = pages.frameOf(page);
      if (frame === NO_FRAME) {
        const slot = pages.slotOf(page);
        if (object.file !== undefined && index >= object.file.pages()) return FaultStatus.Bus;
        if (slot < 0 && (object.source === undefined || index >= object.source.pages)) continue;
        if (object === fault.originalObject && object !== top) return this.createPage(fault, entry, top, index, true);
        const status = this.pageIn(fault, entry, object, index, page, slot);
        if (status !== FaultStatus.Done) return status;
        frame = fault.frame;
        fault.frame = NO_FRAME;
      } else {
        const { readAhead } = vm;
        if (readAhead !== undefined) {
          if (!pages.isBusy(frame) && !fault.justAdmitted)
            fault.justAdmitted = readAhead.hit(entry, object, index, frame);
          fault.isRefault ||= readAhead.isRefault(frame);
          readAhead.passMarker(entry, object, index, frame);
          if (pages.frameOf(page) !== frame) return this.resolve(fault);
        }
        if (pages.isBusy(frame)) return FaultStatus.Busy;
      }
      if (object === top || !fault.write) return this.mapPage(fault, space, entry, frame, object === top);
      fault.originalObject = object;
      fault.originalContents = vm.mmu.contents[frame];
      return this.createPage(fault, entry, top, index, true);
    }
    return this.createPage(fault, entry, top, index, false);
  }

  /** Sleeps for whatever an attempt needed and tries again, until the fault has succeeded or failed. */
  *finish(fault: Fault, first: FaultStatus): Blocking<FaultStatus> {
    const { pages, pageout, waiters, host, pageSize, readAhead } = this.vm;
    const sinceNs = host.machine.clock.nowNs - fault.stalledNs;
    let status = first;
    while (mustSleep(status)) {
      if (status === FaultStatus.NeedsFrame) {
        fault.frame = yield* pageout.awaitFrame(fault.wantedPage);
        if (fault.frame === NO_FRAME) {
          this.vm.faultTables.release(fault);
          return FaultStatus.OutOfMemory;
        }
      } else if (status === FaultStatus.NeedsTables) {
        this.releaseSpareFrame(fault);
        if (!(yield* this.vm.faultTables.awaitRoom(fault))) return FaultStatus.OutOfMemory;
      } else if (status === FaultStatus.NeedsSpace || status === FaultStatus.NeedsFetch) {
        this.releaseSpareFrame(fault);
        const request =
          status === FaultStatus.NeedsFetch
            ? (fault.fetchedFrom as RemotePages).fetch(fault.wantedPage)
            : (fault.holeOf as MappedFile).fillHole(fault.wantedPage, isSuperuser(fault.process.credentials));
        if (!(yield* request)) {
          this.vm.faultTables.release(fault);
          return FaultStatus.Bus;
        }
      } else if (status === FaultStatus.NeedsRead) {
        const { frame, transfer } = fault;
        yield* readFromDisk(host, fault.offset, transfer?.bytes ?? pageSize, 'a page to be read');
        if (transfer) readAhead?.complete(transfer);
        if (pages.unbusy(frame)) {
          pages.admit(frame);
          fault.frame = NO_FRAME;
        }
      } else {
        this.releaseSpareFrame(fault);
        yield* waiters.wait('a page that is on its way in or out');
      }
      status = this.attempt(fault);
    }
    if (status !== FaultStatus.Done) this.releaseSpareFrame(fault);
    fault.stalledNs = host.machine.clock.nowNs - sinceNs;
    return status;
  }

  /**
   * Faults in the pages from `start` up to `end` on the kernel's own account, as mlock does. A private writable page is
   * faulted in for writing. This stops at the first page that cannot be had, or that `accept` refuses.
   */
  *populate(
    process: FaultingProcess,
    start: number,
    end: number,
    accept?: (page: number, frame: number) => boolean,
  ): Blocking<0 | Errno> {
    const fault = new Fault(process);
    for (let page = start; page < end; page++) {
      const entry = process.space.map.lookup(page);
      fault.begin(page, entry !== undefined && !entry.shared && (entry.protection & PROT_WRITE) !== 0, false);
      this.vm.host.cpu.work(this.prices.faultNs);
      const status = yield* this.finish(fault, this.attempt(fault));
      this.countStall(fault);
      if (status !== FaultStatus.Done) return status === FaultStatus.OutOfMemory ? 'EAGAIN' : 'ENOMEM';
      if (accept && !accept(page, fault.frame)) return 'EAGAIN';
    }
    return 0;
  }

  countStall({ process, stalledNs, isRefault }: Fault): void {
    this.vm.counts.stalledNs += stalledNs;
    if (isRefault) this.vm.counts.refaultNs += stalledNs;
    process.usage.stalledNs += stalledNs;
  }

  private growStack({ process, page }: Fault): MapEntry | undefined {
    return process.space.growStack(page, Math.min(MAX_STACK_BYTES, process.limits.stack.soft) / this.vm.pageSize);
  }

  /** Gives an entry an object that it may write to. An object that nobody else refers to any more needs no shadow. */
  private makeWritableObject(entry: MapEntry): VmObject {
    const { objects } = this.vm;
    const { object } = entry;
    if (!object) entry.object = objects.create();
    else if (object.references === 1) object.exclusive = true;
    else entry.object = objects.shadow(object);
    entry.needsCopy = false;
    return entry.object as VmObject;
  }

  /** Puts a page in a frame, which it leaves in `fault.frame`. Returns false if getting a frame needs a sleep. */
  private install(fault: Fault, page: number): boolean {
    const { pages, pageout } = this.vm;
    fault.wantedPage = page;
    if (fault.frame === NO_FRAME) fault.frame = pageout.tryAllocateFrame(page);
    if (fault.frame === NO_FRAME) return false;
    pages.install(page, fault.frame);
    fault.justAdmitted = true;
    return true;
  }

  /** Reads a page from its slot in swap, or if it has none from the object's source. */
  private pageIn(
    fault: Fault,
    entry: MapEntry,
    object: VmObject,
    index: number,
    found: number,
    slot: number,
  ): FaultStatus {
    const { pages, counts, host, pageSize, readAhead } = this.vm;
    const source = slot < 0 ? object.source : undefined;
    if (source?.remote !== undefined && source.remote !== fault.fetchedFrom && !source.remote.isFetched(index)) {
      fault.fetchedFrom = source.remote;
      fault.wantedPage = index;
      return FaultStatus.NeedsFetch;
    }
    if (!this.install(fault, pages.table.exists(found) ? found : pages.table.ensure(object.pages, index)))
      return FaultStatus.NeedsFrame;

    counts.pageins++;
    if (this.vm.pagingLoad.isEnabled && pages.recordRead(fault.wantedPage)) fault.isRefault = true;
    if (fault.uncounted) {
      if (slot < 0) counts.fileFaults++;
      else counts.swapFaults++;
      fault.process.usage.faults++;
      fault.uncounted = false;
    }
    const transfer = readAhead?.miss(entry, object, index, fault.frame);
    const offset = transfer?.offset ?? loadPage(this.vm, fault.frame, slot, source, index);
    const waitedNs = tryReadInPlace(host, offset, transfer?.bytes ?? pageSize);
    if (waitedNs < 0) {
      fault.offset = offset;
      fault.transfer = transfer;
      pages.markBusy(fault.frame);
      return FaultStatus.NeedsRead;
    }
    fault.stalledNs += waitedNs;
    if (transfer) readAhead?.complete(transfer);
    pages.admit(fault.frame);
    return FaultStatus.Done;
  }

  /** Gives the top object a page of its own, which is a copy of the fault's original or else zeros, and maps it. */
  private createPage(fault: Fault, entry: MapEntry, top: VmObject, index: number, copied: boolean): FaultStatus {
    const { pages, mmu, counts, host } = this.vm;
    if (!this.install(fault, pages.table.ensure(top.pages, index))) return FaultStatus.NeedsFrame;
    const { frame } = fault;
    fault.frame = NO_FRAME;
    mmu.contents[frame] = copied ? fault.originalContents : 0;
    if (copied) mmu.bits[frame] = MODIFIED;
    if (copied) host.machine.tally.copiedBytes += this.vm.pageSize;
    else host.machine.tally.zeroedBytes += this.vm.pageSize;
    host.machine.clock.spend(copied ? this.copyNs : this.zeroNs);
    if (copied) counts.copies++;
    else if (fault.uncounted) {
      counts.zeroFills++;
      fault.process.usage.faults++;
    }
    fault.uncounted = false;
    pages.admit(frame);
    return this.mapPage(fault, fault.process.space, entry, frame, true);
  }

  private mapPage(fault: Fault, space: VmSpace, entry: MapEntry, frame: number, isTop: boolean): FaultStatus {
    const { pages, mmu, pager, counts } = this.vm;
    if (fault.frame !== NO_FRAME) this.releaseSpareFrame(fault);
    if (space.wired.size > 0) this.rewire(space, fault.page, frame);
    const wired = pages.isWired(frame);
    const mayWrite = isTop && !entry.needsCopy && (entry.protection & PROT_WRITE) !== 0;
    // A hole stays read-only, so that the first store into it faults and finds it space.
    const writable = mayWrite && (fault.write || !entry.object?.file?.isHole(fault.page + entry.shift));
    mmu.enter(space.pmap, fault.page, frame, writable, wired);
    mmu.bits[frame] |= REFERENCED;
    if (fault.uncounted) {
      counts.softFaults++;
      fault.process.usage.reclaims++;
    }
    if (!fault.justAdmitted && !wired) pager.referenced?.(frame);
    if (entry.advice === 'sequential') space.deactivate(fault.page - 1, fault.page);
    fault.frame = frame;
    return FaultStatus.Done;
  }

  /** If a page that mlock wired has just been copied on write, moves the wiring to the copy. */
  private rewire({ wired }: VmSpace, page: number, frame: number): void {
    const old = wired.get(page);
    if (old === undefined || old === frame) return;
    this.vm.pages.wire(frame);
    this.vm.pages.unwire(old);
    wired.set(page, frame);
  }

  /** Frees a frame that is no longer needed, because another thread brought the page in while this one waited. */
  private releaseSpareFrame(fault: Fault): void {
    if (fault.frame !== NO_FRAME) this.vm.pages.releaseFrame(fault.frame);
    fault.frame = NO_FRAME;
  }
}
