// The files that a workload uses without having created them. Few workloads list those files, so they are inferred.

import type { Caller } from '../kernel/common/credentials.ts';
import type { BackingStore, NameUse } from '../kernel/fs/backing-store.ts';
import type { FileSystem } from '../kernel/fs/file-system.ts';
import type { Name } from '../kernel/fs/name.ts';
import type { Vnode } from '../kernel/fs/vnode.ts';

/**
 * Assumes that every name which a workload looks up exists, unless the workload is about to create it. A name at the
 * end of a path starts as a plain file of unknown size, and becomes a directory if it is later used as one.
 */
export class PreexistingFiles implements BackingStore {
  /** The files that no call has yet shown to be either a plain file or a directory. */
  private readonly kindOpen = new WeakSet<Vnode>();

  constructor(private readonly fs: FileSystem) {}

  lookUp(name: Name, use: NameUse, caller: Caller): void {
    if (use === 'create') return;
    const vnode = this.fs.createFile(name, use, caller, true);
    if (vnode?.kind === 'file') this.kindOpen.add(vnode);
  }

  usedAsDirectory(vnode: Vnode, parent: Vnode): void {
    if (!this.kindOpen.delete(vnode)) return;
    vnode.initDirectory(parent, true);
    parent.links++;
  }

  usedAsFile(vnode: Vnode): void {
    this.kindOpen.delete(vnode);
  }

  isKindOpen(vnode: Vnode): boolean {
    return this.kindOpen.has(vnode);
  }
}
