// A terminal as a device: opening it, closing it, and taking it away from its users.

import { isSuperuser } from '../common/credentials.ts';
import { SIG } from '../common/signals.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { type FileObject, O_NONBLOCK, O_RDONLY, O_WRONLY, type OpenFile } from '../descriptor/file.ts';
import type { Device } from '../fs/vnode.ts';
import type { Callout } from '../time/callouts.ts';
import { TTYHOG } from './input-queue.ts';
import { LINE_MODES } from './termios.ts';
import { ttread, ttwrite, ttywait } from './transfer.ts';
import { type TerminalConfig, type TerminalHost, Tty } from './tty.ts';

/** What a descriptor for a terminal, or for the master of a pseudo-terminal, refers to. */
export interface OpenTerminal extends FileObject {
  readonly terminal: Terminal;
  readonly isMaster?: boolean;
  readonly isHungUp?: () => boolean;
}

/** A close gives up on output that does not leave after this long, as in FreeBSD. 4.4BSD would wait for ever. */
const DRAIN_WAIT_NS = 300e9;

const lineConfig = ({ machine }: TerminalHost): TerminalConfig => ({
  modes: LINE_MODES,
  queueSize: TTYHOG,
  characterNs: machine.profile.terminalByteNs,
});

export class Terminal extends Tty implements Device {
  /** Whether the last close, the exit of the session's leader and tcdrain wait until the output has gone. */
  drainsOnClose = true;
  wasOpened = false;
  private writableTimer: Callout | undefined = undefined;

  constructor(host: TerminalHost, config = lineConfig(host)) {
    super(host, config);
  }

  /** An open waits for the carrier, unless it is non-blocking. A pseudo-terminal whose master has gone never gets one. */
  *awaitOpen({ flags }: OpenFile): Blocking<Errno | undefined> {
    if (this.isExclusive && !isSuperuser(this.host.currentThread.process.credentials)) return 'EBUSY';
    if (this.isPseudo && !this.hasCarrier) return 'ENXIO';
    while (!this.isConnected && !(flags & O_NONBLOCK))
      if ((yield interruptibly(this, "a terminal's carrier", Priority.Terminal)) === 'interrupted') return 'ERESTART';
    return undefined;
  }

  open(file: OpenFile): OpenTerminal {
    const { generation, discipline, files } = this;
    const isHungUp = (): boolean => generation !== this.generation;
    const { flags } = file;
    files.add(file);
    this.wasOpened = true;
    return {
      terminal: this,
      isHungUp,
      read: (transfer) => (flags & O_WRONLY ? 'EBADF' : ttread(this, transfer, generation)),
      write: (transfer) => (flags & O_RDONLY ? 'EBADF' : ttwrite(this, transfer, generation)),
      ready: (direction) =>
        isHungUp() || (direction === 'write' ? this.isWritable() : discipline.input.ready(discipline.canonical)),
      drain: () =>
        files.size === 1 && files.has(file) && !(file.flags & O_NONBLOCK) ? this.drain(DRAIN_WAIT_NS) : undefined,
      close: () => {
        if (files.delete(file) && files.size === 0) this.lastClose();
      },
    };
  }

  /** Returns the wait for the output, if there is any to wait for. */
  drain(longestNs = Number.POSITIVE_INFINITY): Blocking<0 | Errno> | undefined {
    return this.drainsOnClose && this.output.length > 0 ? this.awaitDrained(longestNs) : undefined;
  }

  private *awaitDrained(longestNs: number): Blocking<0 | Errno> {
    return (yield* ttywait(this, 0, this.host.machine.clock.nowNs + longestNs)) ? 0 : 'ERESTART';
  }

  /** The session's leader is exiting. The foreground group gets SIGHUP, and the terminal is revoked once it has drained. */
  *endSession(): Blocking<void> {
    const { leader } = this;
    this.signalForeground(SIG.HUP);
    yield* this.drain(DRAIN_WAIT_NS) ?? [];
    if (this.leader === leader) this.revoke();
  }

  /** Takes the terminal away from its session, and from all who have it open. */
  revoke(): void {
    const { session } = this;
    if (session) session.terminal = undefined;
    this.leader = undefined;
    this.foreground = undefined;
    this.hangUp();
  }

  private lastClose(): void {
    this.discipline.flushInput();
    this.isExclusive = false;
    this.setOutputStopped(false);
    this.host.callouts.untimeout(this.writableTimer);
    if (!this.isPseudo) {
      this.output.flush();
      this.windowSize = [0, 0, 0, 0];
      if (this.discipline.termios.has('HUPCL')) this.setCarrier(false);
    }
    this.wakeMaster();
  }

  /** A line has no events as it sends, so a timer tells select when a queue that is too long has gone down. */
  private isWritable(): boolean {
    const { output, host } = this;
    const level = Math.min(output.wakeLevel, output.highWater - 1);
    if (output.length <= level) return true;
    const atNs = output.timeOf(level);
    if (atNs !== undefined && !this.writableTimer?.pending)
      this.writableTimer = host.callouts.timeout(atNs, () => this.wakeWriters());
    return false;
  }
}
