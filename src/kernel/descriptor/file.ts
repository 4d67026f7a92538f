import type { Errno } from '../common/errno.ts';
import type { Outcome } from '../common/syscall.ts';
import type { Kernel } from '../kernel.ts';
import type { Namespace } from '../proc/table.ts';
import type { Thread } from '../proc/thread.ts';
import { pgsignal, psignal } from '../signal/post.ts';
import { SIG } from '../signal/signals.ts';
import type { Terminal } from '../tty/terminal.ts';
import type { VmObject } from '../vm/object.ts';

export const O_NONBLOCK = 1;
export const O_ASYNC = 2;
/** Of the descriptor, not of the open file. */
export const O_CLOEXEC = 4;
export const O_APPEND = 8;
export const O_SYNC = 0x10;
export const OPEN_FLAGS = { O_NONBLOCK, O_ASYNC, O_CLOEXEC, O_APPEND, O_SYNC };
export const O_RDONLY = 0x20;
export const O_WRONLY = 0x40;
export const O_RDWR = 0x80;

export type Direction = 'read' | 'write';

export interface Transfer {
  readonly size: number;
  /** Fail with EAGAIN rather than sleep. */
  readonly nonBlocking: boolean;
  /** A read goes on until it has all of `size`, or meets the end. */
  readonly all: boolean;
  /** In a file: where to begin, leaving the file's own offset alone. */
  readonly offset: number | undefined;
  /** On a socket: where a datagram goes, and when a read gives up. */
  readonly address: string;
  readonly untilNs: number | undefined;
}

/** What a descriptor can refer to: 4.4BSD's fileops. */
export interface FileObject {
  read(thread: Thread, transfer: Transfer): Outcome<number | Errno>;
  write(thread: Thread, transfer: Transfer): Outcome<number | Errno>;
  /** Whether a transfer would do something other than wait. */
  ready(direction: Direction): boolean;
  close(): void;
  /** For one that can be mapped: what its opening allows, and the object to map. */
  readonly readable?: boolean;
  readonly writable?: boolean;
  mapping?(): VmObject;
  readonly terminal?: Terminal;
}

/** An entry of the file table. Descriptors that come from dup or fork share one, and with it its flags. */
export class OpenFile {
  references = 0;
  flags = 0;
  /** Who gets SIGIO: a process, or a group if negative. */
  owner = 0;
  /** The threads that sleep in select on this file. */
  readonly selecting = new Set<Thread>();
  object!: FileObject;

  constructor(
    private readonly kernel: Kernel,
    private readonly ids: Namespace,
    private readonly address: number,
  ) {
    kernel.openFiles++;
  }

  /** Its last descriptor has gone, as can happen while another thread sleeps in a call on it. */
  get closed(): boolean {
    return this.references === 0;
  }

  /** The object says that a transfer may now be possible. */
  becameReady(): void {
    const { cpu } = this.kernel;
    const { processes, groups } = this.ids;
    if (this.selecting.size > 0) for (const thread of this.selecting) cpu.wakeup(thread);
    if (!(this.flags & O_ASYNC)) return;
    const [process, group] = [processes.get(this.owner), groups.get(-this.owner)];
    if (process) psignal(process, SIG.IO);
    else if (group) pgsignal(group, SIG.IO);
  }

  release(): void {
    if (--this.references > 0) return;
    this.object.close();
    this.discard();
  }

  /** Frees the entry, which has no object or no longer needs it. */
  discard(): void {
    this.kernel.openFiles--;
    this.kernel.structures.file.give(this.address);
  }
}

/** A device or socket of the world outside the workload. It gives and takes whatever is asked. */
export function outside(): FileObject {
  return { read: (_thread, { size }) => size, write: (_thread, { size }) => size, ready: () => true, close() {} };
}
