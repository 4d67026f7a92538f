// The paths of one call: what its result teaches about their last names, and whether it fits what was known.

import { O_RDWR, O_WRONLY } from '../../../kernel/descriptor/file.ts';
import { O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_TRUNC } from '../../../kernel/fs/open.ts';
import { errorOf, type Sighting } from '../sighting.ts';
import type { Inode, Slot } from './inode.ts';
import type { Evidence, Found, Tree } from './tree.ts';

/** What a call asks of a name: that it is there, that it is free, or neither. */
interface Demand {
  readonly name: 'taken' | 'free' | 'either';
  readonly follow: boolean;
  readonly directory?: boolean;
}

const CHANGES_NAMES = /^(?:mkdir|rmdir|unlink|rename|link|symlink|bind|mknod|truncate)$/;
const FREE: Demand = { name: 'free', follow: false };

/** For the call's `path`, or for its `newPath`. */
function demandOf({ op, flags = 0 }: Sighting, isNew: boolean): Demand {
  if (isNew) return op === 'rename' ? { name: 'either', follow: false } : FREE;
  if (op === 'mkdir' || op === 'bind' || (op === 'open' && flags & O_CREAT && flags & O_EXCL)) return FREE;
  if (op === 'open' || op === 'stat') {
    const name = flags & O_CREAT ? 'either' : 'taken';
    return { name, follow: !(flags & O_NOFOLLOW), directory: (flags & O_DIRECTORY) !== 0 };
  }
  const follow = !/^(?:readlink|unlink|rmdir|rename|link)$/.test(op);
  return { name: 'taken', follow, directory: op === 'chdir' || op === 'rmdir' };
}

function evidenceOf(seen: Sighting): Evidence {
  const error = errorOf(seen);
  return error === 'ENOENT' || error === 'ENOTDIR' ? error : 'found';
}

const opensToChange = (flags = 0): boolean => (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0;

export const changes = (seen: Sighting): boolean =>
  !errorOf(seen) && (seen.op === 'open' ? opensToChange(seen.flags) : CHANGES_NAMES.test(seen.op));

/** Whether the last name was there, by the call's result; undefined if that does not tell. */
function wasThere(seen: Sighting, { name }: Demand, slot: Slot): boolean | undefined {
  const error = errorOf(seen);
  if (name === 'taken') return error !== 'ENOENT';
  if (error) return error === 'EEXIST' || error === 'EISDIR' ? true : undefined;
  // What is replaced unseen might as well have been absent; what is opened as it is may have contents.
  return name === 'either' && seen.op === 'open' && !((seen.flags ?? 0) & O_TRUNC) && slot.state === 'unseen';
}

/** Learns what a call shows of its last name. Gives whether all of that was known before. */
function confirms(seen: Sighting, demand: Demand, { slot, failure, ending }: Found): boolean {
  if (failure) return true;
  const there = wasThere(seen, demand, slot);
  const known = there === undefined || slot.confirms(there);
  const { inode } = slot;
  if (!inode || !there) return known;
  const { kind, plain } = inode;
  const error = errorOf(seen);
  const isDirectory = error === 'EISDIR' || ((demand.directory || ending !== undefined) && error !== 'ENOTDIR');
  const shown = seen.kind ?? (isDirectory ? 'directory' : undefined);
  if (shown) inode.reveal(shown);
  if (demand.follow || seen.op === 'link') inode.followed = true;
  else if (shown ? shown === inode.kind : error === 'EINVAL') inode.plain = true;
  return known && kind === inode.kind && plain === inode.plain;
}

/** Whether a directory has names, which those that were only presumed are not; undefined if that is in doubt. */
function isOccupied({ occupied }: Inode, removed: boolean): boolean | undefined {
  for (const slot of occupied ?? []) {
    if (slot.state === 'known') return true;
    if (slot.state === 'lost') return undefined;
    if (removed) slot.confirms(false);
  }
  return false;
}

/** The error that the kernel will give for this name, if any; `unknown` if the log has not shown enough to tell. */
function refusal(seen: Sighting, demand: Demand, { slot, failure, ending }: Found): string | undefined {
  const { op } = seen;
  const { inode } = slot;
  const error = errorOf(seen);
  if (failure) return failure;
  if (slot.state !== 'known') return 'unknown';
  if (!inode) return demand.name === 'taken' ? 'ENOENT' : undefined;
  if ((demand.directory || ending) && inode.kind !== 'directory') return 'ENOTDIR';
  if (demand.name === 'free') return 'EEXIST';
  if (seen.kind && seen.kind !== inode.kind) return 'unknown';
  if (op === 'readlink') return inode.kind === 'symlink' ? undefined : 'EINVAL';
  if (op === 'open' && inode.kind === 'directory') return opensToChange(seen.flags) ? 'EISDIR' : undefined;
  if (op === 'open' || op === 'exec' || op === 'truncate')
    return (inode.kind ?? 'file') === 'file' ? undefined : 'unknown';
  if (op === 'link' || op === 'unlink')
    return inode.kind === 'directory' || (op === 'link' && inode.kind === 'symlink') ? 'unknown' : undefined;
  if (op !== 'rmdir' && !(op === 'rename' && demand.name === 'either')) return undefined;
  const occupied = isOccupied(inode, !error);
  if (ending === 'dot' || occupied === undefined || (error && !occupied && inode.old)) return 'unknown';
  return occupied ? 'ENOTEMPTY' : undefined;
}

interface Lookup {
  readonly found: Found[];
  /** Whether the call taught nothing new; and whether the kernel cannot follow it at all. */
  known: boolean;
  outside: boolean;
  /** As `refusal` gives it. */
  computed?: string;
}

export function lookUp(tree: Tree, seen: Sighting, directory: Inode | undefined): Lookup {
  const paths = [seen.op === 'symlink' ? undefined : seen.path, seen.newPath];
  const lookup: Lookup = { found: [], known: true, outside: seen.opaque === true || (tree.frozen && changes(seen)) };
  // Of two paths, an error does not tell which it is about.
  const teaches = !errorOf(seen) || paths.includes(undefined);
  for (const [index, path] of paths.entries()) {
    if (path === undefined) continue;
    const demand = demandOf(seen, index > 0);
    const found = tree.walk(directory, path, demand.follow, evidenceOf(seen));
    if (found === 'unknown' && changes(seen)) tree.doubtful = true;
    if (typeof found === 'string') lookup.outside = true;
    else lookup.found.push(found);
    if (typeof found === 'string' || lookup.outside || lookup.computed) continue;
    if (teaches && !confirms(seen, demand, found)) lookup.known = false;
    lookup.computed = refusal(seen, demand, found);
  }
  return lookup;
}
