import type { Caller } from '../common/credentials.ts';
import type { Name } from './name.ts';
import type { Vnode } from './vnode.ts';

/** What a path lookup is about to do with a name: go through it, end at it, or create it. */
export type NameUse = 'directory' | 'file' | 'create';

/**
 * Supplies the files that were on the disk before boot. The file system asks for them one name at a time, so a store
 * need not list its files in advance. It may also leave the kind of a file open until a call depends on it.
 */
export interface BackingStore {
  /** A name in a `backed` directory is looked up for the first time. If the store has such a file, it creates it. */
  lookUp(name: Name, use: NameUse, caller: Caller): void;
  /** A call needs a file in `parent` to be a directory, and it is not one so far. The store may make it one. */
  usedAsDirectory(vnode: Vnode, parent: Vnode): void;
  /** A call has relied on the file's present kind, so that kind must not change any more. */
  usedAsFile(vnode: Vnode): void;
  /** Whether the kind of a file is still open. */
  isKindOpen(vnode: Vnode): boolean;
}

/** The store of a disk that was empty at boot. */
export const EMPTY_STORE: BackingStore = {
  lookUp() {},
  usedAsDirectory() {},
  usedAsFile() {},
  isKindOpen: () => false,
};
