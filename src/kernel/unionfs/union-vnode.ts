// A file of a union mount, and the vnodes of the layers that it stands for.

import type { Blocking } from '../common/sleep.ts';
import type { FileSystem } from '../fs/file-system.ts';
import type { ListedName } from '../fs/listing.ts';
import type { FileCaller } from '../fs/operations.ts';
import { type Mount, Vnode } from '../fs/vnode.ts';
import { lockAll, unlock } from '../fs/vnode-locks.ts';

export interface UnionMount extends Mount {
  readonly fs: FileSystem;
  /** Whoever mounted it. The lower layers are read with that user's rights. */
  readonly mounter: FileCaller;
  /** The one vnode that stands over each file of the upper layer. */
  readonly byUpper: WeakMap<Vnode, UnionVnode>;
}

/** What a name refers to in each layer that shows. Only a directory has more than one vnode. */
export interface Layers {
  readonly upper: Vnode | undefined;
  readonly lowers: readonly Vnode[];
}

export const topOf = ({ upper, lowers }: Layers): Vnode | undefined => upper ?? lowers.at(0);
const allOf = ({ upper, lowers }: Layers): readonly Vnode[] => (upper ? [upper, ...lowers] : lowers);

export class UnionVnode extends Vnode implements Layers {
  declare readonly mount: UnionMount;
  upper: Vnode | undefined = undefined;
  lowers: readonly Vnode[] = [];
  /** The name that it was last found by, which is where a copy of it goes. The root is its own parent. */
  parent: UnionVnode = this;
  name = '';
  /** Its name has been removed, and it is a directory or has no upper file to count its links. */
  isRemoved = false;
  /** The files in this directory that have no upper vnode. Two links to one lower file are copied separately. */
  lowerOnly: Map<string, UnionVnode> | undefined = undefined;
  /** A directory's names as they were last read, each with an offset that it keeps for as long as it exists. */
  listing: (ListedName & { readonly offset: number })[] | undefined = undefined;
  nextOffset = 0;
  /** The address of its union_node, while it is in core. */
  nodeAddress = 0;

  constructor(mount: UnionMount, layers: Layers) {
    super(mount, (topOf(layers) as Vnode).kind);
    this.setLayers(layers);
  }

  /** The vnode whose data and attributes it shows. */
  get top(): Vnode {
    return this.upper ?? this.lowers[0];
  }

  /** The vnodes of its layers, from the top down. It holds them while it is held itself. */
  get layers(): readonly Vnode[] {
    return allOf(this);
  }

  setLayers(layers: Layers): void {
    const { fs, byUpper } = this.mount;
    if (this.users > 0) {
      for (const layer of allOf(layers)) fs.hold(layer);
      for (const layer of this.layers) fs.release(layer);
    }
    [this.upper, this.lowers] = [layers.upper, layers.lowers];
    this.kind = this.top.kind;
    if (layers.upper) byUpper.set(layers.upper, this);
  }

  /** Returns the one vnode for a name of this directory, like union_allocvp. */
  childFor(name: string, layers: Layers): UnionVnode {
    const { upper, lowers } = layers;
    const known = upper ? this.mount.byUpper.get(upper) : this.lowerOnly?.get(name);
    const child = known && (upper || known.top === lowers[0]) ? known : new UnionVnode(this.mount, layers);
    if (child === known) child.setLayers(layers);
    [child.parent, child.name] = [this, name];
    if (!upper) this.lowerOnly = (this.lowerOnly ?? new Map()).set(name, child);
    this.mount.fs.touch(child);
    return child;
  }
}

/** A directory's lock keeps its names the same in every layer, so no file in it is copied up by anyone else meanwhile. */
export function* whileLocked<Value>(directories: readonly UnionVnode[], run: Blocking<Value>): Blocking<Value> {
  const { fs } = directories[0].mount;
  for (const directory of directories) fs.hold(directory);
  const locked = yield* lockAll(() => directories);
  const value = yield* run;
  for (const directory of locked) unlock(fs.host.cpu, directory);
  for (const directory of directories) fs.release(directory);
  return value;
}

export function* whileHeld<Value>(vnode: UnionVnode, run: Blocking<Value>): Blocking<Value> {
  vnode.mount.fs.hold(vnode);
  const value = yield* run;
  vnode.mount.fs.release(vnode);
  return value;
}

/** The caller for an operation on a lower layer. It costs no I/O if the call that it serves is assumed. */
export const mounterFor = ({ mount }: UnionVnode, { assumed }: FileCaller): FileCaller =>
  assumed ? { ...mount.mounter, assumed, privileged: true } : mount.mounter;
