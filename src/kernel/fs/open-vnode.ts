import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { O_APPEND, O_RDONLY, O_SYNC, O_WRONLY, type OpenFile, type Transfer } from '../descriptor/file.ts';
import type { MappableFile } from '../vm/mmap.ts';
import type { VmObject } from '../vm/object.ts';
import type { FileSystem } from './file-system.ts';
import type { FileCaller, FileIo } from './operations.ts';
import { awaited } from './outcome.ts';
import type { Vnode } from './vnode.ts';

/** An open file or directory, with its offset. It takes over the opener's hold on the vnode. */
export class OpenVnode implements MappableFile {
  offset = 0;
  readonly readable = !(this.file.flags & O_WRONLY);
  readonly writable = !(this.file.flags & O_RDONLY) && this.vnode.kind !== 'directory';

  constructor(
    private readonly fs: FileSystem,
    private readonly opener: FileCaller,
    readonly file: OpenFile,
    readonly vnode: Vnode,
  ) {}

  /** This is infinite for a file that is as long as it is read. */
  get knownSize(): number {
    return this.vnode.operations.knownSize(this.vnode);
  }

  get hasPages(): boolean {
    return this.vnode.base.mount.hasPages;
  }

  read(transfer: Transfer): Blocking<number | Errno> {
    return this.readable ? this.vnode.operations.read(this.vnode, this.ioFor(transfer)) : awaited<Errno>('EBADF');
  }

  write(transfer: Transfer): Blocking<number | Errno> {
    if (!this.writable || transfer.size === 0) return awaited<number | Errno>(this.writable ? 0 : 'EBADF');
    return this.vnode.operations.write(this.vnode, this.ioFor(transfer));
  }

  ready(): boolean {
    return true;
  }

  vmObject(): VmObject {
    return this.fs.vmObjectOf(this.vnode);
  }

  descriptorClosed(table: object): void {
    this.vnode.lockHolder.recordLocks?.release(table);
  }

  drain(): Blocking<0 | Errno> | undefined {
    return this.writable ? this.vnode.operations.drain?.(this.vnode, this.opener) : undefined;
  }

  close(): void {
    const { flocks, recordLocks } = this.vnode.lockHolder;
    flocks?.release(this);
    recordLocks?.release(this);
    if (this.writable) this.vnode.operations.close?.(this.vnode);
    this.fs.release(this.vnode);
  }

  private ioFor({ size, offset, text, caller = this.opener }: Transfer): FileIo {
    const { flags } = this.file;
    const position = offset === undefined ? this : { offset };
    return {
      caller,
      size,
      text,
      position,
      appends: position === this && (flags & O_APPEND) !== 0,
      waits: (flags & O_SYNC) !== 0,
    };
  }
}
