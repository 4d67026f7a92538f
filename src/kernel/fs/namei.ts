// Translating a path.

import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Outcome } from '../common/syscall.ts';
import type { Thread } from '../proc/thread.ts';
import { asDirectory, ENTRY_BYTES, makeVnode, Name } from './directory.ts';
import type { SplitPath } from './paths.ts';
import { Access, type Entry, type Vnode } from './vnode.ts';

export const MAXPATHLEN = 1024;
export const MAXSYMLINKS = 8;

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

/** One path on its way through the tree. Only `search` sleeps, so a path that the caches know makes no generator. */
class Lookup {
  private readonly root: Vnode;
  private path: SplitPath;
  private at = 0;
  private followed = 0;
  private name: Name;

  constructor(
    private readonly thread: Thread,
    private readonly whole: string,
    private readonly flags: number,
  ) {
    this.root = thread.kernel.fs.rootOf(thread.process.ids);
    this.path = thread.kernel.fs.paths.split(whole);
    this.name = this.nameIn(this.path.absolute ? this.root : (thread.process.cwd ?? this.root));
  }

  /** Goes on to the end of the path, or else gives nothing at a name that is not in the name cache. */
  proceed(): Name | Errno | undefined {
    const { thread } = this;
    const { fs, machine, prices } = thread.kernel;
    if (this.whole.length === 0 || this.whole.length >= MAXPATHLEN) return this.whole ? 'ENAMETOOLONG' : 'ENOENT';
    for (;;) {
      const { name, isLast } = this;
      if (name.isTooLong) return 'ENAMETOOLONG';
      if (!name.parent.allows(thread, Access.Execute)) return 'EACCES';
      const entry = name.isDot
        ? undefined
        : (name.entry ?? firstSight(thread, name, !(isLast && this.flags & CREATE), isLast));
      if (entry && !thread.assuming) {
        machine.clock.spend(prices.lookupNs);
        if (!fs.names.has(entry)) return undefined;
        if (entry.vnode) fs.touch(entry.vnode);
      }
      const found = this.pass();
      if (found) return found;
    }
  }

  /** What a miss takes: the directory up to the entry or to its end, and then the inode. Then it goes on. */
  *search(): Blocking<Name | Errno | undefined> {
    const { fs } = this.thread.kernel;
    const { parent, text } = this.name;
    const entry = this.name.entry as Entry;
    yield* fs.contents.read(parent, 0, entry.vnode ? (entry.slot + 1) * ENTRY_BYTES : parent.size);
    if (entry.vnode?.inCore === false) yield* fs.load(entry.vnode);
    fs.names.enter(text, entry);
    return this.pass() ?? this.proceed();
  }

  private get isLast(): boolean {
    return this.at === this.path.directories.length;
  }

  /** The name that the lookup has come to. */
  private nameIn(parent: Vnode): Name {
    return (this.isLast ? this.path.last : this.path.directories[this.at]).in(parent);
  }

  /** Moves past the name that has been found, unless the lookup ends there. */
  private pass(): Name | Errno | undefined {
    const { name, path, isLast } = this;
    const { vnode } = name;
    const leadsOn = !isLast || path.endsWithSlash;
    if (vnode?.kind === 'symlink' && (leadsOn || this.flags & FOLLOW)) return this.follow(vnode.target);
    if (vnode && leadsOn && !asDirectory(vnode, name.parent)) return 'ENOTDIR';
    if (isLast) return name;
    if (!vnode) return 'ENOENT';
    this.at++;
    this.name = this.nameIn(vnode);
    return undefined;
  }

  private follow(target: string): Errno | undefined {
    const { directories, last, endsWithSlash } = this.path;
    const names = [...directories, last].map(({ text }) => text);
    const rest = [target, ...names.slice(this.at + 1), ...(endsWithSlash ? [''] : [])].join('/');
    if (++this.followed > MAXSYMLINKS) return 'ELOOP';
    if (!target || rest.length >= MAXPATHLEN) return target ? 'ENAMETOOLONG' : 'ENOENT';
    this.path = this.thread.kernel.fs.paths.split(rest);
    this.at = 0;
    this.name = this.nameIn(this.path.absolute ? this.root : this.name.parent);
    return undefined;
  }
}

/** The rest of a lookup that has met a miss, or, if it has `taken` no buffer, has yet to begin. */
function* finish(thread: Thread, lookup: Lookup, taken: number): Blocking<Name | Errno> {
  const { namei: buffers } = thread.kernel.structures;
  const buffer = taken || (yield* buffers.take());
  let found = taken ? undefined : lookup.proceed();
  while (!found) found = yield* lookup.search();
  buffers.give(buffer);
  return found;
}

/**
 * Finds the last name of a path, which may stand for nothing. The path is held in a buffer from malloc meanwhile.
 * An assumed call takes no buffer and no time. Only a lookup that has to sleep gives a generator.
 */
function begin(thread: Thread, path: string, flags: number): Name | Errno | Blocking<Name | Errno> {
  const { structures, fs } = thread.kernel;
  const lookup = new Lookup(thread, path, flags);
  if (thread.assuming) return lookup.proceed() as Name | Errno;
  fs.names.paths++;
  const buffer = structures.namei.tryTake();
  const found = buffer === 0 ? undefined : lookup.proceed();
  if (!found) return finish(thread, lookup, buffer);
  structures.namei.give(buffer);
  return found;
}

const isFound = (outcome: ReturnType<typeof begin>): outcome is Name | Errno =>
  typeof outcome === 'string' || outcome instanceof Name;

export function* namei(thread: Thread, path: string, flags = FOLLOW): Blocking<Name | Errno> {
  const outcome = begin(thread, path, flags);
  return isFound(outcome) ? outcome : yield* outcome;
}

function* lookLater<Value>(lookup: Blocking<Name | Errno>, at: (vnode: Vnode) => Value): Blocking<Value | Errno> {
  const vnode = existing(yield* lookup);
  return typeof vnode === 'string' ? vnode : at(vnode);
}

/** The whole of a call that only looks at a file. It is the commonest kind, and seldom sleeps. */
export function look<Value>(
  thread: Thread,
  path: string,
  flags: number,
  at: (vnode: Vnode) => Value,
): Outcome<Value | Errno> {
  const outcome = begin(thread, path, flags);
  if (!isFound(outcome)) return lookLater(outcome, at);
  const vnode = existing(outcome);
  return typeof vnode === 'string' ? vnode : at(vnode);
}

/** What a lookup found, for a call that needs it to exist. */
export const existing = (found: Name | Errno): Vnode | Errno =>
  typeof found === 'string' ? found : (found.vnode ?? 'ENOENT');
