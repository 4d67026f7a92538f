// Decides which of a log's mounts and unmountings the kernel can follow.

import { MNT_UPDATE } from '../../../kernel/fs/flags.ts';
import { RaceAwareOrder } from '../access-order.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { Directories, Tree } from './tree.ts';

/** The tree leaves these to the world outside, but the kernel can still mount its own kinds there. */
const USUAL_PLACES = /^\/(?:proc|sys|dev\/fd)$/;

export class MountCalls {
  /** The usual places that the kernel has mounted something on, and the order of the calls on them. */
  private readonly mountedPlaces = new Set<string>();
  private readonly placeOrder = new RaceAwareOrder();
  /** Some process has taken a namespace of its own, so a mount may not be seen by all. */
  private hasNamespaces = false;

  constructor(private readonly tree: Tree) {}

  /** Sees every call first, and marks those that the kernel cannot follow. Returns false if nothing more is to be learned. */
  screen(node: CallNode, call: TracedCall, directories: Directories): boolean {
    const { op, what, path = '', flags = 0 } = call;
    if (op === 'other') this.hasNamespaces ||= what === 'unshare' || what === 'setns';
    // truss hides all of an nmount, even the mount point.
    if (op === 'other' && what === 'nmount') this.tree.changesUnseen = true;
    if (op !== 'mount' && op !== 'umount') return true;
    if (USUAL_PLACES.test(path) && directories.root === this.tree.root) return this.screenUsualPlace(node, call);
    const walk = this.tree.walk(directories, path, true, () => {});
    const name = typeof walk === 'string' || !walk.reachedEnd ? undefined : walk.name;
    const isMountPoint = name?.file?.covered !== undefined;
    if (flags & MNT_UPDATE) {
      if (!isMountPoint) node.leaveUnmodelled();
      return isMountPoint;
    }
    // The kernel mounts nothing on a mount point, or by the name `.`. Linux can also bind a plain file to another.
    const isRefused = isMountPoint || /^\/+$|(?:^|\/)\.\.?\/*$/.test(path);
    const mayBeFile = what === 'null' && name?.file?.kind !== 'directory';
    const canFollow = op === 'umount' ? isMountPoint : !isRefused && !mayBeFile && !this.hasNamespaces;
    if (!canFollow) node.revise({ isUnfollowed: true });
    // What is changed through a layer is changed below it too, and a mount of an unknown kind may be a layer.
    if (call.newPath || (op === 'mount' && !what)) this.tree.changesUnseen = true;
    return true;
  }

  private screenUsualPlace(node: CallNode, { op, what = '', path = '' }: TracedCall): false {
    const isMounted = this.mountedPlaces.has(path);
    const canFollow = op === 'umount' ? isMounted : !isMounted && /^(?:procfs|kernfs|fdesc)$/.test(what);
    if (!canFollow || this.tree.isFrozen) node.leaveUnmodelled();
    else {
      if (!this.mountedPlaces.delete(path)) this.mountedPlaces.add(path);
      this.placeOrder.write(node);
    }
    return false;
  }
}
