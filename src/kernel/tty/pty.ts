// The master side of a pseudo-terminal. What it writes is typed at the terminal, and it reads the terminal's output.

import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Direction, OpenFile, Transfer } from '../descriptor/file.ts';
import type { OpenTerminal, Terminal } from './terminal.ts';
import { UNKNOWN } from './termios.ts';

export class PtyMaster implements OpenTerminal {
  readonly isMaster = true;

  constructor(
    readonly terminal: Terminal,
    private readonly file: OpenFile,
    private readonly freeMemory: () => void,
  ) {
    terminal.master = file;
  }

  /**
   * Gives the end of the file once the slave has been closed or revoked, and its output has been read. In packet mode
   * it gives either one byte of status, or a zero byte and then output.
   */
  *read({ size, nonBlocking, waitAll }: Transfer): Blocking<number | Errno> {
    const { terminal } = this;
    const { output } = terminal;
    if (size === 0) return 0;
    const header = terminal.packetStatus === undefined ? 0 : 1;
    const least = waitAll ? Math.max(1, Math.min(size - header, output.highWater)) : 1;
    while (this.readable < least && !this.isAtEnd && !this.hasException()) {
      if (nonBlocking) return 'EAGAIN';
      if (!(yield* this.sleep("a pseudo-terminal's output"))) return 'ERESTART';
    }
    if (this.hasException()) {
      terminal.packetStatus = 0;
      return terminal.host.cpu.copy(1);
    }
    if (this.readable === 0) return 0;
    const taken = Math.min(size - header, this.readable);
    const controls = Math.min(taken, terminal.controlCharacters);
    terminal.controlCharacters -= controls;
    output.add(controls - taken);
    terminal.wakeWriters();
    return terminal.host.cpu.copy(header + taken);
  }

  /** Sleeps while the input queue is full of what a reader could take. */
  *write({ size, nonBlocking, text = '' }: Transfer): Blocking<number | Errno> {
    const { terminal } = this;
    const { input } = terminal.discipline;
    let written = 0;
    while (written < size) {
      if (this.isFull) {
        if (nonBlocking) return written || 'EAGAIN';
        if (!(yield* this.sleep('room in a pseudo-terminal'))) return written || 'ERESTART';
        continue;
      }
      // Once a line has filled the queue, the characters that the workload does not give are all lost alike.
      const isLost = input.room === 0 && written >= text.length;
      const count = isLost ? size - written : Math.min(size - written, Math.max(1, input.room));
      terminal.host.cpu.copy(count);
      terminal.receive(text.slice(written, written + count).padEnd(Math.min(count, input.limit), UNKNOWN));
      written += count;
    }
    return size;
  }

  ready(direction: Direction): boolean {
    return direction === 'write' ? !this.isFull : this.readable > 0 || this.isAtEnd || this.hasException();
  }

  hasException(): boolean {
    return Boolean(this.terminal.packetStatus) && this.terminal.files.size > 0;
  }

  /** The terminal loses its carrier. */
  close(): void {
    this.terminal.master = undefined;
    this.terminal.setCarrier(false);
    this.freeMemory();
  }

  get readable(): number {
    const { output, controlCharacters } = this.terminal;
    return controlCharacters + (output.isStopped ? 0 : output.length);
  }

  private get isAtEnd(): boolean {
    return this.file.closed || (this.terminal.wasOpened && this.terminal.files.size === 0);
  }

  private get isFull(): boolean {
    const { input, canonical } = this.terminal.discipline;
    return input.room === 0 && input.ready(canonical);
  }

  private *sleep(reason: string): Blocking<boolean> {
    return (yield interruptibly(this.file, reason, Priority.Terminal)) !== 'interrupted';
  }
}
