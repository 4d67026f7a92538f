// Reading from a terminal and writing to it: 4.4BSD's ttread, ttwrite and ttywait.

import { SIG } from '../common/signals.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Transfer } from '../descriptor/file.ts';
import type { Tty } from './tty.ts';

/** How many characters a read without ICANON waits for. */
const minimumFor = ({ discipline: { termios, input } }: Tty, { size, waitAll }: Transfer): number =>
  Math.min(size, input.limit, waitAll ? size : Math.max(1, termios.minimum));

/** When such a read gives up. With VMIN, the timer runs between characters, and without it from the start of the read. */
function deadlineOf({ discipline: { termios, input }, lastInputNs }: Tty, beganNs: number): number | undefined {
  if (termios.minimum === 0) return beganNs + termios.timeNs;
  return termios.timeNs > 0 && input.length > 0 ? Math.max(beganNs, lastInputNs) + termios.timeNs : undefined;
}

export function* ttread(tty: Tty, transfer: Transfer, generation: number): Blocking<number | Errno> {
  const { discipline, host } = tty;
  const { cpu, currentThread: thread, machine } = host;
  const { size, nonBlocking, waitAll } = transfer;
  const beganNs = machine.clock.nowNs;
  while (size > 0 && generation === tty.generation) {
    if (tty.isBackground(thread.process)) {
      const error = yield* tty.awaitForeground(thread, SIG.TTIN);
      if (error) return error;
      continue;
    }
    const { canonical, input } = discipline;
    const untilNs = canonical || waitAll ? undefined : deadlineOf(tty, beganNs);
    const isLate = untilNs !== undefined && machine.clock.nowNs >= untilNs;
    const hasEnough = canonical || nonBlocking || isLate || input.length >= minimumFor(tty, transfer);
    if (input.ready(canonical) && hasEnough) {
      const { text, suspends } = discipline.take(size);
      tty.wakeMaster();
      if (suspends) tty.signalForeground(SIG.TSTP);
      return suspends && !text ? 'ERESTART' : cpu.copy(text.length);
    }
    if (isLate) return 0;
    if (nonBlocking) return 'EAGAIN';
    if ((yield interruptibly(tty, 'input from a terminal', Priority.Terminal, untilNs)) === 'interrupted')
      return 'ERESTART';
  }
  return 0;
}

/** Sleeps until no more than `level` characters wait to be sent. Returns false if a signal came first. */
export function* ttywait(tty: Tty, level = 0, latestNs = Number.POSITIVE_INFINITY): Blocking<boolean> {
  const { output, generation } = tty;
  while (output.length > level && generation === tty.generation && tty.host.machine.clock.nowNs < latestNs) {
    const untilNs = Math.min(output.timeOf(level) ?? latestNs, latestNs);
    const sleep = interruptibly(
      output,
      'its output to be sent',
      Priority.Terminal,
      Number.isFinite(untilNs) ? untilNs : undefined,
    );
    if ((yield sleep) === 'interrupted') return false;
  }
  return true;
}

/** Queues the characters of a write from `from` on, up to the high watermark. Returns where it stopped. */
function enqueue(tty: Tty, { size, text = '' }: Transfer, from: number): number {
  const { output, discipline } = tty;
  const { printer } = discipline;
  if (printer.discarding) return size;
  let at = from;
  while (at < Math.min(size, text.length) && output.room > 0) printer.print(text[at++]);
  // The characters that the workload does not give need no translation.
  const length = at < text.length ? 0 : Math.max(0, Math.min(size - at, output.room));
  tty.send({ length });
  printer.column += length;
  if (at + length > from) printer.noteWrite();
  tty.wakeMaster();
  return at + length;
}

/** Queues all the rest of a write, and after the sleep takes back whatever is still above the high watermark. */
function* feedSteadily(tty: Tty, size: number, written: number): Blocking<number | Errno> {
  const { output, generation } = tty;
  tty.send({ length: size - written });
  yield* ttywait(tty, output.highWater);
  const isHungUp = generation !== tty.generation;
  const excess = Math.min(size - written, Math.max(0, (isHungUp ? output.flushed : output.length) - output.highWater));
  if (!isHungUp) output.add(-excess);
  return size - excess || (isHungUp ? 'EIO' : 'ERESTART');
}

/** If a signal or a hangup cuts the write short, the result is the number of bytes that were queued before it. */
export function* ttwrite(tty: Tty, transfer: Transfer, generation: number): Blocking<number | Errno> {
  const { host, output } = tty;
  const { size, nonBlocking, text = '' } = transfer;
  const isHungUp = (): boolean => generation !== tty.generation;
  const mayStop = tty.discipline.termios.has('TOSTOP') && !isHungUp();
  const error = mayStop ? yield* tty.awaitForeground(host.currentThread, SIG.TTOU) : undefined;
  if (error || isHungUp() || !tty.isConnected) return error ?? 'EIO';
  host.cpu.copy(size);
  tty.noteAnswer();
  let written = 0;
  while (!isHungUp()) {
    written = enqueue(tty, transfer, written);
    if (written === size) return size;
    if (nonBlocking) return written || 'EAGAIN';
    if (output.isFedSteadily && written >= text.length) return yield* feedSteadily(tty, size, written);
    if (!(yield* ttywait(tty, Math.min(output.lowWater, output.highWater - 1)))) return written || 'ERESTART';
  }
  return written || 'EIO';
}
