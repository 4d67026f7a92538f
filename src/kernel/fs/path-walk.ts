import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { FileSystem } from './file-system.ts';
import type { Component, FileCaller, Link, NameUse } from './operations.ts';
import { andThen, isBlocking } from './outcome.ts';
import { type Mount, Vnode } from './vnode.ts';

export const MAXPATHLEN = 1024;
const MAXNAMLEN = 255;
export const MAXSYMLINKS = 8;

const DOT: Component = { text: '.', isDot: true, hint: undefined };

/** Follow a symbolic link at the end of the path. */
export const FOLLOW = 1;
/** The caller means to create the last name. */
export const CREATE = 2;
/** The caller means to remove the last name. */
export const DELETE = 4;

/** What a lookup needs to know about its caller: its rights, and where its paths start. */
export interface PathCaller extends FileCaller {
  readonly process: FileCaller['process'] & { readonly namespace: object; cwd: Vnode | undefined; root?: Vnode };
}

/** The last name of a path, with the file that it referred to when it was looked up. */
export interface Name extends Link<Vnode> {
  readonly isDot: boolean;
  /** At a mount point, this is the root of the mounted file system. */
  readonly vnode: Vnode | undefined;
}

/** A step of a walk ends it with a name or an error, or else gives undefined. */
type Step = PathWalk | Errno | undefined;

/** The progress of one path through the tree, across mount points and symbolic links. At its end it is the last name. */
export class PathWalk implements Name {
  private readonly top = this.fs.mountTable.ensureRoot(this.caller.process.namespace);
  private readonly root = this.caller.process.root ?? this.top;
  private path = this.fs.paths.parse(this.text);
  private index = 0;
  private symlinksFollowed = 0;
  directory = this.path.absolute ? this.root : (this.caller.process.cwd ?? this.top);
  vnode: Vnode | undefined = undefined;
  declare readonly leavesWhiteout: undefined;

  constructor(
    private readonly fs: FileSystem,
    private readonly caller: PathCaller,
    private readonly text: string,
    private readonly flags: number,
  ) {}

  get name(): string {
    return this.path.last.text;
  }

  get isDot(): boolean {
    return this.path.last.isDot;
  }

  /** Walks to the last name or to an error. It makes a generator only once a file system's lookup has made one. */
  run(): Outcome<PathWalk | Errno> {
    if (this.text.length === 0 || this.text.length >= MAXPATHLEN) return this.text ? 'ENAMETOOLONG' : 'ENOENT';
    for (;;) {
      const step = this.step();
      if (step === undefined) continue;
      return step instanceof PathWalk || typeof step === 'string' ? step : this.finish(step);
    }
  }

  private *finish(sleeping: Blocking<Step>): Blocking<PathWalk | Errno> {
    let step = yield* sleeping;
    while (step === undefined) {
      const outcome = this.step();
      step = isBlocking(outcome) ? yield* outcome : outcome;
    }
    return step;
  }

  private get atLastName(): boolean {
    return this.index === this.path.directories.length;
  }

  private get use(): NameUse {
    if (!this.atLastName) return 'directory';
    return this.flags & CREATE ? 'create' : this.flags & DELETE ? 'remove' : 'file';
  }

  private step(): Outcome<Step> {
    let name = this.atLastName ? this.path.last : this.path.directories[this.index];
    let { directory } = this;
    if (name.text.length > MAXNAMLEN) return 'ENAMETOOLONG';
    if (name.isDot && name.text === '..') {
      if (directory !== this.root) directory = coveredBy(directory);
      if (directory === this.root) name = DOT;
    }
    const found = directory.operations.lookup(directory, name, this.use, this.caller);
    if (found instanceof Vnode || found === undefined) return this.pass(found);
    return typeof found === 'string' ? found : this.passAfter(found, directory.mount);
  }

  /** The mount is busy while the lookup sleeps, and one that is unmounted by force meanwhile has no files left. */
  private *passAfter(lookup: Blocking<Vnode | undefined | Errno>, mount: Mount): Blocking<Step> {
    mount.holds++;
    const found = yield* lookup;
    this.fs.mountTable.release(mount);
    if (!mount.isAttached) return 'ENOENT';
    const outcome = typeof found === 'string' ? found : this.pass(found);
    return isBlocking(outcome) ? yield* outcome : outcome;
  }

  /** Moves past the current name, which refers to `found`. */
  private pass(found: Vnode | undefined): Outcome<Step> {
    const { atLastName } = this;
    if (!found) return atLastName ? this : 'ENOENT';
    let vnode = found;
    while (vnode.mountedHere) vnode = vnode.mountedHere.root;
    const needsDirectory = !atLastName || this.path.endsWithSlash;
    if (vnode.kind === 'symlink' && (needsDirectory || this.flags & FOLLOW)) return this.readSymlink(vnode);
    if (needsDirectory && !vnode.useAsDirectory()) return 'ENOTDIR';
    if (atLastName) {
      this.vnode = vnode;
      return this;
    }
    this.index++;
    this.directory = vnode;
    return undefined;
  }

  private readSymlink(vnode: Vnode): Outcome<Step> {
    const contents = vnode.operations.readlink(vnode, this.caller);
    return andThen(contents, (link) => (typeof link === 'string' ? link : this.followSymlink(link.target)));
  }

  private followSymlink(target: string): Errno | undefined {
    const { directories, last, endsWithSlash } = this.path;
    const names = [...directories, last].map(({ text }) => text);
    const rest = [target, ...names.slice(this.index + 1), ...(endsWithSlash ? [''] : [])].join('/');
    if (++this.symlinksFollowed > MAXSYMLINKS) return 'ELOOP';
    if (!target || rest.length >= MAXPATHLEN) return target ? 'ENAMETOOLONG' : 'ENOENT';
    this.path = this.fs.paths.parse(rest);
    this.index = 0;
    if (this.path.absolute) this.directory = this.root;
    return undefined;
  }
}

/** The directory whose `..` and whose name stand for this one's. For the root of a mount, that is the mount point. */
export function coveredBy(directory: Vnode): Vnode {
  const { root, covered } = directory.mount;
  return directory === root && covered ? coveredBy(covered) : directory;
}
