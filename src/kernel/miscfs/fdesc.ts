// The descriptor file system, which is usually mounted on /dev/fd. It shows each process its own descriptors, and to
// open one is to duplicate it.

import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { OpenFile } from '../descriptor/file.ts';
import type { ListedName } from '../fs/listing.ts';
import type { MountKind } from '../fs/mount-kind.ts';
import { OpenVnode } from '../fs/open-vnode.ts';
import { type AttributeChanges, type Attributes, copyAttributes, type FileCaller } from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { Access, type Vnode } from '../fs/vnode.ts';
import {
  allowsAccessOf,
  hasNoArguments,
  numberIn,
  type PseudoContext,
  PseudoMount,
  PseudoVnode,
  ROOT_NUMBER,
} from './pseudo-vnode.ts';

const numberOf = (fd: number): number => ROOT_NUMBER + 1 + fd;
const descriptorsOf = ({ host }: PseudoMount) => host.currentThread.process.files;

class DescriptorVnode extends PseudoVnode {
  constructor(
    mount: PseudoMount,
    private readonly fd: number,
  ) {
    super(mount, 'file', 0o666, numberOf(fd));
  }

  private get file(): OpenFile | undefined {
    return descriptorsOf(this.mount).get(this.fd)?.file;
  }

  private get openVnode(): Vnode | undefined {
    const object = this.file?.object;
    return object instanceof OpenVnode ? object.vnode : undefined;
  }

  /** This is dupfdopen. The new descriptor shares the offset and the flags of the old one. */
  override open(opening: OpenFile): OpenFile | Errno {
    const { file } = this;
    if (!file) return 'EBADF';
    return allowsAccessOf(file, opening) ? file : 'EACCES';
  }

  override access(rights: number): 0 | Errno {
    return rights & Access.Execute ? 'EACCES' : 0;
  }

  /** A directory is shown with no right to search it, as no path can go on through a descriptor. */
  override *getattr(caller: FileCaller): Blocking<Attributes | Errno> {
    const { file, openVnode: vnode } = this;
    if (!vnode) return file ? { ...this.attributes, kind: file.object.kind ?? 'file' } : 'EBADF';
    const found = yield* awaited(vnode.operations.getattr(vnode, caller));
    if (typeof found === 'string' || found.kind !== 'directory') return found;
    return { ...copyAttributes(found), mode: found.mode & ~0o111 };
  }

  /** A duplicate is never truncated. */
  override setattr(changes: AttributeChanges, caller: FileCaller): Outcome<0 | Errno> {
    const { openVnode: vnode } = this;
    if (!vnode || changes.size !== undefined) return 0;
    return vnode.refusesWrites ? 'EROFS' : vnode.operations.setattr(vnode, changes, caller);
  }
}

class FdescRoot extends PseudoVnode {
  constructor(mount: PseudoMount) {
    super(mount, 'directory', 0o555, ROOT_NUMBER);
  }

  override find(name: string): Vnode | undefined | Errno {
    const fd = numberIn(name);
    if (fd === undefined) return undefined;
    return descriptorsOf(this.mount).get(fd) ? this.child(name, () => new DescriptorVnode(this.mount, fd)) : 'EBADF';
  }

  override list(): ListedName[] {
    const fds = descriptorsOf(this.mount)
      .between(0, Number.POSITIVE_INFINITY)
      .map(([fd]) => fd);
    return fds.sort((a, b) => a - b).map((fd) => ({ name: String(fd), number: numberOf(fd), kind: 'file' }));
  }
}

export const fdescKind: MountKind<PseudoContext> = ({ host }, args) =>
  hasNoArguments(args) ? () => new PseudoMount(host, host.structures.fdesc, (mount) => new FdescRoot(mount)) : 'EINVAL';
