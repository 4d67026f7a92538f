// Passes each call on a file to paths.ts or contents.ts, and follows each process's working directory and umask.

import { O_APPEND } from '../../../kernel/descriptor/file.ts';
import { commandOf } from '../../../kernel/lifecycle/exec.ts';
import { MAP_FLAGS } from '../../../kernel/vm/mmap.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { ELSEWHERE } from '../../trace/path-evidence.ts';
import { DELIVERY, errorOf } from '../../trace/step.ts';
import type { CallLog } from '../call-log.ts';
import type { NewObject } from '../descriptors/calls.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode, OrderNode, TracedThread } from '../graph.ts';
import { ScriptCalls } from '../processes/scripts.ts';
import type { InheritedState } from '../processes/traced-process.ts';
import type { TracedCall } from '../traced-call.ts';
import { ContentCalls } from './contents.ts';
import { FifoCalls } from './fifos.ts';
import { LockCalls } from './locks.ts';
import { MountCalls } from './mounts.ts';
import { PathCalls } from './paths.ts';
import { FileHandle, TracedFile } from './traced-file.ts';
import { Tree } from './tree.ts';

const ON_PATH =
  /^(?:exec|chdir|stat|access|readlink|link|symlink|rename|unlink|mkdir|rmdir|mknod|mkfifo|truncate|chmod|chown|chflags|utimes|statfs|revoke|undelete|chroot|u?mount)$/;
/** An acct may name no file, and a swapon may name a device, which the kernel finds without the log's help. */
const namesPlainFile = ({ op, path }: TracedCall): boolean =>
  path !== undefined && (op === 'acct' || (op === 'swapon' && !path.startsWith('/dev/')));
const ON_ATTRIBUTES = /^(?:fchmod|fchown|fchflags|futimes|fstatfs)$/;
/** The names that hosts give to core images, which no call in a log creates. */
const CORE_NAME = /(?:^|[/.])core(?:\.\d+)?$/;
const ON_CONTENTS = /^(?:read|write|getdirentries|lseek|fstat|ftruncate|fsync)$/;
const CHANGES_DIRECTORY = /^(?:f?chdir|chroot)$/;
const ON_LOCKS = /^(?:flock|[gs]etlock)$/;
/** The kernel cannot answer these for an object of the world outside. */
const NEEDS_FILE = /^(?:lseek|fstat|ftruncate|fsync|fchdir)$/;

/** The path of a first process's working directory, if it or a descendant shows that before it changes directory. */
function startDirectoryOf(leader: TracedThread, log: CallLog): string | undefined {
  const threads = [leader];
  for (const thread of threads) {
    for (let node = thread.first; node && !CHANGES_DIRECTORY.test(node.call?.op ?? ''); node = node.next) {
      if (node.call?.cwd) return node.call.cwd;
      const child = log.childOf(node);
      if (child) threads.push(child);
    }
  }
  return undefined;
}

/** The kernel has no calls like openat, so a path that begins at a descriptor is spelled out from the root. */
function spellOut(table: DescriptorTable, fd: number | undefined, path: string | undefined): string | undefined {
  if (fd === undefined || path === undefined || path[0] === '/') return path;
  const [whole, root] = [table.objectAt(fd)?.handle?.file.path, table.root?.path?.replace(/^\/$/, '')];
  if (whole === undefined || root === undefined || !`${whole}/`.startsWith(`${root}/`)) return ELSEWHERE;
  const start = whole.slice(root.length) || '/';
  return path ? `${start === '/' ? '' : start}/${path}` : start;
}

/** No program has descriptors from here up. */
const FIRST_SPARE_FD = 2 ** 25;

/** A descriptor from before the log is no file in the kernel, so a file of unknown size is mapped in its place. */
function mapInheritedFile(node: CallNode, { mappedFd = 0, flags = 0 }: TracedCall, { process }: DescriptorTable): void {
  const fd = FIRST_SPARE_FD + mappedFd;
  node.assume({ op: 'open', path: `${ELSEWHERE}/descriptor-${process.inherited.thread.id}-${mappedFd}`, to: fd });
  node.revise({ fd, flags: flags & ~MAP_FLAGS.MAP_ANON });
}

