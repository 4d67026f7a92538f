// The calls that say what is on the disk.

import { KIB, MIB } from '../../base/units.ts';
import { isPowerOfTwo } from '../../machine/bits.ts';
import { arg, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from '../proc/thread.ts';
import { Terminal } from '../tty/terminal.ts';
import { asDirectory, makeVnode } from './directory.ts';
import { DEFAULT_VOLUME } from './file-system.ts';
import { CREATE, namei } from './namei.ts';
import { VNODE_KINDS } from './vnode.ts';

export const BLOCK_BYTES = { least: 4 * KIB, most: 64 * KIB };
export const VOLUME_BYTES = { least: MIB, most: 1024 * DEFAULT_VOLUME.bytes };

const isIn = ({ least, most }: typeof BLOCK_BYTES, bytes: number): boolean => bytes >= least && bytes <= most;

export const volumeCalls = {
  /** Mounts a file system of `size` bytes. The value is the size of its blocks. The root must come before any file. */
  mount: defineSyscall({
    args: { path: required(arg.text), size: optional(arg.unsigned, 0), values: optional(arg.integers, []) },
    *run(thread: Thread, { path, size, values: [blockBytes = DEFAULT_VOLUME.blockBytes] }): Blocking<number | Errno> {
      const { fs } = thread.kernel;
      const { ids } = thread.process;
      const shape = { bytes: size || DEFAULT_VOLUME.bytes, blockBytes };
      if (!thread.privileged) return 'EPERM';
      if (!isPowerOfTwo(blockBytes) || !isIn(BLOCK_BYTES, blockBytes) || !isIn(VOLUME_BYTES, shape.bytes))
        return 'EINVAL';
      if (path === '/' && !fs.hasRoot(ids)) {
        fs.rootOf(ids, shape);
        return 0;
      }
      const name = yield* namei(thread, path);
      if (typeof name === 'string') return name;
      if (!name.vnode) return 'ENOENT';
      const directory = asDirectory(name.vnode, name.parent);
      if (!directory) return 'ENOTDIR';
      if (name.isDot || name.vnode.mount !== name.parent.mount) return 'EBUSY';
      directory.mounted = fs.mount(shape, name.parent);
      return 0;
    },
  }),

  /** Starts every delayed write. */
  sync: defineSyscall({
    args: {},
    run: ({ kernel }: Thread) => kernel.fs.buffers.sync() ?? 0,
  }),

  /**
   * Tells what a path stood for before the workload, where that is not a file of unknown size. A symbolic link holds
   * `newPath`. It fails for a name that stands for something already.
   */
  exists: defineSyscall({
    args: {
      path: required(arg.text),
      what: required(arg.oneOf([...VNODE_KINDS, 'none'])),
      size: optional(arg.unsigned, 0),
      mode: optional(arg.mode),
      newPath: optional(arg.text, ''),
    },
    outside: true,
    *run(thread: Thread, { path, what, size, mode = 0o777, newPath }): Blocking<number | Errno> {
      const name = yield* namei(thread, path, CREATE);
      if (typeof name === 'string') return name;
      if (name.vnode || what === 'none') return name.vnode ? 'EEXIST' : 0;
      if (name.parent.links === 0) return 'ENOENT';
      const vnode = makeVnode(thread, name, what, true);
      if (!vnode) return 'ENOSPC';
      vnode.mode = mode & 0o7777;
      if (what === 'file') Object.assign(vnode, { size, oldBytes: size });
      else if (what === 'symlink') Object.assign(vnode, { target: newPath, size: newPath.length });
      else if (what === 'terminal') vnode.terminal = new Terminal(thread.kernel);
      return 0;
    },
  }),
};
