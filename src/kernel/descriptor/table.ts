import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { O_CLOEXEC, type OpenFile } from './file.ts';

interface Descriptor {
  readonly file: OpenFile;
  readonly closeOnExec: boolean;
}

/** What is left of a close whose descriptor is already free. It is undefined unless a file must drain. */
export type Closing = Blocking<0 | Errno> | undefined;

/** Joins two closes. Their errors are lost, as they are in any call but close. */
const inTurn = (first: Closing, second: Closing): Closing =>
  first && second ? both(first, second) : (first ?? second);

function* both(first: Blocking<unknown>, second: Blocking<unknown>): Blocking<0> {
  yield* first;
  yield* second;
  return 0;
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

  /** Makes `fd` refer to `file`. Whatever it referred to before is closed without draining. Returns `fd`. */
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

  /** Frees a descriptor, if it is open. */
  close(fd: number): Closing {
    const old = this.entries.get(fd);
    if (!old) return undefined;
    this.entries.delete(fd);
    this.firstFree = Math.min(this.firstFree, fd);
    old.file.object.descriptorClosed?.(this);
    return old.file.drainAndRelease();
  }

  /** Like `install`, but the file that `fd` referred to may drain. */
  replace(fd: number, file: OpenFile, closeOnExec: boolean): Closing {
    const old = this.entries.get(fd)?.file;
    file.references++;
    this.entries.set(fd, { file, closeOnExec });
    old?.object.descriptorClosed?.(this);
    return old?.drainAndRelease();
  }

  /** The open descriptors from `first` to `last`, by number. */
  between(first: number, last: number): [number, Descriptor][] {
    return [...this.entries].filter(([fd]) => fd >= first && fd <= last);
  }

  closeOnExec(): Closing {
    let closing: Closing;
    for (const [fd, { closeOnExec }] of this.entries) if (closeOnExec) closing = inTurn(closing, this.close(fd));
    return closing;
  }

  closeAll(first = 0, last = Number.POSITIVE_INFINITY): Closing {
    let closing: Closing;
    for (const fd of this.entries.keys()) if (fd >= first && fd <= last) closing = inTurn(closing, this.close(fd));
    return closing;
  }

  copy(): DescriptorTable {
    const table = new DescriptorTable();
    for (const [fd, { file, closeOnExec }] of this.entries)
      if (!file.object.closesOnFork) table.install(fd, file, closeOnExec);
    return table;
  }
}
