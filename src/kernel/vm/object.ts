import { TableOwner } from '../../machine/sparse-table.ts';
import type { Vm } from './vm.ts';

/** Where an object's pages come from before they are changed: the vnode pager's side of it. */
interface PageSource {
  /** A reference beyond this many pages is a bus error. */
  readonly pages: number;
  /** For a file, to which changed pages go back rather than to swap: the word that stands for each page written. */
  readonly written: Map<number, number> | undefined;
  /** The place of a page on the disk, in bytes. */
  offsetOf(page: number): number;
}

/** An object's cells in the table of pages. A collapse may hand them to another object. */
export class PageSet extends TableOwner {
  constructor(
    id: number,
    public object: VmObject,
  ) {
    super(id);
  }
}

/** A source of pages: anonymous memory, a file, or the changes made to another object. */
export class VmObject {
  /** The map entries and shadows that refer to it. */
  references = 1;
  /** Only one address space can reach it, and not through a shadow, so that may change it in place. */
  exclusive = true;
  /** The object that has whatever pages this one lacks. */
  backing: VmObject | undefined = undefined;
  readonly shadows = new Set<VmObject>();
  source: PageSource | undefined = undefined;
  pages: PageSet;

  constructor(
    id: number,
    readonly address: number,
  ) {
    this.pages = new PageSet(id, this);
  }
}

const ALL = Number.POSITIVE_INFINITY;

/** Makes objects, counts references to them, and keeps their chains short. */
export class Objects {
  private made = 0;

  constructor(private readonly vm: Vm) {}

  create(source?: PageSource): VmObject {
    const object = new VmObject(++this.made, this.vm.kernel.structures.vmobject.takeNow());
    object.source = source;
    return object;
  }

  /** An object for the changes to `backing`. It takes over the caller's reference to that. */
  shadow(backing: VmObject): VmObject {
    const shadow = this.create();
    shadow.backing = backing;
    backing.shadows.add(shadow);
    return shadow;
  }

  release(first: VmObject): void {
    let object: VmObject | undefined = first;
    while (object && --object.references === 0) {
      this.vm.pages.discard(object.pages, 0, ALL);
      this.destroy(object);
      object = object.backing;
    }
    if (object?.references === 1 && object.shadows.size === 1 && !object.source?.written) {
      const [shadow] = object.shadows;
      this.collapse(shadow, object);
    }
  }

  /** Merges an object into the only shadow that refers to it. The pages of the smaller of the two are the ones moved. */
  private collapse(shadow: VmObject, backing: VmObject): void {
    const { pages } = this.vm;
    const downward = shadow.pages.leaves.length < backing.pages.leaves.length;
    if (downward) {
      [shadow.pages, backing.pages] = [backing.pages, shadow.pages];
      shadow.pages.object = shadow;
      backing.pages.object = backing;
    }
    pages.merge(backing.pages, shadow.pages, downward);
    this.destroy(backing);
    shadow.backing = backing.backing;
    shadow.backing?.shadows.add(shadow);
    shadow.source = backing.source;
    this.vm.counts.collapses++;
  }

  private destroy(object: VmObject): void {
    this.vm.pages.release(object.pages);
    object.backing?.shadows.delete(object);
    this.vm.kernel.structures.vmobject.give(object.address);
  }
}
