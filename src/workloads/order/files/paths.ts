// The calls that take a path. One that changes a name keeps its recorded order with every call that uses the name.

import { O_RDWR, O_WRONLY } from '../../../kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../../kernel/fs/open.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { type PathEvidence, pathEvidence } from '../../trace/path-evidence.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallNode } from '../graph.ts';
import type { TracedProcess } from '../processes/traced-process.ts';
import type { FileKind, TracedCall } from '../traced-call.ts';
import { type InheritedUmasks, noteContentsChanged, noteModeSet, noteStatus } from './attributes.ts';
import { type Name, TracedFile } from './traced-file.ts';
import type { Tree, Walk } from './tree.ts';

const CHANGES_FILES = /^(?:mkdir|rmdir|unlink|rename|link|symlink|bind|mknod|truncate|chmod|chown)$/;
const KIND_MADE: Readonly<Record<string, FileKind>> = { mkdir: 'directory', symlink: 'symlink', bind: 'socket' };

function changesFiles(call: TracedCall): boolean {
  const { op, flags = 0 } = call;
  if (errorOf(call)) return false;
  return op === 'open' ? (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0 : CHANGES_FILES.test(op);
}

/** A call that lost a race saw a state that has passed, so only one that changes something says what is there now. */
const showsCurrentState = (node: CallNode, call: TracedCall): boolean =>
  !(node.doubts & DOUBT.RACE) || (!errorOf(call) && (call.op === 'open' || changesFiles(call)));

/** The doubts about a name that a call's result depends on. */
function doubtsAbout(
  call: TracedCall,
  { needs }: PathEvidence,
  { name, names, reachedEnd }: Walk,
  oldName: number,
): number {
  const { file, parent } = name;
  const error = errorOf(call);
  let doubts = name.isContested ? DOUBT.RACE : 0;
  // A call that may make its last name only fails to find the directory, and succeeds whatever is there.
  const turnsOnDirectory =
    reachedEnd && needs !== 'present' && (error ? /^ENO(?:ENT|TDIR)$/.test(error) : needs === 'either');
  if (turnsOnDirectory ? !parent?.hasChangedEntries && parent?.origin === 'old' : !name.isDecided) doubts |= oldName;
  // A rename does not make an old file's kind, owner or entries known. What was truncated may have been a link.
  if (file?.origin === 'old' && error !== 'ENOENT') doubts |= oldName;
  if (file?.origin === 'truncated' && (call.shown?.kind === 'symlink' || error === 'ELOOP')) doubts |= oldName;
  if (file && file.modeSource !== 'workload' && file.origin === 'truncated') doubts |= DOUBT.OLD_MODE;
  if (file?.changesUnseen) doubts |= DOUBT.HIDDEN_CHANGE;
  return names.some((each) => each.file?.isRestricted) ? doubts | DOUBT.PRIVILEGE : doubts;
}

export class PathCalls {
  constructor(
    private readonly tree: Tree,
    private readonly umasks: InheritedUmasks,
  ) {}

  /**
   * Follows a call whose relative paths begin at `cwd`. Returns the file that a successful call leaves at its last path,
   * or `outside` if the kernel does not have the call's names.
   */
  follow(
    node: CallNode,
    call: TracedCall,
    cwd: TracedFile | undefined,
    process: TracedProcess,
  ): TracedFile | 'outside' | undefined {
    const { tree } = this;
    const evidence = pathEvidence(call);
    /** The doubts about a directory on the way that the log had last shown to be missing, if the call passed one. */
    let doubtsOnTheWay: number | undefined;
    const walks = evidence.map(({ path, follows }) =>
      tree.walk(cwd, path, follows, (name) => {
        const doubts = this.learnDirectory(node, call, name);
        doubtsOnTheWay ??= doubts;
      }),
    );
    const found = walks.filter((walk) => typeof walk !== 'string');
    const changes = changesFiles(call);
    // Linux makes a hard link to a symbolic link itself, and BSD to what that leads to.
    const isUnfollowed = call.isUnfollowed || (call.op === 'link' && found[0]?.name.file?.kind === 'symlink');
    if (found.length < walks.length || isUnfollowed || (changes && tree.isFrozen)) {
      // The kernel does not see this call, so stop checking the paths that it may have changed.
      if (changes && walks.includes('unknown')) tree.changesUnseen = true;
      if (changes && call.op !== 'chmod' && call.op !== 'chown') for (const { name } of found) name.leaveOutside();
      return 'outside';
    }

    for (const [index, walk] of found.entries()) {
      this.learnLastName(call, evidence[index], walk, index);
      const { file } = walk.name;
      if (file?.isSpecial && /^(?:open|stat|truncate)$/.test(call.op)) return 'outside';
      // With O_PATH, Linux opens even a symbolic link or a socket.
      if (call.op === 'open' && call.doubts && file?.cannotBeOpened) return 'outside';
    }
    let doubts = 0;
    for (const [index, walk] of found.entries()) {
      for (const name of walk.names) name.order.read(node);
      doubts |= doubtsAbout(call, evidence[index], walk, index > 0 ? DOUBT.OLD_DESTINATION : DOUBT.OLD_NAME);
      if (!walk.name.isDecided && (evidence[index].needs !== 'either' || errorOf(call))) node.markSeeded();
    }
    doubts = doubtsOnTheWay ?? doubts;
    if (process.hasSet('uid') || process.hasSet('some ids')) doubts |= DOUBT.PRIVILEGE;
    node.addDoubts(tree.changesUnseen ? doubts | DOUBT.HIDDEN_CHANGE : doubts);
    node.timing = 'price';
    if (showsCurrentState(node, call))
      for (const [index, walk] of found.entries()) this.correct(node, call, evidence[index], walk);
    return errorOf(call) || !found.every(({ reachedEnd }) => reachedEnd)
      ? undefined
      : this.applyEffect(node, call, found[0].name, (found.at(-1) as Walk).name, process);
  }

  /** Learns what a call shows of a name on the way to its last one. If it has to correct the name, it returns its doubts. */
  private learnDirectory(node: CallNode, call: TracedCall, name: Name): number | undefined {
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
  private learnLastName(call: TracedCall, evidence: PathEvidence, walk: Walk, index: number): void {
    const { name } = walk;
    const error = errorOf(call);
    if (!walk.reachedEnd) return;
    if (evidence.existed !== undefined) name.learn(evidence.existed);
    else if (error === 'ENOENT' && evidence.needs === 'present') name.learn(false);
    // A call that would have made its last name did not find the directory.
    else if (error === 'ENOENT' && index === 0) walk.names.at(-2)?.learn(false);
    else if (error === 'ENOTDIR' && index === 0 && evidence.needs === 'present') name.learn(true);
    // What is replaced unseen might as well have been absent, but what is opened as it is may have contents.
    else if (!error) {
      const keepsContents = call.op === 'open' && !((call.flags ?? 0) & O_TRUNC);
      name.mayHaveExisted = name.learn(name.state === 'unseen' && keepsContents);
    }
    const isDirectory = evidence.isDirectory || (walk.needsDirectory && error !== 'ENOTDIR');
    const kind = call.shown?.kind ?? (isDirectory ? 'directory' : undefined);
    if (kind) name.file?.learnKind(kind);
    if (name.file && (evidence.follows || call.op === 'link')) name.file.wasFollowed = true;
  }

  /** Goes along with a result that shows a name to exist, or not to, where the log last showed the opposite. */
  private correct(
    node: CallNode,
    call: TracedCall,
    { existed, isDirectory }: PathEvidence,
    { name, reachedEnd }: Walk,
  ): void {
    if (!reachedEnd || existed === undefined || existed === (name.file !== undefined) || !name.parent) return;
    const kind = isDirectory || call.shown?.kind === 'directory' ? 'directory' : 'file';
    name.correct(node, existed ? new TracedFile(kind, 'old') : undefined);
  }

  /** Does to the tree what a successful call did. Returns the file that is then at its last path. */
  private applyEffect(node: CallNode, call: TracedCall, first: Name, last: Name, process: TracedProcess) {
    const { op, mode = 0, flags = 0, shown } = call;
    const { file } = first;
    if (op === 'rename' || op === 'link') this.move(node, first, last, op === 'rename');
    else if (!file) {
      if (changesFiles(call) && op !== 'unlink' && op !== 'rmdir') last.change(node, this.create(call, last, process));
    } else if (op === 'unlink' || op === 'rmdir') {
      if (op === 'rmdir') this.removeDirectory(node, file);
      last.change(node, undefined);
    } else if (op === 'truncate' || (op === 'open' && flags & O_TRUNC)) noteContentsChanged(node, file, true);
    else if (op === 'stat') noteStatus(node, call, file, this.umasks);
    else if (op === 'readlink' && file.origin === 'old' && file.kind === 'symlink' && file.initialSize === 0)
      Object.assign(file, { initialSize: shown?.size ?? 0, target: shown?.target });
    else if (op === 'chmod' || op === 'chown') {
      last.order.write(node);
      if (op === 'chmod') {
        file.order.write(node);
        Object.assign(file, { modeSource: 'workload', creation: undefined });
        noteModeSet(file, mode);
      }
    }
    return last.file;
  }

  private create({ op, path, mode = 0o777 }: TracedCall, name: Name, process: TracedProcess): TracedFile {
    const file = new TracedFile(KIND_MADE[op] ?? 'file', op === 'open' && name.mayHaveExisted ? 'truncated' : 'new');
    if (op === 'symlink') file.target = path;
    else if (file.origin === 'new' && !process.hasSet('umask')) file.creation = { mode, inherited: process.inherited };
    noteModeSet(file, mode);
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
