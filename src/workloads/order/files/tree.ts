import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import { MAXPATHLEN, MAXSYMLINKS } from '../../../kernel/fs/path-walk.ts';
import { ELSEWHERE } from '../../trace/path-evidence.ts';
import type { StepSpec } from '../../trace/step.ts';
import type { CallLog } from '../call-log.ts';
import { FIFO_BYTES, Name, TracedFile } from './traced-file.ts';

/** Linux makes up the contents of these directories. */
const NOT_ON_DISK = ['proc', 'sys'];
/** Of all that is in /dev, only this directory holds plain files. They are in memory. */
const SHARED_MEMORY = 'shm';

/** How far a path leads. */
export interface Walk {
  /** The last name that was reached, and every name that was passed, that one included. */
  readonly name: Name;
  readonly names: readonly Name[];
  /** It is false if a name on the way was missing, or was not a directory. */
  readonly reachedEnd: boolean;
  /** The path ends with a slash, `.` or `..`, so it can only name a directory. */
  readonly needsDirectory: boolean;
}

/** Where a process's paths begin. Each is undefined while it is a directory that is not followed. */
export interface Directories {
  readonly directory: TracedFile | undefined;
  readonly root: TracedFile | undefined;
}

/** The tree of names that a log has shown. */
export class Tree {
  readonly root = new TracedFile('directory', 'old');
  private readonly devices = this.root.entry('dev');
  /** The order between threads is only a guess. The kernel's tree is then never changed, so that it needs no order. */
  readonly isFrozen: boolean;
  /** Any file may have been changed by a call that the kernel does not see. */
  changesUnseen: boolean;
  /** The working directories whose paths the log does not tell. What is above them is unknown. */
  private readonly unnamed = new Set<TracedFile>();
  private readonly exports = new Map<string, TracedFile>();

  constructor({ isPartial, isOrdered, threads }: CallLog) {
    this.isFrozen = !isOrdered && threads.length > 1;
    this.changesUnseen = isPartial || this.isFrozen;
    this.root.name = new Name(undefined, '', 'known');
    this.root.name.file = this.root;
    this.useAsRoot(this.root);
  }

  /** Leaves the names in a root directory that hold no real files to the world outside, unless the log has used them. */
  useAsRoot(root: TracedFile): void {
    const made = NOT_ON_DISK.map((text) => root.entry(text)).filter(({ state }) => state === 'unseen');
    for (const name of [...made, root.entry(ELSEWHERE.slice(1))]) name.leaveOutside();
  }

  /** Learns the directory that a first process began in. One whose path the log does not tell gets a made-up path. */
  learnStartDirectory(path: string | undefined): TracedFile | undefined {
    const walk = this.walk(
      { directory: this.root, root: this.root },
      `${path ?? `/(directory-${this.unnamed.size + 1})`}/.`,
      true,
      (name) => {
        name.learn(true);
        name.file?.learnKind('directory');
      },
    );
    const directory = typeof walk === 'string' ? undefined : walk.name.file;
    if (directory && path === undefined) this.unnamed.add(directory);
    return directory;
  }

  /** The root of an NFS server's export. It has a path only while it is mounted. */
  exportNamed(name: string): TracedFile {
    return getOrCreate(this.exports, name, () => new TracedFile('directory', 'old'));
  }

  /**
   * Follows a path, and calls `onTheWay` for each name but the last before it goes through that name. The path may lead
   * to the world `outside`, or it may be `unknown` where it leads.
   */
  walk(
    { directory: from, root }: Directories,
    path: string,
    followsLastLink: boolean,
    onTheWay: (name: Name) => void,
  ): Walk | 'outside' | 'unknown' {
    if (!path || path.length >= MAXPATHLEN) return 'unknown';
    let directory = path[0] === '/' ? root : from;
    if (!directory) return 'outside';
    const rest = path.split('/').reverse();
    const names: Name[] = [];
    for (let links = 0; directory?.name; ) {
      while (rest.at(-1) === '') rest.pop();
      const text = rest.pop() ?? '.';
      const isLast = rest.every((each) => each === '');
      const name = this.lookUp(directory, text === '..' && directory === root ? '.' : text);
      if (!name) return 'unknown';
      if (name.state === 'outside' || (name === this.devices && rest.at(-1) !== SHARED_MEMORY)) return 'outside';
      names.push(name);
      if (!isLast) onTheWay(name);
      const { file } = name;
      if (file?.kind === 'symlink' && (followsLastLink || rest.length > 0)) {
        if (!file.target || ++links > MAXSYMLINKS) return 'unknown';
        rest.push(...file.target.split('/').reverse());
        if (file.target[0] === '/') directory = root;
      } else if (!isLast && file?.kind === 'directory') directory = file;
      else return { name, names, reachedEnd: isLast, needsDirectory: rest.length > 0 || text === '.' || text === '..' };
    }
    return 'unknown';
  }

  /** The steps that set up the files from before the log, and the names that are known to have been absent. */
  *initialState(directory = this.root, prefix = ''): Generator<StepSpec> {
    if (!prefix && directory.initialMode !== undefined) yield { op: 'chmod', path: '/', mode: directory.initialMode };
    for (const { text, initialFile: file } of directory.entries?.values() ?? []) {
      const step = { op: 'exists', path: `${prefix}/${text}`, mode: file?.initialMode } as const;
      if (file === null) yield { ...step, what: 'none' };
      else if (file?.kind === 'symlink')
        yield { ...step, what: 'symlink', newPath: file.target ?? '?'.repeat(file.initialSize || 1) };
      else if (file?.kind === 'directory') yield { ...step, what: 'directory', size: file.listedBytes };
      else if (file?.kind === 'socket') yield { ...step, what: 'socket' };
      else if (file?.isFifo) yield { ...step, what: 'fifo', size: FIFO_BYTES };
      else if (file) yield { ...step, what: 'file', size: file.sizeBeforeLog };
      if (file?.kind === 'directory' && directory === this.devices.file) {
        yield { op: 'mount', path: step.path, what: 'memory' };
        yield { op: 'chmod', path: step.path, mode: file.initialMode ?? 0o1777 };
      }
      if (file?.entries) yield* this.initialState(file, step.path);
    }
    if (!prefix) yield* this.initialExports();
  }

  /** Each export is mounted for a moment, so that its files from before the log can be put on the server. */
  private *initialExports(): Generator<StepSpec> {
    const path = '/(export)';
    for (const [newPath, root] of this.exports) {
      yield { op: 'mkdir', path, mode: 0o777 };
      yield { op: 'mount', path, what: 'nfs', newPath };
      yield* this.initialState(root, path);
      yield { op: 'umount', path };
      yield { op: 'rmdir', path };
    }
  }

  private lookUp(directory: TracedFile, text: string): Name | undefined {
    const { name } = directory;
    if (text === '.' || (text === '..' && directory === this.root)) return name;
    if (text !== '..') return directory.entry(text);
    return name?.state === 'known' && !this.unnamed.has(directory) ? name.parent?.name : undefined;
  }
}
