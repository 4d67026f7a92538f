// The calls that take a path. One that changes a name keeps its recorded order with every call that uses the name.

import { O_RDWR, O_WRONLY } from '../../../kernel/descriptor/file.ts';
import { MNT_UPDATE } from '../../../kernel/fs/flags.ts';
import { O_CREAT, O_TRUNC } from '../../../kernel/fs/open.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { type PathEvidence, pathEvidence } from '../../trace/path-evidence.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallNode } from '../graph.ts';
import type { TracedProcess } from '../processes/traced-process.ts';
import type { FileKind, TracedCall } from '../traced-call.ts';
import { LayerRoot } from './layers.ts';
import { type Name, TracedFile } from './traced-file.ts';
import type { Directories, Tree, Walk } from './tree.ts';

const CHANGES_FILES = /^(?:mkdir|rmdir|unlink|rename|link|symlink|bind|mknod|mkfifo|truncate|undelete|u?mount)$/;
const CHANGES_ATTRIBUTES = /^(?:chmod|chown|chflags)$/;
const KIND_MADE: Readonly<Record<string, FileKind>> = {
  mkdir: 'directory',
  mkfifo: 'fifo',
  symlink: 'symlink',
  bind: 'socket',
};

function changesFiles(call: TracedCall): boolean {
  const { op, flags = 0 } = call;
  if (errorOf(call)) return false;
  return op === 'open'
    ? (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0
    : CHANGES_FILES.test(op) || CHANGES_ATTRIBUTES.test(op);
}

/** A call that lost a race saw a state that has passed, so only one that changes something says what is there now. */
const showsCurrentState = (node: CallNode, call: TracedCall): boolean =>
  !(node.doubts & DOUBT.RACE) || (!errorOf(call) && (call.op === 'open' || changesFiles(call)));

/** One path of a call: where it leads, and what the call's result shows about it. */
interface Lookup extends Walk, PathEvidence {
  /** It is the second path of a link or a rename. */
  readonly isDestination: boolean;
}

/** The doubts about a name that a call's result depends on. */
function doubtsAbout(call: TracedCall, { name, names, reachedEnd, needs, isDestination }: Lookup): number {
  const oldName = isDestination ? DOUBT.OLD_DESTINATION : DOUBT.OLD_NAME;
  const { file, parent } = name;
  const error = errorOf(call);
  let doubts = name.isContested ? DOUBT.RACE : 0;
  // However old a directory is, it cannot be removed while it holds a name that the workload made.
  if (call.op === 'rmdir' && [...(file?.entries?.values() ?? [])].some((each) => each.file && each.isDecided) && !error)
    return doubts;
  // A call that may make its last name only fails to find the directory, and succeeds whatever is there.
  const turnsOnDirectory =
    reachedEnd && needs !== 'present' && (error ? /^ENO(?:ENT|TDIR)$/.test(error) : needs === 'either');
  if (turnsOnDirectory ? !parent?.hasChangedEntries && parent?.origin === 'old' : !name.isDecided) doubts |= oldName;
  // A rename does not make an old file's kind, owner or entries known. What was truncated may have been a link.
  if (file?.origin === 'old' && error !== 'ENOENT' && needs !== 'absent') doubts |= oldName;
  if (file?.origin === 'truncated' && (call.shown?.kind === 'symlink' || error === 'ELOOP')) doubts |= oldName;
  if (file && file.modeSource !== 'workload' && file.origin === 'truncated') doubts |= DOUBT.OLD_MODE;
  if (file?.changesUnseen) doubts |= DOUBT.HIDDEN_CHANGE;
  return names.some((each) => each.file?.isRestricted) ? doubts | DOUBT.PRIVILEGE : doubts;
}

/** Learns what a call shows of a name on the way to its last one. If it has to correct the name, it returns its doubts. */
function learnDirectory(node: CallNode, call: TracedCall, name: Name): number | undefined {
  const error = errorOf(call);
  // After ENOTDIR, any name whose kind is unknown may be the one that was not a directory.
  if (name.learn(true) && error && error !== 'ENOTDIR') name.state = 'presumed';
  if (error !== 'ENOTDIR') name.file?.learnKind('directory');
  const kind = name.file?.kind;
  if (error || kind === 'directory' || kind === 'symlink') return undefined;
  const doubts = name.isDecided && name.file?.origin !== 'old' ? 0 : DOUBT.OLD_NAME;
  name.correct(node, new TracedFile('directory', 'old'));
  return doubts;
}

/** Learns the initial state of a last name that the log shows for the first time, and the kind of its file. */
function learnLastName(call: TracedCall, lookup: Lookup): void {
  const { name, existed, needs, isDestination } = lookup;
  const error = errorOf(call);
  if (existed !== undefined) name.learn(existed);
  else if (!error) {
    // What is replaced unseen might as well have been absent, but what is opened as it is may have contents.
    const keepsContents = call.op === 'open' && (!((call.flags ?? 0) & O_TRUNC) || call.shown !== undefined);
    name.mayHaveExisted = name.learn(name.state === 'unseen' && keepsContents);
  } else if (needs === 'present' && (error === 'ENOENT' || error === 'ENOTDIR')) name.learn(error === 'ENOTDIR');
  // A call that would have made its last name did not find the directory.
  else if (error === 'ENOENT' && !isDestination) lookup.names.at(-2)?.learn(false);

  const isDirectory = lookup.isDirectory || (lookup.needsDirectory && error !== 'ENOTDIR');
  const kind = call.shown?.kind ?? (isDirectory ? 'directory' : undefined);
  if (kind) name.file?.learnKind(kind);
  if (name.file && (lookup.follows || call.op === 'link')) name.file.wasFollowed = true;
}

/** Goes along with a result that shows a name to exist, or not to, where the log last showed the opposite. */
function correctLastName(node: CallNode, call: TracedCall, { name, existed, isDirectory }: Lookup): void {
  if (existed === undefined || existed === (name.file !== undefined) || !name.parent) return;
  const kind = isDirectory || call.shown?.kind === 'directory' ? 'directory' : 'file';
  name.correct(node, existed ? new TracedFile(kind, 'old') : undefined);
}

/** Whether the call is on a special file, or opens a link, a socket or a FIFO as Linux's O_PATH can. */
function isBeyondKernel({ op, doubts }: TracedCall, file: TracedFile | undefined): boolean {
  if (file?.isSpecial) return op === 'open' || op === 'stat' || op === 'truncate';
  return op === 'open' && doubts === DOUBT.LINUX && (file?.cannotBeOpened || file?.isFifo) === true;
}

/** The root of a file system that the workload mounts. The log does not show its mode. */
function rootOver(covered: TracedFile | undefined, { options }: TracedCall): TracedFile {
  const root = new TracedFile('directory', options === 'empty' ? 'new' : 'old');
  return Object.assign(root, { covered, modeSource: 'log' });
}

/** The lookups are those of the directories that a null or a union mount shows, and then that of its mount point. */
function mountLayers(tree: Tree, node: CallNode, call: TracedCall, lookups: readonly Lookup[]): TracedFile {
  const { name } = lookups[lookups.length - 1];
  const all = lookups.slice(0, -1).map((lookup) => lookup.name.file);
  if (call.what === 'nfs') all.push(tree.exportNamed(call.newPath ?? ''));
  else if (call.options === 'below') all.unshift(name.file);
  else if (call.what === 'union' && call.options !== 'replace') all.push(name.file);
  const layers = all.filter((layer) => layer !== undefined);
  const root = layers.length > 0 ? new LayerRoot(layers, name.file) : rootOver(name.file, call);
  name.change(node, root);
  if (root instanceof LayerRoot) root.redirectPaths();
  return root;
}

export class PathCalls {
  constructor(private readonly tree: Tree) {}

  /**
   * Follows a call whose paths begin at `cwd`'s directories. Returns the file that a successful call leaves at its last path,
   * or the FIFO that refused an open, or `outside` if the kernel does not have the call's names.
   */
  follow(node: CallNode, call: TracedCall, cwd: Directories, process: TracedProcess) {
    // A directory on the way that the log last showed to be missing decides the result, whatever the last name is.
    let doubtsOnTheWay: number | undefined;
    const lookups = this.lookUp(call, cwd, (name) => {
      const doubts = learnDirectory(node, call, name);
      doubtsOnTheWay ??= doubts;
    });
    if (!lookups) return 'outside';
    const complete = lookups.filter(({ reachedEnd }) => reachedEnd);
    for (const lookup of complete) learnLastName(call, lookup);
    if (isBeyondKernel(call, lookups[0].name.file)) return 'outside';

    for (const lookup of lookups) {
      for (const name of lookup.names) name.order.read(node);
      node.addDoubts(doubtsOnTheWay ?? doubtsAbout(call, lookup));
      const isOwn = lookup.name.isDecided && lookup.name.file?.origin !== 'old';
      if (!isOwn && (lookup.needs !== 'either' || errorOf(call))) node.markSeeded();
    }
    if (process.hasSet('uid') || process.hasSet('some ids')) node.addDoubts(DOUBT.PRIVILEGE);
    if (this.tree.changesUnseen) node.addDoubts(DOUBT.HIDDEN_CHANGE);
    node.timing = 'price';
    if (showsCurrentState(node, call)) for (const lookup of complete) correctLastName(node, call, lookup);
    if (call.result === 'ENXIO' && lookups[0].name.file?.isFifo) return lookups[0].name.file;
    if (errorOf(call) || complete.length < lookups.length) return undefined;
    if (call.op === 'mount' && call.newPath) return mountLayers(this.tree, node, call, lookups);
    return this.applyEffect(node, call, lookups[0].name, lookups[lookups.length - 1].name, process);
  }

  /** Walks each of a call's paths. Returns undefined if the kernel cannot follow the call. */
  private lookUp(call: TracedCall, cwd: Directories, onTheWay: (name: Name) => void): Lookup[] | undefined {
    const { tree } = this;
    const changes = changesFiles(call);
    const changesNames = changes && !CHANGES_ATTRIBUTES.test(call.op);
    const paths = pathEvidence(call);
    const lookups = paths.flatMap((evidence, index) => {
      const walk = tree.walk(cwd, evidence.path, evidence.follows, onTheWay);
      if (walk === 'unknown' && changesNames) tree.changesUnseen = true;
      return typeof walk === 'string' ? [] : [Object.assign(walk, evidence, { isDestination: index > 0 })];
    });
    // Linux makes a hard link to a symbolic link itself, and BSD to what that leads to.
    const isUnfollowed = call.isUnfollowed || (call.op === 'link' && lookups[0]?.name.file?.kind === 'symlink');
    if (lookups.length === paths.length && !isUnfollowed && !(changes && tree.isFrozen)) return lookups;
    // The kernel does not see this call, so stop checking the paths that it may have changed.
    if (changesNames) for (const { name } of lookups) name.leaveOutside();
    return undefined;
  }

  /** Does to the tree what a successful call did. Returns the file that is then at its last path. */
  private applyEffect(node: CallNode, call: TracedCall, first: Name, last: Name, process: TracedProcess) {
    const { op, flags = 0, shown } = call;
    const { file } = first;
    if (op === 'open' && flags & O_CREAT) first.isClaimed = true;
    if (op === 'rename' || op === 'link') this.move(node, first, last, op === 'rename');
    else if (!file) {
      if (changesFiles(call) && op !== 'unlink' && op !== 'rmdir') last.change(node, this.create(call, last, process));
    } else if (op === 'unlink' || op === 'rmdir') {
      if (op === 'rmdir') this.removeDirectory(node, file);
      last.change(node, undefined);
    } else if (op === 'truncate' || (op === 'open' && flags & O_TRUNC && !file.isFifo))
      file.noteContentsChanged(node, true);
    else if (op === 'stat') file.noteStatus(node, call);
    else if (op === 'readlink' && file.origin === 'old' && file.kind === 'symlink' && file.initialSize === 0)
      Object.assign(file, { initialSize: shown?.size ?? 0, target: shown?.target });
    else if (CHANGES_ATTRIBUTES.test(op)) file.noteAttributesChanged(node, call, last);
    else if (op === 'revoke') file.changesUnseen = true;
    else if (op === 'mount' && flags & MNT_UPDATE) last.order.write(node);
    else if (op === 'mount') last.change(node, rootOver(last.file, call));
    else if (op === 'umount') {
      if (file instanceof LayerRoot) file.restorePaths();
      last.change(node, file.covered);
    }
    return last.file;
  }

  private create({ op, path, mode = 0o777 }: TracedCall, name: Name, process: TracedProcess): TracedFile {
    const file = new TracedFile(KIND_MADE[op] ?? 'file', op === 'open' && name.mayHaveExisted ? 'truncated' : 'new');
    if (op === 'symlink') file.target = path;
    else if (file.origin === 'new' && !process.hasSet('umask')) file.creation = { mode, inherited: process.inherited };
    file.noteModeSet(mode);
    return file;
  }

  private move(node: CallNode, from: Name, to: Name, removesOld: boolean): void {
    const { file } = from;
    if (file === to.file) return;
    if (file?.kind === 'directory') to.file?.learnKind('directory');
    if (to.file?.kind === 'directory') {
      file?.learnKind('directory');
      this.removeDirectory(node, to.file);
    }
    if (removesOld) from.change(node, undefined);
    to.change(node, file);
  }

  /** A directory that was removed was empty, so the names that were only presumed to be in it were not. */
  private removeDirectory(node: CallNode, directory: TracedFile): void {
    directory.order.write(node);
    for (const name of directory.entries?.values() ?? []) {
      if (name.state === 'presumed') name.learn(false);
      if (name.state === 'outside') node.addDoubts(DOUBT.HIDDEN_CHANGE);
    }
  }
}
