import { O_CLOEXEC, type OpenFile } from './file.ts';

interface Descriptor {
  readonly file: OpenFile;
  readonly closeOnExec: boolean;
}

/** The descriptors of one process. */
export class DescriptorTable {
  private readonly entries = new Map<number, Descriptor>();
  /** No descriptor below this one is free. It is 4.4BSD's fd_freefile. */
  private firstFree = 0;

  get(fd: number): Descriptor | undefined {
    return this.entries.get(fd);
  }

  lowestFree(from = 0): number {
    while (this.entries.has(this.firstFree)) this.firstFree++;
    let fd = Math.max(from, this.firstFree);
    while (this.entries.has(fd)) fd++;
    return fd;
  }

  /** Makes `fd` refer to `file`, closing whatever it referred to before. Returns `fd`. */
  install(fd: number, file: OpenFile, closeOnExec: boolean): number {
    const old = this.entries.get(fd);
    file.references++;
    this.entries.set(fd, { file, closeOnExec });
    old?.file.object.descriptorClosed?.(this);
    old?.file.release();
    return fd;
  }

  /** The descriptor must be open. */
  setCloseOnExec(fd: number, closeOnExec: boolean): void {
    this.entries.set(fd, { ...(this.entries.get(fd) as Descriptor), closeOnExec });
  }

  /** Gives a newly opened file the descriptor `fd`, or the lowest free one if that is negative. */
  add(file: OpenFile, openFlags = 0, fd = -1): number {
    return this.install(fd >= 0 ? fd : this.lowestFree(), file, (openFlags & O_CLOEXEC) !== 0);
  }

  /** Returns whether the descriptor was open. */
  close(fd: number): boolean {
    const old = this.entries.get(fd);
    if (!old) return false;
    this.entries.delete(fd);
    this.firstFree = Math.min(this.firstFree, fd);
    old.file.object.descriptorClosed?.(this);
    old.file.release();
    return true;
  }

  /** The open descriptors from `first` to `last`, by number. */
  between(first: number, last: number): [number, Descriptor][] {
    return [...this.entries].filter(([fd]) => fd >= first && fd <= last);
  }

  closeOnExec(): void {
    for (const [fd, { closeOnExec }] of this.entries) if (closeOnExec) this.close(fd);
  }

  closeAll(): void {
    for (const fd of this.entries.keys()) this.close(fd);
  }

  copy(): DescriptorTable {
    const table = new DescriptorTable();
    for (const [fd, { file, closeOnExec }] of this.entries)
      if (!file.object.closesOnFork) table.install(fd, file, closeOnExec);
    return table;
  }
}
