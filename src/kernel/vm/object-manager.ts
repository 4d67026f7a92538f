import type { VmCore } from './core.ts';
import type { PageSource } from './object.ts';
import { VmObject } from './object.ts';
import type { Pages } from './pages.ts';

const ALL = Number.POSITIVE_INFINITY;

/** Makes objects, counts references to them, and keeps their chains short. */
export class ObjectManager {
  private made = 0;

  constructor(private readonly vm: VmCore & { readonly pages: Pages }) {}

  create(source?: PageSource): VmObject {
    const object = new VmObject(++this.made, this.vm.host.structures.vmobject.allocateNoWait());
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
    this.vm.host.structures.vmobject.free(object.address);
  }
}
