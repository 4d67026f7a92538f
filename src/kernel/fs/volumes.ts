// The system calls on whole file systems.

import { KIB, MIB } from '../../base/units.ts';
import { isPowerOfTwo } from '../../machine/bits.ts';
import { arg, optional } from '../common/syscall.ts';
import { DEFAULT_VOLUME } from './file-system.ts';
import { findDirectory, fsCall } from './namei.ts';

export const BLOCK_BYTES = { least: 4 * KIB, most: 64 * KIB };
export const VOLUME_BYTES = { least: MIB, most: 1024 * DEFAULT_VOLUME.bytes };

const inRange = ({ least, most }: typeof BLOCK_BYTES, bytes: number): boolean => bytes >= least && bytes <= most;

export const volumeCalls = {
  /** Mounts a file system of `size` bytes. The value is its block size. `/` must be mounted before any path is used. */
  mount: fsCall(
    { path: arg.text, size: optional(arg.unsigned, 0), values: optional(arg.integers, []) },
    function* (context, { path, size, values: [blockBytes = DEFAULT_VOLUME.blockBytes] }) {
      const { fs } = context.host;
      const { namespace } = context.process;
      const shape = { bytes: size || DEFAULT_VOLUME.bytes, blockBytes };
      if (!context.privileged) return 'EPERM';
      if (!isPowerOfTwo(blockBytes) || !inRange(BLOCK_BYTES, blockBytes) || !inRange(VOLUME_BYTES, shape.bytes))
        return 'EINVAL';
      if (path === '/' && !fs.hasRoot(namespace)) {
        fs.ensureRoot(namespace, shape);
        return 0;
      }
      const found = yield* findDirectory(context, path);
      if (typeof found === 'string') return found;
      const { name, vnode, directory } = found;
      if (name.isDot || vnode.mount !== name.parent.mount) return 'EBUSY';
      directory.mounted = fs.mount(shape, name.parent);
      return 0;
    },
  ),

  /** Starts every delayed write, without waiting for any. */
  sync: fsCall({}, ({ host }) => {
    host.fs.buffers.sync();
    return 0;
  }),
};
