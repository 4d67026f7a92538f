// What the system calls on files are given, and how they translate a path.

import type { Blocking } from '../common/sleep.ts';
import { type Errno, type Outcome, syscallDefiner } from '../common/syscall.ts';
import type { DescriptorContext } from '../descriptor/calls.ts';
import type { FileSystem, FsHost } from './file-system.ts';
import { andThen, awaited } from './outcome.ts';
import { FOLLOW, type Name, type PathCaller, PathWalk } from './path-walk.ts';
import type { Device, Vnode } from './vnode.ts';

/** What a system call on files is given. */
export interface FsContext extends PathCaller, DescriptorContext {
  readonly host: FsHost & DescriptorContext['host'] & { readonly fs: FileSystem };
  readonly process: PathCaller['process'] &
    DescriptorContext['process'] & {
      readonly pid: number;
      umask: number;
      readonly namespace: { securityLevel: number };
    };
  readonly controllingTerminal: Device | undefined;
}

export const fsCall = syscallDefiner<FsContext>();

const isFinished = (outcome: Outcome<Name | Errno>): outcome is Name | Errno =>
  outcome instanceof PathWalk || typeof outcome === 'string';

/** The path is held in a buffer from malloc meanwhile. Most lookups never sleep, and those make no generator. */
function startLookup(context: FsContext, path: string, flags: number): Outcome<Name | Errno> {
  const { fs, structures } = context.host;
  const walk = new PathWalk(fs, context, path, flags);
  if (context.assumed) return walk.run();
  fs.names.paths++;
  const buffer = structures.namei.tryAllocate();
  const outcome = buffer === 0 ? undefined : walk.run();
  if (outcome === undefined || !isFinished(outcome)) return finishLookup(context, walk, buffer, outcome);
  structures.namei.free(buffer);
  return outcome;
}

/** Goes on with a walk that has to sleep. If there was no buffer for it, it has not `begun`. */
function* finishLookup(
  { host }: FsContext,
  walk: PathWalk,
  heldBuffer: number,
  begun: Blocking<Name | Errno> | undefined,
): Blocking<Name | Errno> {
  const buffer = heldBuffer || (yield* host.structures.namei.allocate());
  const found = yield* begun ?? awaited(walk.run());
  host.structures.namei.free(buffer);
  return found;
}

/** Finds the last name of a path. The name need not refer to a file. */
export function* namei(context: FsContext, path: string, flags = FOLLOW): Blocking<Name | Errno> {
  const outcome = startLookup(context, path, flags);
  return isFinished(outcome) ? outcome : yield* outcome;
}

/** Returns the file that a lookup found, for a call that needs it to exist. */
export const existingVnode = (found: Name | Errno): Vnode | Errno =>
  typeof found === 'string' ? found : (found.vnode ?? 'ENOENT');

/** Finds the directory that a path leads to. */
export function* findDirectory(context: FsContext, path: string): Blocking<{ name: Name; vnode: Vnode } | Errno> {
  const name = yield* namei(context, path);
  if (typeof name === 'string') return name;
  const { vnode } = name;
  if (!vnode) return 'ENOENT';
  return vnode.useAsDirectory() ? { name, vnode } : 'ENOTDIR';
}

/** Runs a call such as stat on the file at a path. These are so common that only one that sleeps is a generator. */
export function withVnodeAt<Value>(
  context: FsContext,
  path: string,
  flags: number,
  run: (vnode: Vnode, context: FsContext) => Outcome<Value | Errno>,
): Outcome<Value | Errno> {
  const outcome = startLookup(context, path, flags);
  if (!isFinished(outcome)) return runAfterSleep(context, outcome, run);
  const vnode = existingVnode(outcome);
  return typeof vnode === 'string' ? vnode : run(vnode, context);
}

function runAfterSleep<Value>(
  context: FsContext,
  lookup: Blocking<Name | Errno>,
  run: (vnode: Vnode, context: FsContext) => Outcome<Value | Errno>,
): Outcome<Value | Errno> {
  return andThen<Name | Errno, Value | Errno>(lookup, (found) => {
    const vnode = existingVnode(found);
    return typeof vnode === 'string' ? vnode : run(vnode, context);
  });
}