export class FileCalls {
  readonly scripts: ScriptCalls = new ScriptCalls(this);
  private readonly tree = new Tree(this.log);
  private readonly paths = new PathCalls(this.tree);
  private readonly contents = new ContentCalls(this.tree);
  /** The directory that each first process began in. */
  private readonly startPaths = new Map<InheritedState, string | undefined>();
  private readonly locks = new LockCalls(this.tree);
  private readonly mounts = new MountCalls(this.tree);
  private readonly fifos = new FifoCalls(this.log);
  private hasCoreImages = false;

  constructor(private readonly log: CallLog) {}

  addFirstProcess(table: DescriptorTable): void {
    const { leader, inherited } = table.process;
    table.root = this.tree.root;
    table.directory = this.tree.learnStartDirectory(startDirectoryOf(leader, this.log));
    this.startPaths.set(inherited, table.directory?.path);
  }

  /** Returns what an open opened, if the kernel has that file. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable): NewObject | undefined {
    const { op, fd, flags = 0 } = call;
    const handleAt = (each: number | undefined): FileHandle | undefined => table.objectAt(each)?.handle;
    const [handle, shared] = [handleAt(fd ?? call.mappedFd), handleAt(call.reopenedFd)];
    if (shared) shared.file.changesUnseen = true;
    for (const each of [call.outputFd, call.mappedFd])
      if (each !== undefined && handleAt(each)) table.noteUse(each, node);

    this.hasCoreImages ||= op === 'deliver' && (flags & DELIVERY.CORE) !== 0;
    if (this.hasCoreImages && CORE_NAME.test(call.path ?? '')) node.addDoubts(DOUBT.HIDDEN_CHANGE);
    this.locks.noteCloses(node, call, table);
    if (!this.mounts.screen(node, call, table)) return undefined;
    if (op === 'open' ? call.path !== undefined : ON_PATH.test(op) || namesPlainFile(call)) {
      if (op === 'open' && this.fifos.waitedOnFifo(node, call)) node.revise({ shown: { kind: 'fifo' } });
      const file = this.followPath(node, table);
      // The host's accounting records are of another size, and are also for processes outside the log.
      if (op === 'acct' && file) file.changesUnseen = true;
      if (op === 'exec') this.scripts.followExec(node, file, table);
      if (op === 'chdir' && !errorOf(call)) this.changeDirectory(node, table, file);
      if (op === 'chroot' && !errorOf(call)) this.changeRoot(node, table, file);
      if (file?.isFifo) return this.fifos.follow(node, call, file);
      if (op !== 'open' || !file) return undefined;
      file.priceCall(node);
      file.wasOpenedAsFile = true;
      return { handle: new FileHandle(file, node, (flags & O_APPEND) !== 0) };
    }
    if (op === 'memfd' && call.newFds) return { handle: new FileHandle(new TracedFile('file', 'new'), node, false) };
    if (call.interpreter) this.scripts.followRead(call, table);
    if (op === 'umask') this.umask(node, call, table);
    else if (op === 'other' && call.outputFd !== undefined)
      this.contents.splice(node, call, handle, handleAt(call.outputFd));
    else if (ON_LOCKS.test(op)) this.followLock(node, call, handle, table);
    else if (ON_ATTRIBUTES.test(op)) this.followAttributes(node, call, handle, table);
    else if (handle) this.followHandle(node, call, handle);
    else if (call.mappedFd !== undefined && !table.entries.has(call.mappedFd)) mapInheritedFile(node, call, table);
    else if ((NEEDS_FILE.test(op) || call.shown) && !table.isModelled(fd ?? -1)) node.leaveUnmodelled();
    if (op === 'fchdir' && !errorOf(call)) this.changeDirectory(node, table, handle?.file);
    return undefined;
  }

  /** Follows the paths of a call, as `PathCalls.follow` does, from the working directory of its process. */
  lookUp(node: CallNode, call: TracedCall, table: DescriptorTable): TracedFile | 'outside' | undefined {
    if (table.isShared) table.directoryOrder.read(node);
    return this.paths.follow(node, call, table, table.process);
  }

