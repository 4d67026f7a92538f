import { SIG, SIG_IGN, sigmask } from '../common/signals.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { OpenFile } from '../descriptor/file.ts';
import { isOrphaned } from '../proc/groups.ts';
import type { Process, ProcessGroup, Session, Thread } from '../proc/process.ts';
import { pgsignal, psignal, type SignalHost, type SignalObserver } from '../signal/post.ts';
import { LineDiscipline, type LineDriver } from './discipline.ts';
import { OutputQueue } from './output-queue.ts';

export interface TerminalObserver {
  /** A terminal is written to for the first time since some input, which came `latencyNs` ago. */
  answered(latencyNs: number): void;
}

/** What a terminal needs from the rest of the kernel. */
export interface TerminalHost extends SignalHost {
  readonly observer: (SignalObserver & TerminalObserver) | undefined;
  /** The thread that reads or writes, which job control may have to stop. */
  readonly currentThread: Thread;
}

/** The changes of which packet mode tells a master, with the values of TIOCPKT_FLUSHREAD and the rest. */
export const PACKET = { FLUSHREAD: 1, FLUSHWRITE: 2, STOP: 4, START: 8, NOSTOP: 0x10, DOSTOP: 0x20 };

export interface TerminalConfig {
  readonly modes: number;
  /** The size of the input queue, and the high watermark of output. */
  readonly queueSize: number;
  /** The time to send a character. It is infinite for a pseudo-terminal. */
  readonly characterNs: number;
}

/** The state of one terminal, like 4.4BSD's tty structure: its queues, its carrier and its job control. */
export class Tty implements LineDriver {
  readonly discipline: LineDiscipline;
  readonly output: OutputQueue;
  /** The process that made it the controlling terminal of its session. */
  leader: Process | undefined = undefined;
  foreground: ProcessGroup | undefined = undefined;
  /** Rows, columns, and the width and height in pixels. Zero means unknown. */
  windowSize: readonly number[] = [0, 0, 0, 0];
  hasCarrier = true;
  /** Only the superuser may open it again. */
  isExclusive = false;
  /** Counts the hangups. A file that was opened before the latest one no longer works. */
  generation = 0;
  /** The open files that work. */
  readonly files = new Set<OpenFile>();
  /** The file of a pseudo-terminal's master, while that is open. */
  master: OpenFile | undefined = undefined;
  /** The start and stop characters that a master has yet to read. */
  controlCharacters = 0;
  /** In packet mode, the changes that the master has yet to read. Otherwise it is undefined. */
  packetStatus: number | undefined = undefined;
  /** Without job control, the terminal sends no signal, and no process is in the background. */
  hasJobControl = true;
  /** When input last came, and when the oldest input came that no output has followed yet. */
  lastInputNs = 0;
  private unansweredSinceNs: number | undefined = undefined;

  constructor(
    readonly host: TerminalHost,
    private readonly config: TerminalConfig,
  ) {
    this.discipline = new LineDiscipline(this, config.modes, config.queueSize);
    this.output = new OutputQueue(host.machine.clock, config.characterNs, config.queueSize);
  }

  get session(): Session | undefined {
    return this.leader?.group.session;
  }

  get isPseudo(): boolean {
    return this.config.characterNs === Number.POSITIVE_INFINITY;
  }

  get isConnected(): boolean {
    return this.hasCarrier || (!this.isPseudo && this.discipline.termios.has('CLOCAL'));
  }

  receive(text: string): void {
    const { clock } = this.host.machine;
    this.unansweredSinceNs ??= clock.steadyNs;
    this.lastInputNs = clock.nowNs;
    this.discipline.receiveAll(text);
    this.wake();
  }

  noteAnswer(): void {
    const { host, unansweredSinceNs } = this;
    if (unansweredSinceNs !== undefined) host.observer?.answered(host.machine.clock.steadyNs - unansweredSinceNs);
    this.unansweredSinceNs = undefined;
  }

  send({ length }: { readonly length: number }): void {
    this.output.add(length);
    if (!this.isPseudo) this.host.machine.tally.terminalBytes += length;
  }

  sendControl(character: string): void {
    if (this.isPseudo) this.controlCharacters++;
    else this.send(character);
  }

  /** Records a change for packet mode, in place of its opposite. */
  notePacket(change: number, opposite = 0): void {
    if (this.packetStatus === undefined) return;
    this.packetStatus = (this.packetStatus & ~opposite) | change;
    this.wakeMaster();
  }

