import { LruNode } from '../common/lru.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { O_APPEND, O_RDONLY, O_SYNC, O_WRONLY, type OpenFile, type Transfer } from '../descriptor/file.ts';
import type { MappableFile } from '../vm/mmap.ts';
import type { VmObject } from '../vm/object.ts';
import { exchangeForDead } from './dead.ts';
import type { FileSystem } from './file-system.ts';
import { MNT_SYNCHRONOUS } from './flags.ts';
import type { FileCaller, FileIo } from './operations.ts';
import { awaited } from './outcome.ts';
import type { Vnode, VnodeUser } from './vnode.ts';

const maxFileBytesOf = ({ process, assumed }: FileCaller): number =>
  assumed || !process.limits ? Number.POSITIVE_INFINITY : process.limits.fsize.soft;

/** Raises SIGXFSZ if a caller may not make a file this large, and returns the call's error. */
export function checkSizeLimit(fs: FileSystem, caller: FileCaller, size: number): Errno | undefined {
  if (size <= maxFileBytesOf(caller)) return undefined;
  fs.host.raiseSigxfsz();
  return 'EFBIG';
}

/** An open file or directory, with its offset. It takes over the opener's hold on the vnode. */
export class OpenVnode extends LruNode implements MappableFile, VnodeUser {
  offset = 0;
  /** The tables of the processes that have taken record locks through it, and lose them if it is revoked. */
  lockers: Set<object> | undefined = undefined;
  readonly readable = !(this.file.flags & O_WRONLY);
  readonly writable = !(this.file.flags & O_RDONLY) && this.vnode.kind !== 'directory';

  constructor(
    private readonly fs: FileSystem,
    private readonly opener: FileCaller,
    readonly file: OpenFile,
    public vnode: Vnode,
  ) {
    super();
    fs.openFiles.touch(this);
  }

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
    const io = this.ioFor(transfer);
    const isLimited = Number.isFinite(maxFileBytesOf(io.caller)) && this.vnode.kind === 'file';
    return isLimited ? this.writeWithinLimit(io) : this.vnode.operations.write(this.vnode, io);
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
    this.endUse();
    this.fs.openFiles.remove(this);
    this.fs.release(this.vnode);
  }

  revoke(): void {
    const { vnode } = this;
    this.endUse();
    for (const table of this.lockers ?? []) this.descriptorClosed(table);
    this.vnode = exchangeForDead(this.fs, vnode);
  }

  private endUse(): void {
    const { flocks, recordLocks } = this.vnode.lockHolder;
    flocks?.release(this);
    recordLocks?.release(this);
    if (this.writable) this.vnode.operations.close?.(this.vnode);
  }

  /** As in 4.4BSD, a write that would pass the limit on the size of files is refused whole. */
  private *writeWithinLimit(io: FileIo): Blocking<number | Errno> {
    const attributes = io.appends ? yield* awaited(this.vnode.operations.getattr(this.vnode, io.caller)) : undefined;
    const start = typeof attributes === 'object' ? attributes.size : io.position.offset;
    return checkSizeLimit(this.fs, io.caller, start + io.size) ?? (yield* this.vnode.operations.write(this.vnode, io));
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
      waits: (flags & O_SYNC) !== 0 || (this.vnode.mount.flags & MNT_SYNCHRONOUS) !== 0,
    };
  }
}
