import type { VmCore } from './core.ts';
import { MapEntry, PROT_WRITE, VmMap } from './map.ts';
import type { VmObject } from './object.ts';
import type { ObjectManager } from './object-manager.ts';
import type { Pages } from './pages.ts';

/** Every page number is below this. */
const END_PAGE = 2 ** 53;

/** The parts of the VM system that an address space uses. */
export type SpaceParts = VmCore & { readonly pages: Pages; readonly objects: ObjectManager };

/** The object of the file, or of the image on the disk, that an entry's pages first come from. */
function fileBehind({ object }: MapEntry): VmObject | undefined {
  for (let each = object; each; each = each.backing) if (each.source || each.file) return each;
  return undefined;
}

/** An address space: a map, and the page table that caches it. After vfork, two processes have the same one. */
export class VmSpace {
  users = 1;
  readonly map = new VmMap(this.vm.host.structures.vmentry);
  readonly pmap = this.vm.mmu.createPmap(this.hasAddresses);
  /** The bounds of the heap, in bytes. They are undefined until exec or brk sets them. */
  heap: { readonly start: number; end: number } | undefined = undefined;
  /** The pages that mlock has wired, with their frames. */
  readonly wired = new Map<number, number>();
  /** The last page that was looked at to keep the space within its limit on resident size. */
  trimHand = -1;

  /** A space whose pages stand for blocks or keys, and not for addresses, has no page tables. */
  constructor(
    private readonly vm: SpaceParts,
    private readonly hasAddresses = true,
  ) {}

  /** Makes a space in which every address is valid private memory. Pages come from `object`, or begin as zeros. */
  static withUnknownLayout(vm: SpaceParts, object?: VmObject, hasAddresses = true): VmSpace {
    const space = new VmSpace(vm, hasAddresses);
    space.map.insert(new MapEntry(0, END_PAGE, { role: 'unknown', object }));
    return space;
  }

  /** Returns the child's copy. Private memory is shared read-only until one of the two writes to it. */
  fork(): VmSpace {
    const { vm } = this;
    const child = new VmSpace(vm);
    child.heap = this.heap && { ...this.heap };
    for (const entry of this.map.entries) {
      if (entry.shared) entry.object ??= vm.objects.create();
      if (entry.object) {
        entry.object.references++;
        entry.object.exclusive = false;
        if (!entry.shared && !entry.needsCopy) vm.mmu.writeProtect(this.pmap, entry.start, entry.end);
        entry.needsCopy = !entry.shared;
      }
      child.map.insert(new MapEntry(entry.start, entry.end, entry));
    }
    return child;
  }

  /** Maps an entry in place of whatever was in its range. */
  replace(entry: MapEntry): void {
    this.unmap(entry.start, entry.end);
    this.map.insert(entry);
  }

  /**
   * Moves or resizes the mapping from `start` to `end`. It goes on showing the same file or shared memory, but a private
   * mapping that moves loses its own changes.
   */
  remap(start: number, end: number, newStart: number, newEnd: number): void {
    const old = this.map.lookup(start) as MapEntry;
    const { protection, shared } = old;
    const kept = newStart === start ? Math.min(end, newEnd) - start : 0;
    const source = shared ? old.object : fileBehind(old);
    const object = source && (shared || source.file) && newStart + kept < newEnd ? source : undefined;
    // The new reference comes first, since the old mapping may be all that keeps the file.
    const view = object && {
      object: this.vm.objects.reference(object),
      shift: old.shift + start - newStart,
      needsCopy: !shared,
    };
    if (object) object.exclusive = false;
    if (start + kept < end) this.unmap(start + kept, end);
    if (newStart + kept < newEnd) this.replace(new MapEntry(newStart + kept, newEnd, { protection, shared, ...view }));
  }

  unmap(start: number, end: number): void {
    const entries = this.map.clip(start, end);
    this.unwire(start, end);
    this.vm.mmu.remove(this.pmap, start, end);
    for (const entry of entries) this.dropObject(entry);
    this.map.remove(entries);
  }

  /** Frees the pages of private anonymous memory, which then reads as zeros. */
  discard(start: number, end: number): void {
    for (const entry of this.map.clip(start, end)) {
      if (entry.shared || fileBehind(entry)) continue;
      this.unwire(entry.start, entry.end);
      this.vm.mmu.remove(this.pmap, entry.start, entry.end);
      this.dropObject(entry);
      Object.assign(entry, { object: undefined, needsCopy: false });
    }
  }

  /** Rights that are taken away leave the page table at once. Rights that are added reach it through later faults. */
  protect(start: number, end: number, protection: number): void {
    for (const entry of this.map.clip(start, end)) entry.protection = protection;
    if (protection === 0) this.vm.mmu.remove(this.pmap, start, end);
    else if (!(protection & PROT_WRITE)) this.vm.mmu.writeProtect(this.pmap, start, end);
  }

  /**
   * Removes a range from the page table, and tells a daemon pager that the pages which nobody else maps can go. Returns
   * the number of pages that were mapped.
   */
  deactivate(start: number, end: number): number {
    const { mmu, pages, pager } = this.vm;
    let mapped = 0;
    mmu.remove(this.pmap, start, end, (frame) => {
      mapped++;
      if ('sweep' in pager && !mmu.isMapped(frame) && !pages.isWired(frame)) pager.deactivate(frame);
    });
    return mapped;
  }

  unwire(start: number, end: number): void {
    for (const [page, frame] of this.wired) {
      if (page < start || page >= end) continue;
      this.wired.delete(page);
      this.vm.pages.unwire(frame);
    }
  }

  /** Forgets the wired pages whose frames have just been freed under it. */
  forgetFreedWirings(): void {
    for (const [page, frame] of this.wired) if (!this.vm.pages.isWired(frame)) this.wired.delete(page);
  }

  /** Extends the stack down to a page, if that is within `limitPages` of its top. */
  growStack(page: number, limitPages: number): MapEntry | undefined {
    const stack = this.map.next(page);
    if (stack?.role !== 'stack' || stack.end - page > limitPages) return undefined;
    stack.start = page;
    return stack;
  }

  release(): void {
    if (--this.users > 0) return;
    const { vm, map } = this;
    this.unwire(0, END_PAGE);
    vm.mmu.destroy(this.pmap);
    for (const { object } of map.entries) if (object) vm.objects.release(object);
    map.remove([...map.entries]);
    vm.host.malloc.wakeMemoryWaiters();
  }

  private dropObject({ object, start, end, shift }: MapEntry): void {
    if (object?.exclusive && object.references > 1) this.vm.pages.discard(object.pages, start + shift, end + shift);
    if (object) this.vm.objects.release(object);
  }
}
