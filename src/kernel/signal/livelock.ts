import { SECOND } from '../../base/units.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { Kernel } from '../kernel.ts';
import type { Thread } from '../proc/thread.ts';
import { cpuTimeIsFatal } from '../time/itimer.ts';

/** How many handlers may run with nothing else getting done, and how long each thread is given to get a turn. */
const PATIENCE_HANDLERS = 1000;
const PATIENCE_NS = SECOND;

function* stall(thread: Thread): Blocking<undefined> {
  yield uninterruptibly(thread.signals, 'an end to the signal handlers that take all its time', Priority.Pause);
  return undefined;
}

/** Finds out when periodic signals keep the CPU in handlers for ever. It is never idle then, so no deadlock shows. */
export class Livelock {
  /** The count of progress, when that was first seen, and the handlers since. */
  private progress = -1;
  private sinceNs = 0;
  private handlers = 0;

  constructor(private readonly kernel: Kernel) {}

  /** Notes that a thread enters a handler. If it will never do anything else, it sleeps for good instead. */
  check(thread: Thread): void {
    const { callouts, machine, table } = this.kernel;
    const { nowNs } = machine.clock;
    if (callouts.progress !== this.progress || callouts.hasOneOff || cpuTimeIsFatal(thread.process)) {
      this.progress = callouts.progress;
      this.sinceNs = nowNs;
      this.handlers = 0;
    } else if (++this.handlers >= PATIENCE_HANDLERS && nowNs - this.sinceNs >= PATIENCE_NS * table.threads.size) {
      thread.call = stall(thread);
    }
  }
}
