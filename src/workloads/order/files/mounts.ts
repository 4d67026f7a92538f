// Decides which of a log's mounts and unmountings the kernel can follow.

import { MNT_UPDATE } from '../../../kernel/fs/flags.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { Directories, Tree } from './tree.ts';

export class MountCalls {
  /** Some process has taken a namespace of its own, so a mount may not be seen by all. */
  private hasNamespaces = false;

  constructor(private readonly tree: Tree) {}

  /** Sees every call first, and marks those that the kernel cannot follow. Returns false if nothing more is to be learned. */
  screen(node: CallNode, call: TracedCall, directories: Directories): boolean {
    const { op, what, path = '', flags = 0 } = call;
    if (op === 'other') this.hasNamespaces ||= what === 'unshare' || what === 'setns';
    if (op !== 'mount' && op !== 'umount') return true;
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
    // What is changed through a layer is changed below it too.
    if (call.newPath) this.tree.changesUnseen = true;
    return true;
  }
}
