// Translating a path, for the system calls that take one.

import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { FsContext } from './context.ts';
import { Name } from './name.ts';
import { FOLLOW, PathWalk } from './path-walk.ts';
import type { Directory, Vnode } from './vnode.ts';

function startLookup(context: FsContext, path: string, flags: number): Outcome<Name | Errno> {
  return context.metadata.lookUp(new PathWalk(context.host.fs, context, path, flags));
}

const isFinished = (outcome: Outcome<Name | Errno>): outcome is Name | Errno =>
  typeof outcome === 'string' || outcome instanceof Name;

/** Finds the last name of a path. The name need not refer to a file. */
export function* namei(context: FsContext, path: string, flags = FOLLOW): Blocking<Name | Errno> {
  const outcome = startLookup(context, path, flags);
  return isFinished(outcome) ? outcome : yield* outcome;
}

/** Returns the file that a lookup found, for a call that needs it to exist. */
export const existingVnode = (found: Name | Errno): Vnode | Errno =>
  typeof found === 'string' ? found : (found.vnode ?? 'ENOENT');

/** Finds the directory that a path leads to. */
export function* findDirectory(
  context: FsContext,
  path: string,
): Blocking<{ name: Name; vnode: Vnode; directory: Directory } | Errno> {
  const name = yield* namei(context, path);
  if (typeof name === 'string') return name;
  const { vnode } = name;
  if (!vnode) return 'ENOENT';
  const directory = context.host.fs.useAsDirectory(vnode, name.parent);
  return directory ? { name, vnode, directory } : 'ENOTDIR';
}

function* inspectAfterSleep<Value>(
  lookup: Blocking<Name | Errno>,
  inspect: (vnode: Vnode) => Value,
): Blocking<Value | Errno> {
  const vnode = existingVnode(yield* lookup);
  return typeof vnode === 'string' ? vnode : inspect(vnode);
}

/**
 * Runs a call such as stat, which only inspects a file. These are very common, so only one that sleeps makes a
 * generator.
 */
export function inspectPath<Value>(
  context: FsContext,
  path: string,
  flags: number,
  inspect: (vnode: Vnode) => Value,
): Outcome<Value | Errno> {
  const outcome = startLookup(context, path, flags);
  if (!isFinished(outcome)) return inspectAfterSleep(outcome, inspect);
  const vnode = existingVnode(outcome);
  return typeof vnode === 'string' ? vnode : inspect(vnode);
}
