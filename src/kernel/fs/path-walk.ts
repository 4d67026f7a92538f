import type { Caller } from '../common/credentials.ts';
import type { Errno } from '../common/syscall.ts';
import type { FileSystem } from './file-system.ts';
import type { Name } from './name.ts';
import { Access, type DirectoryEntry, type Vnode } from './vnode.ts';

export const MAXPATHLEN = 1024;
export const MAXSYMLINKS = 8;

/** Follow a symbolic link at the end of the path. */
export const FOLLOW = 1;
/** The caller means to create the last name. */
export const CREATE = 2;

/** What a lookup needs to know about its caller: its rights, and where its paths start. */
export interface PathCaller extends Caller {
  readonly process: Caller['process'] & { readonly namespace: object; cwd: Vnode | undefined };
}

/** Tells a walk whether a directory entry is in memory, or has to be read first. */
interface EntryCache {
  probe(entry: DirectoryEntry): boolean;
}

/** The progress of one path through the tree. It takes no time and never sleeps, but pauses where the disk is needed. */
export class PathWalk {
  private readonly root = this.fs.ensureRoot(this.caller.process.namespace);
  private path = this.fs.paths.parse(this.text);
  private index = 0;
  private symlinksFollowed = 0;
  /** The name that the walk has reached. */
  name = this.nameIn(this.path.absolute ? this.root : (this.caller.process.cwd ?? this.root));

  constructor(
    private readonly fs: FileSystem,
    private readonly caller: PathCaller,
    private readonly text: string,
    private readonly flags: number,
  ) {}

  /** Walks to the last name or to an error. At an entry that the cache lacks, it pauses and returns undefined. */
  advance(cache: EntryCache): Name | Errno | undefined {
    if (this.text.length === 0 || this.text.length >= MAXPATHLEN) return this.text ? 'ENAMETOOLONG' : 'ENOENT';
    for (;;) {
      const { name } = this;
      if (name.isTooLong) return 'ENAMETOOLONG';
      if (!name.parent.allows(this.caller, Access.Execute)) return 'EACCES';
      if (!name.isDot && !cache.probe(name.entry ?? this.addEntry(name))) return undefined;
      const end = this.step();
      if (end) return end;
    }
  }

  /** Goes on after a pause, once the entry has been read. */
  resume(cache: EntryCache): Name | Errno | undefined {
    return this.step() ?? this.advance(cache);
  }

  private get atLastName(): boolean {
    return this.index === this.path.directories.length;
  }

  private nameIn(parent: Vnode): Name {
    return (this.atLastName ? this.path.last : this.path.directories[this.index]).nameIn(parent);
  }

  /** Makes the entry for a name that has never been looked up, letting the backing store supply its file. */
  private addEntry(name: Name): DirectoryEntry {
    const use = !this.atLastName ? 'directory' : this.flags & CREATE ? 'create' : 'file';
    if (name.directory.backed && name.parent.links > 0) this.fs.backingStore.lookUp(name, use, this.caller);
    return name.directory.ensureEntry(name.text);
  }

  /** Moves past the current name. If the walk ends there, this returns its result. */
  private step(): Name | Errno | undefined {
    const { name, path, atLastName } = this;
    const { vnode } = name;
    const needsDirectory = !atLastName || path.endsWithSlash;
    if (vnode?.kind === 'symlink' && (needsDirectory || this.flags & FOLLOW)) return this.followSymlink(vnode.target);
    if (vnode && needsDirectory && !this.fs.useAsDirectory(vnode, name.parent)) return 'ENOTDIR';
    if (atLastName) return name;
    if (!vnode) return 'ENOENT';
    this.index++;
    this.name = this.nameIn(vnode);
    return undefined;
  }

  private followSymlink(target: string): Errno | undefined {
    const { directories, last, endsWithSlash } = this.path;
    const names = [...directories, last].map(({ text }) => text);
    const rest = [target, ...names.slice(this.index + 1), ...(endsWithSlash ? [''] : [])].join('/');
    if (++this.symlinksFollowed > MAXSYMLINKS) return 'ELOOP';
    if (!target || rest.length >= MAXPATHLEN) return target ? 'ENAMETOOLONG' : 'ENOENT';
    this.path = this.fs.paths.parse(rest);
    this.index = 0;
    this.name = this.nameIn(this.path.absolute ? this.root : this.name.parent);
    return undefined;
  }
}
