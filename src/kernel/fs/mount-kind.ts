// What a kind of file system supplies to the mount call.

import { type ArgumentValues, arg, type Errno, type Outcome, optional } from '../common/syscall.ts';
import type { FsContext } from './namei.ts';
import type { Mount, Vnode } from './vnode.ts';

/** The path is the mount point. Each kind gives the others its own meaning, and EINVAL for those that it has no use for. */
export const MOUNT_ARGS = {
  path: arg.text,
  newPath: optional(arg.text, ''),
  size: optional(arg.unsigned, 0),
  values: optional(arg.integers, []),
  /** The kind's own options, as after `mount -o`. */
  options: optional(arg.text, ''),
};
export type MountArguments = ArgumentValues<typeof MOUNT_ARGS> & { readonly flags?: number };

/** Makes the file system that is to cover a directory. It cannot sleep, and what it returns is mounted at once. */
export type MountMaker = (covered: Vnode) => Mount | Errno;

/** Checks the arguments of a mount, and may sleep. It takes nothing, since the maker may never be called. */
export type MountKind<Context = FsContext> = (context: Context, args: MountArguments) => Outcome<MountMaker | Errno>;
