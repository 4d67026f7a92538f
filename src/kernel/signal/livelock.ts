import { SECOND } from '../../base/units.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { Thread } from '../proc/process.ts';
import type { SignalHost } from './host.ts';
import { willDieOfCpuTime } from './timers.ts';

/** A livelock is declared after this many handlers without progress, once this long has passed for each thread. */
const MAX_HANDLERS = 1000;
const GRACE_NS_PER_THREAD = SECOND;

function* sleepForever(thread: Thread): Blocking<undefined> {
  yield uninterruptibly(thread.signals, 'an end to the signal handlers that take all its time', Priority.Pause);
  return undefined;
}

/**
 * Detects periodic signals that keep the CPU in their handlers for ever. The machine is never idle then, so the run
 * would not end. The thread is put to sleep for good, which turns the livelock into a deadlock that can be reported.
 */
export class LivelockDetector {
  /** The latest count of progress, when it was first seen, and how many handlers have been entered since. */
  private progress = -1;
  private sinceNs = 0;
  private handlers = 0;

  constructor(private readonly host: Pick<SignalHost, 'callouts' | 'machine' | 'table'>) {}

  handlerEntered(thread: Thread): void {
    const { callouts, machine, table } = this.host;
    const { nowNs } = machine.clock;
    if (callouts.progress !== this.progress || callouts.hasOneShot || willDieOfCpuTime(thread.process)) {
      this.progress = callouts.progress;
      this.sinceNs = nowNs;
      this.handlers = 0;
    } else if (++this.handlers >= MAX_HANDLERS && nowNs - this.sinceNs >= GRACE_NS_PER_THREAD * table.threads.size) {
      thread.call = sleepForever(thread);
    }
  }
}
