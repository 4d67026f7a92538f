// Finding the file that an exec runs, which for a script is its interpreter.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, optional } from '../common/syscall.ts';
import { MNT_NOEXEC, MNT_NOSUID } from '../fs/flags.ts';
import { existingVnode, type FsContext, fsCall, namei } from '../fs/namei.ts';
import type { Attributes } from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { Access, type Vnode } from '../fs/vnode.ts';

/** The longest path that can follow `#!`. */
export const MAX_INTERPRETER_LENGTH = 30;
const SET_ID_BITS = 0o6000;

export type Executable = Pick<Attributes, 'mode' | 'uid' | 'gid' | 'interpreter'> & { readonly vnode: Vnode };

/** Returns a plain file on which the caller has these rights, with its vnode held. */
export function* holdPlainFile(context: FsContext, path: string, rights: number): Blocking<Vnode | Errno> {
  const { fs } = context.host;
  const vnode = existingVnode(yield* namei(context, path));
  if (typeof vnode === 'string') return vnode;
  if (vnode.kind !== 'file' || (rights & Access.Execute && vnode.mount.flags & MNT_NOEXEC)) return 'EACCES';
  if (rights & Access.Write && vnode.refusesWrites) return 'EROFS';
  fs.hold(vnode);
  const error = yield* awaited(vnode.operations.access(vnode, rights, context));
  if (error) fs.release(vnode);
  else vnode.useAsFile();
  return error || vnode;
}

/** Returns a file that the caller may run, with its vnode held, and without the set-id bits that its mount forbids. */
function* holdExecutable(context: FsContext, path: string): Blocking<Executable | Errno> {
  const vnode = yield* holdPlainFile(context, path, Access.Execute);
  if (typeof vnode === 'string') return vnode;
  const attributes = yield* awaited(vnode.operations.getattr(vnode, context));
  if (typeof attributes === 'string') {
    context.host.fs.release(vnode);
    return attributes;
  }
  const { mode, uid, gid, interpreter } = attributes;
  return { vnode, mode: vnode.mount.flags & MNT_NOSUID ? mode & ~SET_ID_BITS : mode, uid, gid, interpreter };
}

/** Reads a script's first line, and returns its interpreter held. Only one level of interpretation is allowed. */
function* findInterpreter(context: FsContext, script: Vnode, path: string): Blocking<Executable | Errno> {
  const io = {
    caller: context,
    size: 2 + MAX_INTERPRETER_LENGTH,
    position: { offset: 0 },
    appends: false,
    waits: false,
  };
  const count = yield* script.operations.read(script, io);
  if (typeof count === 'string') return count;
  if (path.length > MAX_INTERPRETER_LENGTH) return 'ENOEXEC';
  const file = yield* holdExecutable(context, path);
  if (typeof file === 'string' || !file.interpreter) return file;
  context.host.fs.release(file.vnode);
  return 'ENOEXEC';
}

/** Returns the file to run, with its vnode held. An empty path gives no file, but still costs a lookup's buffer. */
export function* findExecutable(context: FsContext, path: string): Blocking<Executable | Errno | undefined> {
  const named = yield* holdExecutable(context, path);
  if (typeof named === 'string') return path ? named : undefined;
  if (!named.interpreter) return named;
  const file = yield* findInterpreter(context, named.vnode, named.interpreter);
  context.host.fs.release(named.vnode);
  return file;
}

export const scriptCalls = {
  /** Files hold no bytes, so this says that one begins with `#!` and `newPath`, or without `newPath` that it does not. */
  script: fsCall({ path: arg.text, newPath: optional(arg.text, '') }, function* (context, { path, newPath }) {
    const vnode = yield* holdPlainFile(context, path, context.assumed ? 0 : Access.Write);
    if (typeof vnode === 'string') return vnode;
    // What a file held before boot is no change, so a union must not copy the file up for it.
    const file = context.assumed ? vnode.base : vnode;
    const error = yield* file.operations.setattr(file, { interpreter: newPath }, context);
    context.host.fs.release(vnode);
    return error;
  }),
};
