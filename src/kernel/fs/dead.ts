// The dead file system, which takes the place of a file that has been taken from its users. Only closing works.

import { KernelPanic } from '../common/panic.ts';
import type { Errno } from '../common/syscall.ts';
import type { FileSystem } from './file-system.ts';
import type { VnodeOperations } from './operations.ts';
import { awaited } from './outcome.ts';
import { Mount, Vnode, type VnodeKind } from './vnode.ts';

const refuse = (error: Errno) => () => error;
const refuseLater = (error: Errno) => () => awaited(error);

/** The errors are those of 4.4BSD's dead_vnops.c. A change of names gets this far only if it raced with an unmounting. */
export const DEAD_CALLS = {
  lookup: refuse('ENOTDIR'),
  create: refuseLater('ENOENT'),
  link: refuseLater('ENOENT'),
  remove: refuseLater('ENOENT'),
  rename: refuseLater('ENOENT'),
  locate: refuse('ENOENT'),
  readlink: refuse('EBADF'),
  readdir: refuse('EBADF'),
  statfs: refuse('EBADF'),
  access: refuse('EBADF'),
  getattr: refuse('EBADF'),
  setattr: refuseLater('EBADF'),
  open: refuse('ENXIO'),
  read: refuseLater('EIO'),
  write: refuseLater('EIO'),
  fsync: () => awaited<0>(0),
  addWhiteout: undefined,
  removeWhiteout: undefined,
  drain: undefined,
  knownSize: () => 0,
} satisfies Partial<VnodeOperations<Vnode>>;

class DeadMount extends Mount {
  readonly root: Vnode;
  override readonly hasPages = false;

  constructor(fs: FileSystem, kind: VnodeKind) {
    super({
      ...DEAD_CALLS,
      createVmObject() {
        throw new KernelPanic('a dead vnode was mapped');
      },
      releaseVmObject() {},
      hasHole: () => false,
      fillHoles: () => awaited(false),
      inactive: (vnode) => fs.discard(vnode),
    });
    this.root = new Vnode(this, kind);
  }
}

/** Exchanges one hold on a vnode for a hold on a dead one. */
export function exchangeForDead(fs: FileSystem, vnode: Vnode): Vnode {
  const dead = fs.hold(new DeadMount(fs, vnode.kind).root);
  fs.release(vnode);
  return dead;
}
