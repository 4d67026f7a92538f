import { Ipl } from '../../machine/interrupts.ts';
import type { Errno } from '../common/errno.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { type FileObject, O_RDONLY, O_WRONLY, type OpenFile, type Transfer } from '../descriptor/file.ts';
import type { Kernel } from '../kernel.ts';
import { isOrphaned, type ProcessGroup, type Session } from '../proc/groups.ts';
import type { Process } from '../proc/process.ts';
import type { Thread } from '../proc/thread.ts';
import { pgsignal, psignal } from '../signal/post.ts';
import { SIG, SIG_IGN, sigmask } from '../signal/signals.ts';
import { TypedInput } from './input.ts';

/** Input is read by the line; the special characters send signals; a write from the background stops the writer. */
export const MODES = { ICANON: 1, ISIG: 2, TOSTOP: 4 };
const SIGNAL_KEYS = { intr: SIG.INT, quit: SIG.QUIT, susp: SIG.TSTP };
/** What a user can do. `line` and `keys` come with a number of characters, and a line's last one is its newline. */
export const TYPED = ['line', 'keys', 'erase', 'kill', 'eof', 'intr', 'quit', 'susp', 'hangup'] as const;
export type Typed = (typeof TYPED)[number];
/** A writer sleeps while more than this waits to be sent. */
const HIGH_WATER_BYTES = 1024;

/** A terminal line, and the job control that goes with it. */
export class Terminal {
  modes = MODES.ICANON | MODES.ISIG;
  /** The process that made it the controlling terminal of its session. */
  leader: Process | undefined = undefined;
  foreground: ProcessGroup | undefined = undefined;
  private readonly input = new TypedInput();
  private readonly files = new Set<OpenFile>();
  /** Counts the hangups. An opening from before the latest is dead. */
  private connection = 0;
  private drainedNs = 0;
  /** When the input came that no output has answered yet. */
  private askedNs: number | undefined = undefined;

  constructor(private readonly kernel: Kernel) {}

  get session(): Session | undefined {
    return this.leader?.group.session;
  }

  open(file: OpenFile): FileObject {
    const { connection } = this;
    const dead = (): boolean => connection !== this.connection;
    const { flags } = file;
    this.files.add(file);
    return {
      terminal: this,
      read: (thread, transfer) => (flags & O_WRONLY ? 'EBADF' : this.read(thread, transfer, dead)),
      write: (thread, transfer) => (flags & O_RDONLY ? 'EBADF' : this.write(thread, transfer, dead)),
      ready: (direction) => direction === 'write' || dead() || this.input.ready(this.byLine),
      close: () => {
        this.files.delete(file);
        if (this.files.size === 0) this.input.flush();
      },
    };
  }

  /** The user does something after `delayNs`, which comes as an interrupt. */
  expect(typed: Typed, characters: number, delayNs: number): void {
    const interruptAfter = this.kernel.callouts.interrupt(Ipl.Terminal, () => {
      this.receive(typed, characters);
      this.changed();
    });
    interruptAfter(delayNs);
  }

  setModes(modes: number): void {
    this.modes = modes;
    this.changed();
  }

  setForeground(group: ProcessGroup): void {
    this.foreground = group;
    this.kernel.cpu.wakeup(this);
  }

  /** The controlling process has ended: the foreground is hung up, and the session loses the terminal. */
  revoke(): void {
    const { foreground, session } = this;
    if (foreground) pgsignal(foreground, SIG.HUP);
    if (session) session.terminal = undefined;
    this.leader = undefined;
    this.foreground = undefined;
    this.disconnect();
    this.changed();
  }

  /** Stops a caller that is in the background with `signal`, until it no longer is. Gives an error if it is to fail. */
  *awaitForeground(thread: Thread, signal: number): Blocking<Errno | undefined> {
    const { process } = thread;
    while (this.isBackground(process)) {
      const deaf = process.signals.actions[signal].handler === SIG_IGN || thread.signals.mask & sigmask(signal);
      if (deaf) return signal === SIG.TTIN ? 'EIO' : undefined;
      if (isOrphaned(process.group)) return 'EIO';
      pgsignal(process.group, signal);
      if ((yield interruptibly(this, 'its turn at the terminal', Priority.Terminal)) === 'interrupted')
        return 'ERESTART';
    }
    return undefined;
  }

  private get byLine(): boolean {
    return (this.modes & MODES.ICANON) !== 0;
  }

  private isBackground({ group }: Process): boolean {
    return group.session.terminal === this && group !== this.foreground;
  }

  private *read(thread: Thread, { size, nonBlocking }: Transfer, dead: () => boolean): Blocking<number | Errno> {
    while (size > 0 && !dead()) {
      if (this.isBackground(thread.process)) {
        const refusal = yield* this.awaitForeground(thread, SIG.TTIN);
        if (refusal) return refusal;
      } else if (this.input.ready(this.byLine)) return this.kernel.copy(this.input.take(size, this.byLine));
      else if (nonBlocking) return 'EAGAIN';
      else if ((yield interruptibly(this, 'input from a terminal', Priority.Terminal)) === 'interrupted')
        return 'ERESTART';
    }
    return 0;
  }

  /** What was queued before a signal or a hangup is the result. */
  private *write(thread: Thread, { size, nonBlocking }: Transfer, dead: () => boolean): Blocking<number | Errno> {
    const { kernel } = this;
    const { clock, profile } = kernel.machine;
    const refusal = this.modes & MODES.TOSTOP ? yield* this.awaitForeground(thread, SIG.TTOU) : undefined;
    if (refusal || dead()) return refusal ?? 'EIO';
    const backlogNs = HIGH_WATER_BYTES * profile.terminalByteNs;
    kernel.copy(size);
    if (this.askedNs !== undefined) kernel.observer?.answered(clock.nowNs - this.askedNs);
    this.askedNs = undefined;
    this.drainedNs = Math.max(this.drainedNs, clock.nowNs) + size * profile.terminalByteNs;
    const untilNs = this.drainedNs - backlogNs;
    if (untilNs <= clock.nowNs || size === 0) return size;
    if (!nonBlocking) yield interruptibly(this.files, 'its output to be sent', Priority.Terminal, untilNs);
    const left = Math.min(size, Math.max(0, Math.ceil((untilNs - clock.nowNs) / profile.terminalByteNs)));
    if (dead()) return size - left || 'EIO';
    this.drainedNs -= left * profile.terminalByteNs;
    return size - left || (nonBlocking ? 'EAGAIN' : 'ERESTART');
  }

  /** ttyinput. A special character that the modes give no meaning is an ordinary one. */
  private receive(typed: Typed, characters: number): void {
    const { input, leader, foreground } = this;
    this.askedNs ??= this.kernel.machine.clock.nowNs;
    if (typed === 'hangup') {
      this.disconnect();
      if (leader) for (const signal of [SIG.HUP, SIG.CONT]) psignal(leader, signal);
    } else if (typed === 'line' || typed === 'keys') input.add(characters, typed === 'line');
    else if (typed === 'erase' || typed === 'kill' || typed === 'eof') {
      if (this.byLine) input[typed]();
      else input.add(1, false);
    } else if (this.modes & MODES.ISIG) {
      input.flush();
      if (foreground) pgsignal(foreground, SIGNAL_KEYS[typed]);
    } else input.add(1, false);
  }

  private disconnect(): void {
    this.connection++;
    this.askedNs = undefined;
    this.input.flush();
    this.drainedNs = 0;
    this.kernel.cpu.wakeup(this.files);
  }

  private changed(): void {
    this.kernel.cpu.wakeup(this);
    for (const file of this.files) file.becameReady();
  }
}
