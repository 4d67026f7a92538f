import { type Blocking, type Cpu, Priority, uninterruptibly } from '../common/sleep.ts';

/**
 * The threads that wait for a frame to be freed, a page to stop being busy, or a write to end. Each event wakes them
 * all.
 */
export class PageWaiters {
  private anyAsleep = false;

  constructor(private readonly cpu: Cpu) {}

  *wait(reason: string): Blocking<void> {
    this.anyAsleep = true;
    yield uninterruptibly(this, reason, Priority.Vm);
  }

  wakeAll(): void {
    if (!this.anyAsleep) return;
    this.anyAsleep = false;
    this.cpu.wakeup(this);
  }
}
