// Finding one name in the layers of a directory, and listing them all.

import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { UF_OPAQUE } from '../fs/flags.ts';
import { type ListedName, type Listing, listPart } from '../fs/listing.ts';
import type { Component, FileCaller, Link, NameUse } from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { Access, type Vnode } from '../fs/vnode.ts';
import { copyUp } from './copy-up.ts';
import { type Layers, mounterFor, topOf, type UnionVnode, whileHeld, whileLocked } from './union-vnode.ts';

/** How much of a layer's directory is read at a time. */
const LISTING_BYTES = 8192;

const hasWhiteout = (directory: Vnode, name: string): boolean =>
  directory.operations.hasWhiteout?.({ directory, name }) ?? false;

/**
 * Looks a name up in `layers`, down to a whiteout, an opaque directory or a file that is no directory. A file from
 * before boot is presumed only in the lowest layer, and only if no other has the name.
 */
export function* findLayers(
  { directory, name }: Link<UnionVnode>,
  use: NameUse,
  caller: FileCaller,
  layers = directory.layers,
): Blocking<Layers | Errno> {
  const mounter = mounterFor(directory, caller);
  const found: Vnode[] = [];
  let upper: Vnode | undefined;
  for (const [index, layer] of layers.entries()) {
    const isLowest = index === layers.length - 1;
    const isPresumedAbsent = !isLowest || found.length > 0 || layers[0] !== directory.top;
    const component = { text: name, isDot: false, hint: undefined, isPresumedAbsent };
    const layerUse = use === 'remove' && layer !== directory.upper ? 'file' : use;
    const vnode = yield* awaited(
      layer.operations.lookup(layer, component, layerUse, layer === directory.top ? caller : mounter),
    );
    if (typeof vnode === 'string') return vnode;
    if (!vnode && hasWhiteout(layer, name)) break;
    if (!vnode) continue;
    if (found.length > 0 && !vnode.useAsDirectory()) break;
    found.push(vnode);
    if (layer === directory.upper) upper = vnode;
    if (vnode.kind !== 'directory' || isLowest) break;
    const attributes = yield* awaited(vnode.operations.getattr(vnode, mounter));
    if (typeof attributes === 'string') return attributes;
    if (attributes.flags & UF_OPAQUE) break;
  }
  return { upper, lowers: upper ? found.slice(1) : found };
}

/** The directory must be locked. */
export function* findChild(
  link: Link<UnionVnode>,
  use: NameUse,
  caller: FileCaller,
): Blocking<UnionVnode | undefined | Errno> {
  if (link.directory.isRemoved) return undefined;
  const layers = yield* findLayers(link, use, caller);
  if (typeof layers === 'string') return layers;
  return topOf(layers) && link.directory.childFor(link.name, layers);
}

/** A lower directory gets its shadow here. If that cannot be made now, the first change in the directory tries again. */
export function* lookup(
  directory: UnionVnode,
  { text: name, isDot }: Component,
  use: NameUse,
  caller: FileCaller,
): Blocking<UnionVnode | undefined | Errno> {
  if (isDot || directory.isRemoved) {
    const error = yield* awaited(directory.top.operations.access(directory.top, Access.Execute, caller));
    return error || (name === '.' ? directory : directory.isRemoved ? undefined : directory.parent);
  }
  const child = yield* whileLocked([directory], findChild({ directory, name }, use, caller));
  if (typeof child !== 'object' || child.upper || child.kind !== 'directory') return child;
  if (!directory.mount.isReadOnly) yield* whileHeld(child, copyUp(child, caller));
  return child;
}

/** Reads every layer of a locked directory, and leaves out what a higher layer has or hides. */
export function* mergedNames(directory: UnionVnode, caller: FileCaller): Blocking<ListedName[] | Errno> {
  const merged = new Map<string, ListedName>();
  const layers = directory.isRemoved ? [] : directory.layers;
  for (const [index, layer] of layers.entries()) {
    const higher = layers.slice(0, index);
    for (let offset = 0, isAtEnd = false; !isAtEnd; ) {
      const part = yield* awaited(
        layer.operations.readdir(layer, offset, LISTING_BYTES, mounterFor(directory, caller)),
      );
      if (typeof part === 'string') return part;
      for (const entry of part.names)
        if (!merged.has(entry.name) && !higher.some((each) => hasWhiteout(each, entry.name)))
          merged.set(entry.name, entry);
      [offset, isAtEnd] = [part.nextOffset, part.bytes === 0];
    }
  }
  return [...merged.values()];
}

/** The layers are read whole at the start of a listing, as 4.4BSD's opendir does for a union. */
export function* readdir(
  directory: UnionVnode,
  offset: number,
  bytes: number,
  caller: FileCaller,
): Blocking<Listing | Errno> {
  if (offset === 0 || !directory.listing) {
    const names = yield* whileLocked([directory], mergedNames(directory, caller));
    if (typeof names === 'string') return names;
    const offsets = new Map(directory.listing?.map((entry) => [entry.name, entry.offset]));
    directory.listing = names
      .map((entry) => ({ ...entry, offset: offsets.get(entry.name) ?? directory.nextOffset++ }))
      .sort((a, b) => a.offset - b.offset);
  }
  const { listing } = directory;
  const first = listing.findIndex((entry) => entry.offset >= offset);
  const part = listPart(listing, first < 0 ? listing.length : first, bytes);
  if (typeof part === 'string') return part;
  return { ...part, nextOffset: part.bytes > 0 ? listing[part.nextOffset - 1].offset + 1 : offset };
}
