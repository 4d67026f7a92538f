import { arg, type Errno, hasFlag, optional } from '../common/syscall.ts';
import { openObject } from '../descriptor/calls.ts';
import { O_CLOEXEC, O_NONBLOCK } from '../descriptor/file.ts';
import { eventCall } from './context.ts';
import { Counter, withCounter } from './counter.ts';
import { ExpirationTimer } from './timer.ts';

/** The time is counted from the machine's start, and not from the call. */
const TFD_TIMER_ABSTIME = 1;

class TimerFile extends Counter {
  protected readonly awaited = 'a timer';
  private readonly timer = new ExpirationTimer(this.host, () => this.changed('read'));

  get count(): number {
    return this.timer.count;
  }

  get setting(): { leftNs: number; intervalNs: number } {
    const { timer } = this;
    const { nowNs } = this.host.machine.clock;
    return { leftNs: (timer.timeOf(timer.count + 1) ?? nowNs) - nowNs, intervalNs: timer.intervalNs };
  }

  set(dueNs: number | undefined, intervalNs: number): TimerFile['setting'] {
    const old = this.setting;
    this.timer.set(dueNs, intervalNs);
    return old;
  }

  write(): Errno {
    return 'EINVAL';
  }

  close(): void {
    this.timer.set(undefined, 0);
    this.host.structures.timerfd.free(this.address);
  }

  protected subtract(most: number): number {
    const taken = Math.min(this.count, most);
    this.timer.take(taken);
    return taken;
  }

  protected wakeTimeFor(least: number): number | undefined {
    return least > 1 ? this.timer.timeOf(least) : undefined;
  }
}

export const timerfdCalls = {
  timerfd: eventCall({ flags: optional(arg.flags({ O_NONBLOCK, O_CLOEXEC })) }, (context, args) => {
    const { host } = context;
    return openObject(context, host.structures.timerfd, args, (file, address) => new TimerFile(host, file, address));
  }),

  /** Returns the timer's old setting. A duration of zero stops the timer. */
  timerfdset: eventCall(
    {
      fd: arg.descriptor,
      durationNs: arg.duration,
      intervalNs: optional(arg.duration, 0),
      flags: optional(arg.flags({ TFD_TIMER_ABSTIME })),
    },
    (context, args) => {
      const fromNs = hasFlag(args, TFD_TIMER_ABSTIME) ? 0 : context.host.machine.clock.nowNs;
      const dueNs = args.durationNs === 0 ? undefined : fromNs + args.durationNs;
      return withCounter(context, args.fd, TimerFile, (timer) => timer.set(dueNs, args.intervalNs));
    },
  ),

  timerfdget: eventCall({ fd: arg.descriptor }, (context, { fd }) =>
    withCounter(context, fd, TimerFile, ({ setting }) => setting),
  ),
};
