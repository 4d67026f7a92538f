// The three interval timers of a process, and its limit on CPU time.

import { SECOND } from '../../units.ts';
import type { Syscall } from '../call.ts';
import type { Process } from '../proc/process.ts';
import { psignal } from '../signal/post.ts';
import { SIG, SIG_DFL, sigmask } from '../signal/signals.ts';
import type { Callout } from './callouts.ts';

const KINDS = ['real', 'virtual', 'prof'] as const;
type TimerKind = (typeof KINDS)[number];
/** Past its soft limit, a process is warned again after this much more CPU time. */
const XCPU_GRACE_SECONDS = 5;

export interface IntervalTimer {
  /** When it expires, on its own clock: virtual time, user time, or user and system time. */
  dueNs: number;
  readonly intervalNs: number;
  callout?: Callout;
}

export type IntervalTimers = Partial<Record<TimerKind, IntervalTimer>>;

function timeOn(kind: TimerKind, { kernel, usage }: Process): number {
  if (kind === 'real') return kernel.machine.clock.nowNs;
  return kind === 'virtual' ? usage.userNs : usage.userNs + usage.systemNs;
}

/** Sends the timer's signal, and moves it on to its next beat that lies in the future. */
function expire(process: Process, kind: TimerKind, timer: IntervalTimer, signal: number): void {
  psignal(process, signal);
  if (timer.intervalNs === 0) process.timers[kind] = undefined;
  else timer.dueNs += timer.intervalNs * (Math.floor((timeOn(kind, process) - timer.dueNs) / timer.intervalNs) + 1);
}

function armReal(process: Process, timer: IntervalTimer, again: boolean): void {
  const realitexpire = (): void => {
    expire(process, 'real', timer, SIG.ALRM);
    if (timer.intervalNs > 0) armReal(process, timer, true);
  };
  timer.callout = process.kernel.callouts.timeout(timer.dueNs, realitexpire, again);
}

export function stopTimers(process: Process): void {
  process.kernel.callouts.untimeout(process.timers.real?.callout);
  for (const kind of KINDS) process.timers[kind] = undefined;
}

/** The running process's share of a clock tick. */
export function checkCpuTime(process: Process): void {
  const { virtual, prof } = process.timers;
  const cpuNs = timeOn('prof', process);
  if (virtual && process.usage.userNs >= virtual.dueNs) expire(process, 'virtual', virtual, SIG.VTALRM);
  if (prof && cpuNs >= prof.dueNs) expire(process, 'prof', prof, SIG.PROF);

  const { soft, hard } = process.limits.cpu;
  if (cpuNs < soft * SECOND) return;
  psignal(process, cpuNs >= hard * SECOND ? SIG.KILL : SIG.XCPU);
  process.limits = { ...process.limits, cpu: { soft: Math.min(hard, soft + XCPU_GRACE_SECONDS), hard } };
}

/** Whether using the CPU for long enough will end the process, by a timer or by its limit. */
export function cpuTimeIsFatal({ timers, limits, signals, threads }: Process): boolean {
  const kills = (signal: number): boolean =>
    signals.actions[signal].handler === SIG_DFL && [...threads].some((each) => !(each.signals.mask & sigmask(signal)));
  return (
    Number.isFinite(limits.cpu.hard) ||
    (Number.isFinite(limits.cpu.soft) && kills(SIG.XCPU)) ||
    (timers.virtual !== undefined && kills(SIG.VTALRM)) ||
    (timers.prof !== undefined && kills(SIG.PROF))
  );
}

function timerValue(process: Process, kind: TimerKind): { leftNs: number; intervalNs: number } {
  const timer = process.timers[kind];
  return { leftNs: timer ? Math.max(0, timer.dueNs - timeOn(kind, process)) : 0, intervalNs: timer?.intervalNs ?? 0 };
}

export const timerCalls = {
  getitimer: {
    takes: ['what'],
    words: KINDS,
    run: ({ process }, { what }) => timerValue(process, (what || 'real') as TimerKind),
  },

  /** Gives the timer's old value. A duration of zero stops it. */
  setitimer: {
    needs: ['durationNs'],
    takes: ['what', 'intervalNs'],
    words: KINDS,
    run({ process }, { what, durationNs, intervalNs }) {
      const kind = (what || 'real') as TimerKind;
      const old = timerValue(process, kind);
      process.kernel.callouts.untimeout(process.timers[kind]?.callout);
      const timer = durationNs ? { dueNs: timeOn(kind, process) + durationNs, intervalNs } : undefined;
      process.timers[kind] = timer;
      if (timer && kind === 'real') armReal(process, timer, false);
      return old;
    },
  },
} satisfies Record<string, Syscall>;
