// A descriptor from which a process reads its pending signals, as Linux's signalfd(2) describes it.

import { lowestSignal, sigmask, UNCATCHABLE } from '../common/signals.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, optional, syscallDefiner } from '../common/syscall.ts';
import { type DescriptorContext, openObject } from '../descriptor/calls.ts';
import {
  type Direction,
  type FileObject,
  MSG_WAITALL,
  O_CLOEXEC,
  O_NONBLOCK,
  type OpenFile,
  type Transfer,
} from '../descriptor/file.ts';
import type { Thread } from '../proc/process.ts';
import type { ProcessSignals, SignalWatcher } from '../proc/signal-state.ts';
import { dequeueSignal, pendingFor } from './deliver.ts';
import type { SignalContext, SignalHost } from './post.ts';

/** A read gives a record of this size for each signal. */
export const SIGINFO_BYTES = 128;

type SignalTransfer = Pick<Transfer, 'size' | 'nonBlocking'>;

/** The file holds only a mask. The signals that it gives are those of whichever thread reads or polls it. */
class SignalFile implements FileObject, SignalWatcher {
  private mask = 0;
  /** The processes that have read or polled it, and so tell it of their signals. */
  private readonly watched = new Set<ProcessSignals>();
  /** A sender is announcing a signal, so the running thread is not the one whose signals count. */
  private isAnnouncing = false;

  constructor(
    private readonly host: SignalHost,
    private readonly file: OpenFile,
    private readonly address: number,
  ) {}

  setMask(mask: number): void {
    this.mask = mask & ~UNCATCHABLE;
    if (this.ready('read')) this.announce();
  }

  signalPosted(signal: number): void {
    if (this.mask & sigmask(signal)) this.announce();
  }

  ready(direction: Direction): boolean {
    const thread = this.host.cpu.current;
    return direction === 'read' && (this.isAnnouncing || (thread !== undefined && this.poll(thread) !== 0));
  }

  /** Takes as many of the signals in `wanted` as fit. With `needsAll` it first waits until all of those are pending. */
  read(transfer: SignalTransfer, wanted = -1, needsAll = false): Blocking<number | Errno> {
    return this.file.holdDuring(this.waitAndTake(transfer, wanted, needsAll));
  }

  private *waitAndTake(transfer: SignalTransfer, wanted: number, needsAll: boolean): Blocking<number | Errno> {
    const { host } = this;
    const thread = host.cpu.current as Thread;
    if (transfer.size < SIGINFO_BYTES) return 'EINVAL';
    const pending = (): number => this.poll(thread) & wanted;
    while (pending() === 0 || (needsAll && pending() !== (this.mask & wanted))) {
      if (transfer.nonBlocking) return 'EAGAIN';
      if ((yield interruptibly(this, 'a signal on a signalfd', Priority.Pause)) === 'interrupted') return 'ERESTART';
    }
    let bytes = 0;
    for (; bytes + SIGINFO_BYTES <= transfer.size && pending() !== 0; bytes += SIGINFO_BYTES)
      dequeueSignal(host, thread, lowestSignal(pending() & thread.signals.pending || pending()));
    return host.cpu.copy(bytes);
  }

  write(): Errno {
    return 'EINVAL';
  }

  close(): void {
    for (const signals of this.watched) signals.watchers?.delete(this);
    this.host.structures.signalfd.free(this.address);
  }

  /** Returns the thread's pending signals that are in the mask, and asks to be told of later ones. */
  private poll(thread: Thread): number {
    const { signals } = thread.process;
    signals.watchers ??= new Set();
    signals.watchers.add(this);
    this.watched.add(signals);
    return pendingFor(thread) & this.mask;
  }

  private announce(): void {
    this.host.cpu.wakeup(this);
    this.isAnnouncing = true;
    this.file.notifyWatchers();
    this.isAnnouncing = false;
  }
}

const signalFileCall = syscallDefiner<SignalContext & DescriptorContext>();

export const signalFileCalls = {
  /** Opens a signalfd, or gives the one at `fd` a new mask. Returns its descriptor. */
  signalfd: signalFileCall(
    {
      mask: optional(arg.signalSet, 0),
      fd: optional(arg.descriptor, -1),
      flags: optional(arg.flags({ O_NONBLOCK, O_CLOEXEC })),
    },
    function* (context, { mask, fd, flags }) {
      const { host, process } = context;
      if (fd >= 0) {
        const object = process.files.get(fd)?.file.object;
        if (!(object instanceof SignalFile)) return object ? 'EINVAL' : 'EBADF';
        object.setMask(mask);
        return fd;
      }
      return yield* openObject(context, host.structures.signalfd, { flags }, (file, address) => {
        const object = new SignalFile(host, file, address);
        object.setMask(mask);
        return object;
      });
    },
  ),

  /** This is a read of a signalfd that takes only the signals in `mask`. With MSG_WAITALL it waits for all of them. */
  sigread: signalFileCall(
    {
      fd: arg.descriptor,
      size: arg.unsigned,
      mask: optional(arg.signalSet, 0),
      flags: optional(arg.flags({ MSG_WAITALL })),
    },
    ({ process }, args) => {
      const file = process.files.get(args.fd)?.file;
      if (!(file?.object instanceof SignalFile)) return file ? 'EINVAL' : 'EBADF';
      const needsAll = hasFlag(args, MSG_WAITALL);
      const nonBlocking = !needsAll && hasFlag(file, O_NONBLOCK);
      return file.object.read({ size: args.size, nonBlocking }, args.mask, needsAll);
    },
  ),
};
