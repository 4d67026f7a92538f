// Follows paths through the names that a log has shown, as namei will, and tells the kernel which were there before.

import { MAXPATHLEN, MAXSYMLINKS } from '../../../kernel/fs/path-walk.ts';
import type { StepSpec } from '../../trace/step.ts';
import type { Recording } from '../recording.ts';
import type { Row } from '../row.ts';
import { Inode, Slot } from './inode.ts';

/** Linux makes up what is in these. */
const NOT_ON_DISK = ['proc', 'sys', 'dev'];
/** Holds the programs and sockets whose real names are not followed. */
export const ELSEWHERE = '/(elsewhere)';

export interface Found {
  /** The last name that was reached, and all on the way. */
  readonly slot: Slot;
  readonly way: readonly Slot[];
  /** Why the walk ended before the path did. */
  readonly failure?: 'ENOENT' | 'ENOTDIR';
  /** The path ends with a slash, or with a dot or two. */
  readonly ending?: 'slash' | 'dot';
}

/** How a call went: a failure does not prove that the directories on its way are there, or are directories. */
export type Evidence = 'found' | 'ENOENT' | 'ENOTDIR';

export class Tree {
  readonly root = new Inode('directory', true);
  /** Files may change in ways that the log does not show, so a surprise is no fault of the kernel's. */
  doubtful: boolean;
  /** The order between tasks is a guess. The kernel's tree then never changes, and so needs no order. */
  readonly frozen: boolean;
  /** Working directories whose paths the log does not tell. What is above them is unknown. */
  private readonly adrift = new Set<Inode>();

  constructor({ partial, ordered, tasks }: Recording) {
    this.frozen = !ordered && tasks.length > 1;
    this.doubtful = partial || this.frozen;
    this.root.home = new Slot(undefined, '', 'known');
    this.root.home.inode = this.root;
    for (const name of [...NOT_ON_DISK, ELSEWHERE.slice(1)]) this.root.slot(name).lose();
  }

  /** The directory that a first process began in. */
  origin(path: string | undefined): Inode | undefined {
    const found = this.walk(this.root, `${path ?? `/(directory-${this.adrift.size + 1})`}/.`, true, 'found');
    const inode = typeof found === 'string' ? undefined : found.slot.inode;
    if (inode && path === undefined) this.adrift.add(inode);
    return inode;
  }

  /** It is `lost` if it leads to the world outside, and `unknown` if there is no telling where it leads. */
  walk(from: Inode | undefined, path: string, follow: boolean, evidence: Evidence): Found | 'lost' | 'unknown' {
    let directory = path[0] === '/' ? this.root : from;
    const names = path.split('/').reverse();
    const way: Slot[] = [];
    if (!path || path.length >= MAXPATHLEN) return 'unknown';
    for (let links = 0; directory?.home; ) {
      while (names.at(-1) === '') names.pop();
      const name = names.pop() ?? '.';
      const isLast = names.every((each) => each === '');
      const slot = this.step(directory, name);
      if (!slot) return 'unknown';
      if (slot.state === 'lost') return 'lost';
      way.push(slot);
      if (!isLast && !this.pass(slot, evidence)) return 'unknown';
      const { inode } = slot;
      if (inode?.kind === 'symlink' && (follow || names.length > 0)) {
        if (!inode.target || ++links > MAXSYMLINKS) return 'unknown';
        names.push(...inode.target.split('/').reverse());
        if (inode.target[0] === '/') directory = this.root;
      } else if (isLast) {
        return { slot, way, ending: /^\.\.?$/.test(name) ? 'dot' : names.length > 0 ? 'slash' : undefined };
      } else if (inode?.kind === 'directory') directory = inode;
      else return { slot, way, failure: inode ? 'ENOTDIR' : 'ENOENT' };
    }
    return 'unknown';
  }

  /** The steps that set up all that was there before the log. */
  *setting(directory = this.root, prefix = ''): Generator<StepSpec> {
    for (const { name, first } of directory.entries?.values() ?? []) {
      const step = { op: 'exists', path: `${prefix}/${name}` } as const;
      if (first === null) yield { ...step, what: 'none' };
      else if (first?.kind === 'symlink')
        yield { ...step, what: 'symlink', newPath: first.target ?? '?'.repeat(first.size || 1) };
      else if (first?.kind === 'directory' || first?.kind === 'socket') yield { ...step, what: first.kind };
      else if (first) yield { ...step, what: 'file', size: first.firstSize };
      if (first?.entries) yield* this.setting(first, step.path);
    }
  }

  private step(directory: Inode, name: string): Slot | undefined {
    const { home } = directory;
    if (name === '.' || (name === '..' && directory === this.root)) return home;
    if (name !== '..') return directory.slot(name);
    return home?.state === 'known' && !this.adrift.has(directory) ? home.parent?.home : undefined;
  }

  /** Learns that a name on the way is a directory. False if it may be the one that was not. */
  private pass(slot: Slot, evidence: Evidence): boolean {
    if (evidence === 'ENOTDIR') return slot.state === 'known' && (!slot.inode || slot.inode.kind !== undefined);
    if (!slot.confirms(true) && evidence === 'ENOENT') slot.state = 'presumed';
    slot.inode?.reveal('directory');
    return true;
  }
}

/** Whether another task's call may have taken effect on either side of this one. */
export function raced(row: Row, changer: Row | undefined): boolean {
  return row.exitIndex > row.index + 1 || row.overlaps(changer);
}
