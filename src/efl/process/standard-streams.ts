// The devices behind the first process's descriptors 0, 1 and 2.

import type { Blocking } from '../../kernel/common/sleep.ts';
import type { Errno } from '../../kernel/common/syscall.ts';
import type { FileObject, Transfer } from '../../kernel/descriptor/file.ts';
import type { CallContext, Subsystems } from '../../kernel/subsystems.ts';

/** No virtual time passes while one of these waits. */
export interface StandardStreams {
  /** Returns the next bytes of the input, or none at its end. */
  read(): Uint8Array;
  /** Writes all the bytes to the output or to the error stream, unless nobody reads that any more. */
  write(descriptor: 1 | 2, bytes: Uint8Array): 'EPIPE' | undefined;
}

const NO_BYTES: Uint8Array = new Uint8Array(0);
const NEWLINE = 10;
const MAX_READ_BYTES = 65_536;

/** The input is empty, and the output is thrown away. */
export const NULL_STREAMS: StandardStreams = { read: () => NO_BYTES, write: () => undefined };

/** Like a terminal, it gives at most a line at a time. So a run does not depend on the pieces in which its input comes. */
export class StandardStream implements FileObject {
  /** The bytes that the next write writes, or that the last read has read. */
  bytes = NO_BYTES;
  private unread = NO_BYTES;

  constructor(
    private readonly host: Subsystems,
    private readonly streams: StandardStreams,
    private readonly descriptor: 0 | 1 | 2,
  ) {}

  read({ size }: Transfer): number | Errno {
    if (this.descriptor !== 0) return 'EBADF';
    const most = Math.min(size, MAX_READ_BYTES);
    const line: number[] = [];
    while (line.length < most && line.at(-1) !== NEWLINE) {
      if (this.unread.length === 0) this.unread = this.streams.read();
      if (this.unread.length === 0) break;
      const length = Math.min(this.unread.indexOf(NEWLINE) + 1 || this.unread.length, most - line.length);
      for (const byte of this.unread.subarray(0, length)) line.push(byte);
      this.unread = this.unread.subarray(length);
    }
    this.bytes = Uint8Array.from(line);
    return this.host.cpu.copy(line.length);
  }

  write({ size }: Transfer): number | Errno {
    if (this.descriptor === 0) return 'EBADF';
    const error = this.streams.write(this.descriptor, this.bytes);
    if (error) this.host.raiseSigpipe();
    return error ?? this.host.cpu.copy(size);
  }

  ready(): boolean {
    return true;
  }

  close(): void {}
}

export function* openStandardStreams({ host, process }: CallContext, streams: StandardStreams): Blocking<void> {
  for (const descriptor of [0, 1, 2] as const) {
    const file = yield* host.fileTable.falloc();
    file.object = new StandardStream(host, streams, descriptor);
    const closing = process.files.replace(descriptor, file, false);
    if (closing) yield* closing;
  }
}
