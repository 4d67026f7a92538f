// The signals that time causes: those of a process's three interval timers, and of its limit on CPU time.

import { SECOND } from '../../base/units.ts';
import { SIG, SIG_DFL, sigmask } from '../common/signals.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import { arg, optional } from '../common/syscall.ts';
import type { Process, Thread } from '../proc/process.ts';
import { type IntervalTimer, TIMER_KINDS, type TimerKind } from '../proc/signal-state.ts';
import { psignal, type SignalHost, signalCall } from './post.ts';

/** A process that is past its soft limit gets another SIGXCPU after this much more CPU time. */
const XCPU_GRACE_SECONDS = 5;

/** Reads the clock that a timer of this kind runs on. */
function clockNs({ machine }: SignalHost, { usage }: Process, kind: TimerKind): number {
  if (kind === 'real') return machine.clock.nowNs;
  return kind === 'virtual' ? usage.userNs : usage.userNs + usage.systemNs;
}

/** Moves a periodic timer to its first expiry after `nowNs`. Returns the number of expiries that it passed. */
function advanceTimer(timer: IntervalTimer, nowNs: number): number {
  const expiries = Math.max(0, Math.floor((nowNs - timer.dueNs) / timer.intervalNs) + 1);
  timer.dueNs += expiries * timer.intervalNs;
  return expiries;
}

function expire(host: SignalHost, process: Process, kind: TimerKind, timer: IntervalTimer, signal: number): void {
  psignal(host, process, signal);
  if (timer.intervalNs === 0) process.timers[kind] = undefined;
  else advanceTimer(timer, clockNs(host, process, kind));
}

function armRealTimer(host: SignalHost, process: Process, timer: IntervalTimer, isRepeat: boolean): void {
  const realitexpire = (): void => {
    const { signals } = process;
    const merges = (signals.pending & sigmask(SIG.ALRM)) !== 0;
    expire(host, process, 'real', timer, SIG.ALRM);
    if (timer.intervalNs === 0) return;
    if (signals.disposition(SIG.ALRM) === 'ignore') timer.suspended = 'ignored';
    else if (merges) timer.suspended = 'merged';
    else armRealTimer(host, process, timer, true);
  };
  timer.callout = host.callouts.timeout(timer.dueNs, realitexpire, isRepeat);
}

/**
 * Counts the signals that a suspended real-time timer would have sent, and arms it again. This must be called whenever
 * an action, a mask or the pending set changes, because the timer's next signal may then have an effect.
 */
export function resumeRealTimer(host: SignalHost, process: Process): void {
  const timer = process.timers.real;
  if (!timer?.suspended) return;
  const { counts, machine } = host;
  const { timerResolutionNs } = machine.profile;
  // Expiries that fall within one step of the machine's timer send only one signal.
  const lastStep = Math.floor(machine.clock.nowNs / timerResolutionNs);
  const steps = Math.max(0, lastStep - Math.ceil(timer.dueNs / timerResolutionNs) + 1);
  const signals = Math.min(steps, advanceTimer(timer, lastStep * timerResolutionNs));
  counts.signalsSent += signals;
  if (timer.suspended === 'merged') counts.signalsMerged += signals;
  timer.suspended = undefined;
  armRealTimer(host, process, timer, true);
}

export function stopTimers(host: SignalHost, process: Process): void {
  resumeRealTimer(host, process);
  host.callouts.untimeout(process.timers.real?.callout);
  for (const kind of TIMER_KINDS) process.timers[kind] = undefined;
}

/** At a clock tick, sends the running process the signals that its use of the CPU has made due. */
export function sendCpuTimeSignals(host: SignalHost, process: Process): void {
  const { virtual, prof } = process.timers;
  const cpuNs = clockNs(host, process, 'prof');
  if (virtual && process.usage.userNs >= virtual.dueNs) expire(host, process, 'virtual', virtual, SIG.VTALRM);
  if (prof && cpuNs >= prof.dueNs) expire(host, process, 'prof', prof, SIG.PROF);

  const { soft, hard } = process.limits.cpu;
  if (cpuNs < soft * SECOND) return;
  psignal(host, process, cpuNs >= hard * SECOND ? SIG.KILL : SIG.XCPU);
  process.limits = { ...process.limits, cpu: { soft: Math.min(hard, soft + XCPU_GRACE_SECONDS), hard } };
}

/** Whether a timer or a limit will kill the process if it goes on using the CPU. */
function willDieOfCpuTime({ timers, limits, signals, threads }: Process): boolean {
  const kills = (signal: number): boolean =>
    signals.actions[signal].handler === SIG_DFL && [...threads].some((each) => !(each.signals.mask & sigmask(signal)));
  return (
    Number.isFinite(limits.cpu.hard) ||
    (Number.isFinite(limits.cpu.soft) && kills(SIG.XCPU)) ||
    (timers.virtual !== undefined && kills(SIG.VTALRM)) ||
    (timers.prof !== undefined && kills(SIG.PROF))
  );
}

/** A livelock is declared after this many handlers without progress, once this long has passed for each thread. */
const MAX_HANDLERS = 1000;
const GRACE_NS_PER_THREAD = SECOND;

function* sleepForever(thread: Thread): Blocking<undefined> {
  yield uninterruptibly(thread.signals, 'an end to the signal handlers that take all its time', Priority.Pause);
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

  constructor(private readonly host: SignalHost) {}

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

function readTimer(host: SignalHost, process: Process, kind: TimerKind): { leftNs: number; intervalNs: number } {
  resumeRealTimer(host, process);
  const timer = process.timers[kind];
  if (!timer) return { leftNs: 0, intervalNs: 0 };
  return { leftNs: Math.max(0, timer.dueNs - clockNs(host, process, kind)), intervalNs: timer.intervalNs };
}

export const timerCalls = {
  getitimer: signalCall({ what: optional(arg.oneOf(TIMER_KINDS)) }, ({ host, process }, { what = 'real' }) =>
    readTimer(host, process, what),
  ),

  /** Returns the timer's old value. A duration of zero stops the timer. */
  setitimer: signalCall(
    { durationNs: arg.duration, what: optional(arg.oneOf(TIMER_KINDS)), intervalNs: optional(arg.duration, 0) },
    ({ host, process }, { what: kind = 'real', durationNs, intervalNs }) => {
      const old = readTimer(host, process, kind);
      host.callouts.untimeout(process.timers[kind]?.callout);
      const timer = durationNs ? { dueNs: clockNs(host, process, kind) + durationNs, intervalNs } : undefined;
      process.timers[kind] = timer;
      if (timer && kind === 'real') armRealTimer(host, process, timer, false);
      return old;
    },
  ),
};
