// A wait for some of an epoll queue's descriptors. The events of the others stay in the queue.

import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { EPOLLERR, EPOLLHUP, EPOLLIN, EPOLLOUT, EPOLLRDHUP, pollFile } from './poll.ts';
import type { EventQueue, FileRegistration, Registration } from './queue.ts';

export interface FileEvent {
  readonly fd: number;
  readonly events: number;
}

interface Lists {
  readonly reads: readonly number[];
  readonly writes: readonly number[];
  readonly hangups: readonly number[];
}

/** The events that the lists name, by descriptor. */
export function listedEvents({ reads, writes, hangups }: Lists): Map<number, number> {
  const listed = new Map<number, number>();
  for (const fd of reads) listed.set(fd, EPOLLIN);
  for (const fd of writes) listed.set(fd, (listed.get(fd) ?? 0) | EPOLLOUT);
  for (const fd of hangups) listed.set(fd, (listed.get(fd) ?? 0) | EPOLLHUP);
  return listed;
}

/** What a registration has to report. An error, or the end of the peer's sending, counts as a hang-up. */
function pendingEvents(registration: FileRegistration): number {
  const { queue, file, interest, isEnabled, isEdgeTriggered } = registration;
  if (!isEnabled || (isEdgeTriggered && !queue.readyList.has(registration))) return 0;
  const events = pollFile(file);
  return (events & interest) | (events & (EPOLLRDHUP | EPOLLERR) ? EPOLLHUP : 0);
}

export class ListedWait {
  constructor(
    private readonly queue: EventQueue,
    private readonly listed: ReadonlyMap<number, number>,
    private readonly needsAll: boolean,
  ) {}

  /** Sleeps until one of the events has come, or all have. Returns false if a signal came first. */
  *sleep(untilNs: number | undefined): Blocking<boolean> {
    const { listeners, host } = this.queue;
    const { listed, needsAll } = this;
    for (;;) {
      const missing = new Set([...listed.keys()].filter((fd) => !this.hasCome(fd)));
      const isOver = (): boolean => (needsAll ? missing.size === 0 : missing.size < listed.size);
      if (isOver() || (untilNs !== undefined && host.machine.clock.nowNs >= untilNs)) return true;
      // Only the source that has changed is polled from another thread. What a signalfd shows depends on who asks.
      const listener = ({ key }: Registration): void => {
        if (missing.has(key as number) && this.hasCome(key as number)) missing.delete(key as number);
        if (isOver()) host.cpu.wakeup(this);
      };
      listeners.add(listener);
      const reason = missing.size === 0 ? 'a timeout' : `an event of descriptor ${[...missing].join(', ')}`;
      const wake = yield interruptibly(this, reason, Priority.Socket, untilNs);
      listeners.delete(listener);
      if (wake === 'interrupted') return false;
    }
  }

  /** Returns up to `most` of the events. Unless it only `peeks`, they count as reported. */
  collect(most: number, peeks: boolean): FileEvent[] {
    const found: FileEvent[] = [];
    for (const [fd, wanted] of this.listed) {
      const events = this.eventsOf(fd);
      if (events === 0 || found.length === most) continue;
      found.push({ fd, events });
      for (const each of peeks ? [] : this.registrations(fd))
        if (pendingEvents(each) & wanted) this.queue.consume(each);
    }
    return found;
  }

  private registrations(fd: number): readonly FileRegistration[] {
    return this.queue.find(fd) as readonly FileRegistration[];
  }

  private eventsOf(fd: number): number {
    return this.registrations(fd).reduce((sum, each) => sum | pendingEvents(each), 0) & (this.listed.get(fd) ?? 0);
  }

  private hasCome(fd: number): boolean {
    return this.needsAll ? this.eventsOf(fd) === this.listed.get(fd) : this.eventsOf(fd) !== 0;
  }
}
