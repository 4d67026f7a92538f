// The calls that say what is on the disk.

import { KIB, MIB } from '../../base/units.ts';
import { isPowerOfTwo } from '../../machine/bits.ts';
import type { Result, Syscall } from '../call.ts';
import type { Blocking } from '../sleep.ts';
import { Terminal } from '../tty/terminal.ts';
import { asDirectory, makeVnode } from './directory.ts';
import { DEFAULT_VOLUME } from './file-system.ts';
import { CREATE, existing, namei } from './namei.ts';
import { VNODE_KINDS, type VnodeKind } from './vnode.ts';

export const BLOCK_BYTES = { least: 4 * KIB, most: 64 * KIB };
export const VOLUME_BYTES = { least: MIB, most: 1024 * DEFAULT_VOLUME.bytes };

const isIn = ({ least, most }: typeof BLOCK_BYTES, bytes: number): boolean => bytes >= least && bytes <= most;

export const volumeCalls = {
  /** Mounts a file system of `size` bytes. The value is the size of its blocks. The root must come before any file. */
  mount: {
    needs: ['path'],
    takes: ['size', 'values'],
    *run(thread, { path, size, values: [blockBytes = DEFAULT_VOLUME.blockBytes] }): Blocking<Result> {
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
      if (typeof name === 'string' || !name.vnode) return existing(name);
      const directory = asDirectory(name.vnode, name.parent);
      if (!directory) return 'ENOTDIR';
      if (name.isDot || name.vnode.mount !== name.parent.mount) return 'EBUSY';
      directory.mounted = fs.mount(shape, name.parent);
      return 0;
    },
  },

  /** Starts every delayed write. */
  sync: { run: ({ kernel }) => kernel.fs.buffers.sync() ?? 0 },

  /**
   * Tells what a path stood for before the workload, where that is not a file of unknown size. A symbolic link holds
   * `newPath`. It fails for a name that stands for something already.
   */
  exists: {
    needs: ['path', 'what'],
    takes: ['size', 'mode', 'newPath'],
    words: [...VNODE_KINDS, 'none'],
    outside: true,
    *run(thread, { path, what, size, mode = 0o777, newPath }): Blocking<Result> {
      const name = yield* namei(thread, path, CREATE);
      if (typeof name === 'string') return name;
      if (name.vnode || what === 'none') return name.vnode ? 'EEXIST' : 0;
      if (name.parent.links === 0) return 'ENOENT';
      const vnode = makeVnode(thread, name, what as VnodeKind, true);
      if (!vnode) return 'ENOSPC';
      vnode.mode = mode & 0o7777;
      if (what === 'file') Object.assign(vnode, { size, oldBytes: size });
      else if (what === 'symlink') Object.assign(vnode, { target: newPath, size: newPath.length });
      else if (what === 'terminal') vnode.terminal = new Terminal(thread.kernel);
      return 0;
    },
  },
} satisfies Record<string, Syscall>;
