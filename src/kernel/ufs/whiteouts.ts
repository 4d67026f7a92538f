// Whiteouts, which a union mount keeps in the directories of its upper layer. This is ufs_whiteout.

import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { FileCaller, Link } from '../fs/operations.ts';
import { addEntry, removeEntry } from './entries.ts';
import { checkAddName, whileLocked } from './names.ts';
import type { UfsVnode } from './ufs-vnode.ts';

type Name = Link<UfsVnode>;

const hasWhiteout = ({ directory, name }: Name): boolean => directory.entries.findWhiteout(name) !== undefined;

function* addLocked(name: Name, caller: FileCaller): Blocking<0 | Errno> {
  const refusal = hasWhiteout(name) ? 'EEXIST' : checkAddName(name, caller);
  return refusal ?? (yield* addEntry(name.directory, name.name, undefined, caller));
}

/** It brings a name back, so it needs the rights that adding one does. */
function* removeLocked(name: Name, caller: FileCaller): Blocking<0 | Errno> {
  const refusal = hasWhiteout(name) ? checkAddName(name, caller) : 'EEXIST';
  if (!refusal) yield* removeEntry(name, caller);
  return refusal ?? 0;
}

const locking =
  (change: typeof addLocked): typeof addLocked =>
  (name, caller) =>
    whileLocked(name.directory.mount, caller, () => [name.directory], change(name, caller));

export const WHITEOUT_OPERATIONS = {
  hasWhiteout,
  addWhiteout: locking(addLocked),
  removeWhiteout: locking(removeLocked),
};
