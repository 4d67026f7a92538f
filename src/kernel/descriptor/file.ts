// Open files, and the system-wide table that counts them.

import type { Caller } from '../common/credentials.ts';
import { SIG } from '../common/signals.ts';
import type { Blocking, Cpu } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { Structures } from '../malloc/structures.ts';

export const O_NONBLOCK = 1;
export const O_ASYNC = 2;
/** Unlike the other flags, this one belongs to a descriptor and not to the open file. */
export const O_CLOEXEC = 4;
export const O_APPEND = 8;
export const O_SYNC = 0x10;
export const OPEN_FLAGS = { O_NONBLOCK, O_ASYNC, O_CLOEXEC, O_APPEND, O_SYNC };
export const O_RDONLY = 0x20;
export const O_WRONLY = 0x40;
export const O_RDWR = 0x80;

/** Transfer the whole size, sleeping for it even if the file is non-blocking. */
export const MSG_WAITALL = 1;
export const MSG_DONTWAIT = 2;

export type Direction = 'read' | 'write';

/** One read or write, like 4.4BSD's uio. */
export interface Transfer {
  readonly size: number;
  /** Fail with EAGAIN instead of sleeping. */
  readonly nonBlocking: boolean;
  /** A read goes on until it has `size` bytes or meets the end of the file. */
  readonly waitAll: boolean;
  /** Where in a file to begin. If it is given, the open file's own offset is neither used nor changed. */
  readonly offset: number | undefined;
  /** The time at which a read from a socket gives up. */
  readonly untilNs: number | undefined;
  /** Who writes to a file, which decides whether the reserve and the quotas apply. By default it is the opener. */
  readonly caller?: Caller;
  /** What is written to a file, if the workload says. */
  readonly text?: string;
}

/** Something that a descriptor can refer to, like 4.4BSD's fileops. A transfer returns the number of bytes. */
export interface FileObject {
  read(transfer: Transfer): Outcome<number | Errno>;
  write(transfer: Transfer): Outcome<number | Errno>;
  /** Whether a transfer would return without waiting. */
  ready(direction: Direction): boolean;
  /**
   * The part of the last close that may sleep, such as the wait for a terminal's output or for a server. It returns
   * undefined if there is nothing to wait for. `close` follows, whatever the result, and only the close call reports an
   * error. A file that is dropped from a socket's buffer is closed without this, since nobody may sleep there.
   */
  drain?(): Blocking<0 | Errno> | undefined;
  /** Whether select finds an exceptional condition. The object notifies its file's watchers when one arises. */
  hasException?(): boolean;
  close(): void;
  /** Is called when the open file loses a reference that is not its last. */
  lostReference?(): void;
  /** One of its descriptors has been closed in this table, which may not have been the last. */
  descriptorClosed?(table: object): void;
  /** A FIFO that is open both ways has an object for each. */
  readonly ends?: Readonly<Record<Direction, FileObject>>;
  /** The kind of file that fstat reports, for an object that has no vnode. */
  readonly kind?: 'fifo' | 'socket';
  /** A child of fork does not inherit it. */
  readonly closesOnFork?: boolean;
}

/** The interest that an event queue, or a thread in select, takes in an open file. */
export interface FileWatcher {
  /** Once one such watcher has woken a thread, the others like it are not told of that change. */
  readonly isExclusive: boolean;
  /** Returns whether it woke a thread. */
  fileChanged(direction: Direction | undefined): boolean;
  fileClosed(): void;
}

/** A device that is always ready, and reads or writes any number of bytes in no time. */
const IDEAL_DEVICE: FileObject = {
  read: ({ size }) => size,
  write: ({ size }) => size,
  ready: () => true,
  close() {},
};

/** An entry of the file table. Descriptors that come from dup or fork share one, and with it its flags. */
export class OpenFile {
  references = 0;
  /** The process that gets SIGIO and SIGURG, or the group if it is negative, and the function that sends the signal there. */
  owner = 0;
  signalOwner: ((signal: number) => void) | undefined = undefined;
  /** The registrations in event queues, and the threads that sleep in select on this file. */
  watchers: Set<FileWatcher> | undefined = undefined;
  object = IDEAL_DEVICE;

  constructor(
    private readonly table: FileTable,
    readonly address: number,
    public flags: number,
  ) {}

  /** Whether its last descriptor has been closed. That can happen while another thread sleeps in a call on the file. */
  get closed(): boolean {
    return this.references === 0;
  }

  watch(watcher: FileWatcher): void {
    this.watchers ??= new Set();
    this.watchers.add(watcher);
  }

  /** Tells the watchers and sends SIGIO. A socket or a terminal calls this when a transfer may be possible. */
  notifyReady(direction?: Direction): void {
    this.notifyWatchers(direction);
    if (this.flags & O_ASYNC) this.signalOwner?.(SIG.IO);
  }

  /** Tells the event queues and the threads in select of a change, in one direction or in either. */
  notifyWatchers(direction?: Direction): void {
    let isTaken = false;
    if (this.watchers)
      for (const watcher of this.watchers)
        if (!(isTaken && watcher.isExclusive) && watcher.fileChanged(direction)) isTaken ||= watcher.isExclusive;
  }

  /** Keeps the file open during a call, since another thread may close its descriptor while this one sleeps. */
  *holdDuring<Value>(call: Blocking<Value>): Blocking<Value> {
    this.references++;
    const result = yield* call;
    const closing = this.drainAndRelease();
    if (closing) yield* closing;
    return result;
  }

  /** Drops one reference. If it is the last and the file must drain, the caller must run the close that is returned. */
  drainAndRelease(): Blocking<0 | Errno> | undefined {
    const draining = this.references === 1 ? this.object.drain?.() : undefined;
    if (draining) return this.releaseAfter(draining);
    this.release();
    return undefined;
  }

  /** The descriptor is gone by now, so an interrupted close cannot be made again. */
  private *releaseAfter(draining: Blocking<0 | Errno>): Blocking<0 | Errno> {
    const result = yield* draining;
    this.release();
    return result === 'ERESTART' ? 'EINTR' : result;
  }

  /** Drops one reference without sleeping, and closes the file with the last. */
  release(): void {
    if (--this.references > 0) this.object.lostReference?.();
    else this.table.close(this);
  }
}

export class FileTable {
  openFiles = 0;
  private readonly closing: OpenFile[] = [];

  constructor(readonly host: { readonly cpu: Cpu; readonly structures: Structures }) {}

  hasRoomFor(files: number): boolean {
    return this.openFiles + files <= this.host.structures.maxFiles;
  }

  /** Makes an open file that has no descriptor yet. It refers to the ideal device until it is given an object. */
  *falloc(flags = 0): Blocking<OpenFile> {
    const address = yield* this.host.structures.file.allocate();
    this.openFiles++;
    return new OpenFile(this, address, flags & ~O_CLOEXEC);
  }

  /** Closing a socket closes the files in its buffer. Those wait their turn, since such a chain can be of any length. */
  close(first: OpenFile): void {
    if (this.closing.push(first) > 1) return;
    for (const file of this.closing) {
      if (file.watchers) for (const watcher of file.watchers) watcher.fileClosed();
      file.object.close();
      this.free(file);
    }
    this.closing.length = 0;
  }

  free(file: OpenFile): void {
    this.openFiles--;
    this.host.structures.file.free(file.address);
  }
}
