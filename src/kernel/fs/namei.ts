// Translating a path.

import type { Errno } from '../call.ts';
import type { Thread } from '../proc/thread.ts';
import type { Blocking } from '../sleep.ts';
import { asDirectory, ENTRY_BYTES, makeVnode, Name } from './directory.ts';
import { Access, type Entry, type Vnode } from './vnode.ts';

export const MAXPATHLEN = 1024;
const MAXNAMLEN = 255;
const MAXSYMLINKS = 8;

/** A symbolic link at the end of the path is followed. */
export const FOLLOW = 1;
/** The call would make the last name. Any other name that is new in a directory from before the workload exists. */
export const CREATE = 2;

/** Takes a name that is seen for the first time to be a file from before the workload, unless it cannot be. */
function firstSight(thread: Thread, name: Name, exists: boolean, isLast: boolean): Entry {
  const mayHold = !name.directory.complete && name.parent.links > 0;
  const old = exists && mayHold && makeVnode(thread, name, isLast ? 'file' : 'directory', true);
  if (old) old.guessed = isLast;
  return name.directory.entry(name.text);
}

/** What a miss in the name cache takes: the directory up to the entry or to its end, and then the inode. */
function* search({ kernel: { fs } }: Thread, { parent, text }: Name, entry: Entry): Blocking<void> {
  yield* fs.contents.read(parent, 0, entry.vnode ? (entry.slot + 1) * ENTRY_BYTES : parent.size);
  if (entry.vnode?.inCore === false) yield* fs.load(entry.vnode);
  fs.names.enter(text, entry);
}

function* lookup(thread: Thread, whole: string, flags: number, start: Vnode | undefined): Blocking<Name | Errno> {
  const { kernel, process, assuming } = thread;
  const { fs } = kernel;
  const root = fs.rootOf(process.ids);
  let path = fs.names.split(whole);
  let parent = path.absolute ? root : (start ?? process.cwd ?? root);
  for (let at = 0, followed = 0; ; ) {
    const name = new Name(parent, path.names[at++]);
    const isLast = at === path.names.length;
    const leadsOn = !isLast || path.endsWithSlash;
    if (name.text.length > MAXNAMLEN) return 'ENAMETOOLONG';
    if (!parent.allows(thread, Access.Execute)) return 'EACCES';
    const entry = name.isDot
      ? undefined
      : (name.entry ?? firstSight(thread, name, !(isLast && flags & CREATE), isLast));
    if (entry && !assuming) {
      kernel.machine.clock.spend(kernel.prices.lookupNs);
      if (!fs.names.has(entry)) yield* search(thread, name, entry);
      else if (entry.vnode) fs.touch(entry.vnode);
    }

    const { vnode } = name;
    if (vnode?.kind === 'symlink' && (leadsOn || flags & FOLLOW)) {
      const rest = [vnode.target, ...path.names.slice(at), ...(path.endsWithSlash ? [''] : [])].join('/');
      if (++followed > MAXSYMLINKS) return 'ELOOP';
      if (!vnode.target || rest.length >= MAXPATHLEN) return vnode.target ? 'ENAMETOOLONG' : 'ENOENT';
      path = fs.names.split(rest);
      at = 0;
      if (path.absolute) parent = root;
    } else if (vnode && leadsOn && !asDirectory(vnode, parent)) return 'ENOTDIR';
    else if (isLast) return name;
    else if (!vnode) return 'ENOENT';
    else parent = vnode;
  }
}

/**
 * Finds the last name of a path, which may stand for nothing. The path is held in a buffer from malloc meanwhile.
 * A relative one begins at `start`, or else in the working directory. An assumed call takes no buffer and no time.
 */
export function* namei(thread: Thread, path: string, flags = FOLLOW, start?: Vnode): Blocking<Name | Errno> {
  if (thread.assuming) return path ? yield* lookup(thread, path, flags, start) : 'ENOENT';
  const { structures, fs } = thread.kernel;
  const buffer = structures.namei.tryTake() || (yield* structures.namei.take());
  fs.names.paths++;
  let found: Name | Errno = path ? 'ENAMETOOLONG' : 'ENOENT';
  if (path && path.length < MAXPATHLEN) found = yield* lookup(thread, path, flags, start);
  structures.namei.give(buffer);
  return found;
}

/** What a lookup found, for a call that needs it to exist. */
export const existing = (found: Name | Errno): Vnode | Errno =>
  typeof found === 'string' ? found : (found.vnode ?? 'ENOENT');
