import type { Errno } from '../common/errno.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import {
  type FileObject,
  O_APPEND,
  O_RDONLY,
  O_SYNC,
  O_WRONLY,
  type OpenFile,
  type Transfer,
} from '../descriptor/file.ts';
import type { Kernel } from '../kernel.ts';
import type { Thread } from '../proc/thread.ts';
import type { VmObject } from '../vm/object.ts';
import { MOST_FILE_BYTES } from './contents.ts';
import type { Vnode } from './vnode.ts';

/** One opening of a file or a directory, with its offset. It takes over the caller's hold on the vnode. */
export class OpenVnode implements FileObject {
  offset = 0;
  readonly readable: boolean;
  readonly writable: boolean;

  constructor(
    private readonly kernel: Kernel,
    private readonly file: OpenFile,
    readonly vnode: Vnode,
  ) {
    this.readable = !(file.flags & O_WRONLY);
    this.writable = !(file.flags & O_RDONLY) && !vnode.directory;
  }

  /** A file of unknown size is as long as it is read. */
  *read(_thread: Thread, { size, offset }: Transfer): Blocking<number | Errno> {
    if (!this.readable) return 'EBADF';
    const { vnode, kernel } = this;
    const at = offset ?? this.offset;
    if (!vnode.sizeKnown && !vnode.directory) vnode.size = Math.max(vnode.size, at + size);
    const bytes = Math.max(0, Math.min(size, vnode.size - at));
    if (offset === undefined) this.offset += bytes;
    if (bytes > 0) yield* kernel.fs.contents.read(vnode, at, bytes);
    kernel.copy(bytes);
    return bytes;
  }

  *write(_thread: Thread, { size, offset }: Transfer): Blocking<number | Errno> {
    if (!this.writable) return 'EBADF';
    if (size === 0) return 0;
    const { vnode, kernel, file } = this;
    const { contents } = kernel.fs;
    const at = offset ?? (file.flags & O_APPEND ? vnode.size : this.offset);
    if (at + size > MOST_FILE_BYTES) return 'EFBIG';
    const grows = at + size > vnode.size;
    const urgency = file.flags & O_SYNC ? 'sync' : undefined;
    if (offset === undefined) this.offset = at + size;
    const bytes = yield* contents.write(vnode, at, size, urgency);
    if (offset === undefined) this.offset -= size - bytes;
    kernel.copy(bytes);
    if (grows) yield* contents.writeInode(vnode, urgency ?? 'delayed');
    return bytes || 'ENOSPC';
  }

  /** flock. A lock that is changed is given up first. */
  *lock(exclusive: boolean, nonBlocking: boolean): Blocking<number | Errno> {
    const { vnode } = this;
    this.unlock();
    vnode.lockers ??= new Set();
    while (vnode.lockers.size > 0 && (exclusive || vnode.lockedExclusively)) {
      if (nonBlocking) return 'EAGAIN';
      if ((yield interruptibly(vnode, 'a lock on a file', Priority.Lock)) === 'interrupted') return 'ERESTART';
      // Another thread may have closed this file meanwhile, or locked it.
      if (this.file.closed) return 'EBADF';
      this.unlock();
    }
    vnode.lockers.add(this);
    vnode.lockedExclusively = exclusive;
    return 0;
  }

  unlock(): void {
    if (this.vnode.lockers?.delete(this)) this.kernel.cpu.wakeup(this.vnode);
  }

  ready(): boolean {
    return true;
  }

  mapping(): VmObject {
    return this.kernel.fs.objectOf(this.vnode);
  }

  close(): void {
    this.unlock();
    this.kernel.fs.release(this.vnode);
  }
}