  inputFlushed(): void {
    this.notePacket(PACKET.FLUSHREAD);
  }

  flushOutput(): void {
    this.output.flush();
    this.notePacket(PACKET.FLUSHWRITE);
    this.setOutputStopped(false);
    this.wakeWriters();
  }

  get isOutputStopped(): boolean {
    return this.output.isStopped;
  }

  setOutputStopped(stopped: boolean): void {
    if (stopped === this.output.isStopped) return;
    this.output.setStopped(stopped);
    this.notePacket(stopped ? PACKET.STOP : PACKET.START, PACKET.STOP | PACKET.START);
    this.wakeWriters();
  }

  signalForeground(signal: number): void {
    if (!this.hasJobControl) return;
    for (const member of this.foreground?.members ?? []) if (this.controls(member)) psignal(this.host, member, signal);
  }

  /** Like ttyinfo, this tells of the load and of the process in the foreground that has had most CPU time. */
  status(): string {
    const { cpu, machine } = this.host;
    const load = `load: ${cpu.load.at(machine.clock.nowNs).toFixed(2)} `;
    const cpuNs = ({ usage }: Process): number => usage.userNs + usage.systemNs;
    const [busiest] = [...(this.foreground?.members ?? [])].sort((a, b) => cpuNs(b) - cpuNs(a));
    if (!busiest) return `${load}no foreground process group\n`;
    const [user, system] = [busiest.usage.userNs, busiest.usage.systemNs].map((ns) => (ns / 1e9).toFixed(2));
    return `${load} cmd: ${busiest.command} ${busiest.pid} ${user}u ${system}s\n`;
  }

  setWindowSize(values: readonly number[]): void {
    const old = this.windowSize;
    this.windowSize = old.map((_, index) => values[index] ?? 0);
    if (old.some((value, index) => value !== this.windowSize[index])) this.signalForeground(SIG.WINCH);
  }

  /** Like ttymodem. A line that loses its carrier is hung up and its session's leader is told, unless it has CLOCAL. */
  setCarrier(hasCarrier: boolean): void {
    const { host, leader, isConnected: wasConnected } = this;
    this.hasCarrier = hasCarrier;
    if (wasConnected && !this.isConnected) {
      this.hangUp();
      if (leader && this.hasJobControl) for (const signal of [SIG.HUP, SIG.CONT]) psignal(host, leader, signal);
    }
    this.wake();
  }

  /** Makes every open file of the terminal stop working. A master may still read what was written. */
  hangUp(): void {
    this.generation++;
    this.unansweredSinceNs = undefined;
    this.isExclusive = false;
    this.discipline.flushInput();
    if (!this.master) this.output.flush();
    this.output.setStopped(false);
    this.wakeWriters();
    this.wake();
    this.files.clear();
  }

  /** Whether it is the controlling terminal of a process. */
  controls({ group: { session }, leftTerminalOf }: Process): boolean {
    return session === this.session && session !== leftTerminalOf;
  }

  isBackground(process: Process): boolean {
    return this.hasJobControl && this.controls(process) && process.group !== this.foreground;
  }

  /** While the caller is in the background, sends `signal` to its group and sleeps. Returns any error for its call. */
  *awaitForeground(thread: Thread, signal: number): Blocking<Errno | undefined> {
    const { process } = thread;
    while (this.isBackground(process)) {
      const ignoredOrBlocked =
        process.signals.actions[signal].handler === SIG_IGN || thread.signals.mask & sigmask(signal);
      if (ignoredOrBlocked) return signal === SIG.TTIN ? 'EIO' : undefined;
      if (isOrphaned(process.group)) return 'EIO';
      pgsignal(this.host, process.group, signal);
      if ((yield interruptibly(this, 'its turn at the terminal', Priority.Terminal)) === 'interrupted')
        return 'ERESTART';
    }
    return undefined;
  }

  /** Wakes those who wait for input, the carrier or their turn. They sleep on the terminal itself. */
  wake(): void {
    this.host.cpu.wakeup(this);
    for (const file of this.files) file.notifyReady();
    this.wakeMaster();
  }

  /** Wakes those who wait for output to leave. They sleep on the output queue. */
  wakeWriters(): void {
    this.host.cpu.wakeup(this.output);
    for (const file of this.files) file.notifyWatchers('write');
  }

  /** A master's readers and writers sleep on its file. */
  wakeMaster(): void {
    if (!this.master) return;
    this.host.cpu.wakeup(this.master);
    this.master.notifyReady();
  }
}