  /** Has the node `setUp`, which comes before all calls, make the files from before the log. */
  finish(setUp: OrderNode): void {
    for (const step of this.tree.initialState()) setUp.assume(step);
    for (const [{ thread, umask }, path] of this.startPaths) {
      if (path) thread.setUp.assume({ op: 'chdir', path });
      if (umask !== undefined) thread.setUp.assume({ op: 'umask', mode: umask });
    }
    this.locks.finish();
    this.fifos.finish();
  }

  private followPath(node: CallNode, table: DescriptorTable): TracedFile | undefined {
    const { op, dirFd, newDirFd, path, newPath, newFds } = node.call as TracedCall;
    if (dirFd !== undefined && path?.[0] !== '/' && table.isOpen(dirFd) === false) {
      // The call gets no further than its closed descriptor, so any call on that will do.
      node.revise({ op: 'fstat', fd: dirFd });
      return undefined;
    }
    if (dirFd !== undefined || newDirFd !== undefined)
      node.revise({ path: spellOut(table, dirFd, path), newPath: spellOut(table, newDirFd, newPath) });
    const call = node.call as TracedCall;
    const file = this.lookUp(node, call, table);
    if (file !== 'outside') return file;

    // An open still gives its descriptor, and an exec still needs some program to run.
    const changed = op === 'chmod' ? table.objectAt(dirFd)?.handle?.file : undefined;
    if (changed) changed.changesUnseen = true;
    if (op === 'open' && newFds) node.revise({ path: undefined, mode: undefined, seeded: true });
    else if (op === 'exec') node.revise({ path: call.path && `${ELSEWHERE}/${commandOf(call.path)}`, seeded: true });
    else node.leaveUnmodelled();
    return undefined;
  }

  /** The kernel locks only files, and can otherwise only tell that a descriptor is closed. */
  private followLock(node: CallNode, call: TracedCall, handle: FileHandle | undefined, table: DescriptorTable): void {
    if (handle) this.locks.follow(node, call, handle, table);
    else if (table.isOpen(call.fd ?? -1) !== false) node.leaveUnmodelled();
  }

  /** Linux gives a pipe or a socket attributes of its own, and the kernel does not. */
  private followAttributes(
    node: CallNode,
    call: TracedCall,
    handle: FileHandle | undefined,
    table: DescriptorTable,
  ): void {
    if (table.process.hasSet('uid') || table.process.hasSet('some ids')) node.addDoubts(DOUBT.PRIVILEGE);
    if (handle) this.contents.followAttributes(node, call, handle);
    else if (table.isOpen(call.fd ?? -1) !== false) node.leaveUnmodelled();
  }

  private followHandle(node: CallNode, call: TracedCall, handle: FileHandle): void {
    const { op, flags = 0 } = call;
    if (ON_CONTENTS.test(op)) this.contents.follow(node, call, handle);
    else if (errorOf(call)) return;
    else if (call.what === 'setfl') this.contents.setFlags(node, call, handle);
    else if (op === 'mmap' && (handle.file.kind ?? 'file') === 'file') {
      node.revise({ fd: call.mappedFd, flags: flags & ~MAP_FLAGS.MAP_ANON });
      handle.file.mappedBytes = Math.max(handle.file.mappedBytes, (call.offset ?? 0) + (call.size ?? 0));
    }
  }

  private changeDirectory(node: CallNode, table: DescriptorTable, file: TracedFile | undefined): void {
    file?.learnKind('directory');
    table.directoryOrder.write(node);
    table.directory = file?.kind === 'directory' ? file : undefined;
  }

  private changeRoot(node: CallNode, table: DescriptorTable, file: TracedFile | undefined): void {
    table.directoryOrder.write(node);
    table.root = file?.kind === 'directory' ? file : undefined;
    if (table.root) this.tree.useAsRoot(table.root);
  }

  private umask(node: CallNode, { result }: TracedCall, { process, directoryOrder }: DescriptorTable): void {
    if (process.learnIfInherited(node, 'umask')) process.inherited.learnUmask(Number(result));
    if (!this.tree.isFrozen) directoryOrder.write(node);
    process.noteSet('umask');
  }
}
