// The kinds of registration in a kqueue, one for each filter.

import type { DescriptorTable } from '../descriptor/table.ts';
import type { Process } from '../proc/process.ts';
import { FileRegistration, Registration } from './queue.ts';
import { ExpirationTimer } from './timer.ts';

/** Unlike epoll's, this registration ends with its descriptor, even if the file stays open. */
export class DescriptorNote extends FileRegistration {
  fd = -1;
  files: DescriptorTable | undefined = undefined;

  get isStale(): boolean {
    return this.files?.get(this.fd)?.file !== this.file;
  }

  override poll(): number {
    return this.isStale ? 0 : super.poll();
  }
}

export class TimerNote extends Registration {
  readonly timer = new ExpirationTimer(this.queue.host, () => this.queue.activate(this));

  poll(): number {
    return this.timer.count;
  }

  detach(): void {
    this.timer.set(undefined, 0);
  }

  override reported(): void {
    this.timer.take(this.timer.count);
  }
}

export class UserNote extends Registration {
  isTriggered = false;

  poll(): number {
    return Number(this.isTriggered);
  }

  detach(): void {}

  override reported(): void {
    if (this.isEdgeTriggered) this.isTriggered = false;
  }
}

/** Reports the exit of a process, as NOTE_EXIT does. */
export class ProcessNote extends Registration {
  private process: Process | undefined = undefined;

  watch(process: Process): this {
    this.process = process;
    process.exitWatchers ??= new Set();
    process.exitWatchers.add(this);
    return this;
  }

  notifyWatchers(): void {
    this.queue.activate(this);
  }

  poll(): number {
    return Number(this.process?.zombie);
  }

  detach(): void {
    this.process?.exitWatchers?.delete(this);
  }
}

/** Counts how often a signal is sent to a process, even if that ignores it. */
export class SignalNote extends Registration {
  private process: Process | undefined = undefined;
  private signal = 0;
  private count = 0;

  watch(process: Process, signal: number): this {
    this.process = process;
    this.signal = signal;
    process.signals.watchers ??= new Set();
    process.signals.watchers.add(this);
    return this;
  }

  signalPosted(signal: number): void {
    if (signal !== this.signal) return;
    this.count++;
    this.queue.activate(this);
  }

  poll(): number {
    return this.count;
  }

  detach(): void {
    this.process?.signals.watchers?.delete(this);
  }

  override reported(): void {
    this.count = 0;
  }
}
