// The event queue behind epoll and kqueue. A source tells its registrations when it changes, and they put themselves on
// their queue's ready list. So a wait looks only at that list, however many registrations there are.

import type { Machine } from '../../machine/machine.ts';
import { getOrCreate } from '../common/get-or-create.ts';
import { type Blocking, type Cpu, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { Direction, FileObject, FileWatcher, OpenFile } from '../descriptor/file.ts';
import type { Structures } from '../malloc/structures.ts';
import type { Callouts } from '../time/callouts.ts';
import { EPOLLIN, EPOLLOUT, pollFile } from './poll.ts';

/** What the objects in this folder need from the rest of the kernel. */
export interface EventHost {
  readonly machine: Machine;
  readonly cpu: Cpu;
  readonly structures: Structures;
  readonly callouts: Callouts;
}

/** One source of events in one queue: Linux's epitem, or BSD's knote. */
export abstract class Registration {
  /** It is reported once for each change of its source, and not for as long as the source is ready. */
  isEdgeTriggered = false;
  /** What becomes of it once it has been reported. */
  afterReport: 'stay' | 'disable' | 'delete' = 'stay';
  isEnabled = true;

  /** `key` is what its queue finds it by. Two files that had the same descriptor in turn have the same key. */
  constructor(
    readonly queue: EventQueue,
    readonly key: number | string,
    readonly address: number,
  ) {}

  /** Returns what there is to report now, or zero. */
  abstract poll(): number;
  /** Stops listening to the source. */
  abstract detach(): void;
  /** Clears any state of the source that a report uses up. */
  reported(): void {}
}

export class FileRegistration extends Registration implements FileWatcher {
  interest = 0;
  /** A change of the file goes no further than the first such registration that wakes a thread. */
  isExclusive = false;

  constructor(
    queue: EventQueue,
    key: number | string,
    address: number,
    readonly file: OpenFile,
  ) {
    super(queue, key, address);
    file.watch(this);
  }

  poll(): number {
    return pollFile(this.file) & this.interest;
  }

  detach(): void {
    this.file.watchers?.delete(this);
  }

  fileChanged(direction: Direction | undefined): boolean {
    const { interest } = this;
    const [same, other] = direction === 'write' ? [EPOLLOUT, EPOLLIN] : [EPOLLIN, EPOLLOUT];
    // A change in a direction that it does not watch is no edge, unless that change is a hang-up or an error.
    if (direction && !(interest & same) && (this.poll() & ~other) === 0) {
      this.queue.tellListeners(this);
      return false;
    }
    return this.queue.activate(this);
  }

  fileClosed(): void {
    this.queue.remove(this);
  }
}

export class EventQueue implements FileObject {
  /** The registrations that may have something to report, oldest first. */
  readonly readyList = new Set<Registration>();
  /** These are told whenever a registration may have something new to report. */
  readonly listeners = new Set<(registration: Registration) => void>();
  /** The registrations whose files are queues themselves. */
  readonly nested = new Set<FileRegistration>();
  readonly closesOnFork = this.flavor === 'kqueue';
  private readonly byKey = new Map<number | string, Registration[]>();

  constructor(
    readonly host: EventHost,
    readonly file: OpenFile,
    private readonly address: number,
    readonly flavor: 'epoll' | 'kqueue',
  ) {}

  read(): Errno {
    return 'EINVAL';
  }

  write(): Errno {
    return 'EINVAL';
  }

  ready(direction: Direction): boolean {
    if (direction === 'write') return false;
    for (const registration of this.readyList) {
      if (registration.isEnabled && registration.poll() !== 0) return true;
      this.readyList.delete(registration);
    }
    return false;
  }

  close(): void {
    for (const registration of [...this.byKey.values()].flat()) this.remove(registration);
    this.host.structures.eventqueue.free(this.address);
  }

  find(key: number | string): readonly Registration[] {
    return this.byKey.get(key) ?? [];
  }

  add(registration: Registration): void {
    getOrCreate(this.byKey, registration.key, () => []).push(registration);
    if (registration instanceof FileRegistration && registration.file.object instanceof EventQueue)
      this.nested.add(registration);
  }

  remove(registration: Registration): void {
    const others = this.find(registration.key).filter((each) => each !== registration);
    if (others.length > 0) this.byKey.set(registration.key, others);
    else this.byKey.delete(registration.key);
    this.readyList.delete(registration);
    if (registration instanceof FileRegistration) this.nested.delete(registration);
    registration.detach();
    this.host.structures.knote.free(registration.address);
  }

  /** Puts a registration on the ready list if it has something to report. Returns whether that woke a thread. */
  activate(registration: Registration): boolean {
    const hasEvent = registration.isEnabled && registration.poll() !== 0;
    if (hasEvent) this.readyList.add(registration);
    this.tellListeners(registration);
    if (!hasEvent) return false;
    this.file.notifyWatchers('read');
    return this.host.cpu.wakeupOne(this);
  }

  tellListeners(registration: Registration): void {
    for (const listener of this.listeners) listener(registration);
  }

  /** Does to a registration what a report of it does. One that is level triggered goes to the end of the list. */
  consume(registration: Registration): void {
    this.readyList.delete(registration);
    registration.reported();
    if (registration.afterReport === 'delete') this.remove(registration);
    else if (registration.afterReport === 'disable') registration.isEnabled = false;
    else if (!registration.isEdgeTriggered) this.readyList.add(registration);
  }

  /**
   * Sleeps until there are events, and returns up to `most` of them, each as `describe` gives it. An event wakes one
   * thread, which wakes the next if it leaves any.
   */
  *wait<Event>(
    most: number,
    untilNs: number | undefined,
    describe: (registration: Registration) => Event,
  ): Blocking<Event[] | 'EINTR'> {
    const { cpu, machine } = this.host;
    while (!this.ready('read')) {
      if (untilNs !== undefined && machine.clock.nowNs >= untilNs) return [];
      if ((yield interruptibly(this, 'an event', Priority.Socket, untilNs)) === 'interrupted') return 'EINTR';
    }
    const found: Registration[] = [];
    for (const registration of this.readyList) {
      if (found.length === most) break;
      if (registration.isEnabled && registration.poll() !== 0) found.push(registration);
      else this.readyList.delete(registration);
    }
    const events = found.map(describe);
    for (const registration of found) this.consume(registration);
    if (this.ready('read')) cpu.wakeupOne(this);
    return events;
  }
}
