// The three interval timers of a process, and its limit on CPU time.

import { SECOND } from '../../base/units.ts';
import { arg, optional, required } from '../common/arguments.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Process } from '../proc/process.ts';
import type { Thread } from '../proc/thread.ts';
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
  /** Set while its beats would change nothing, and so are not stepped through: what becomes of their signals. */
  dormant?: 'ignored' | 'merged';
}

export type IntervalTimers = Partial<Record<TimerKind, IntervalTimer>>;

function timeOn(kind: TimerKind, { kernel, usage }: Process): number {
  if (kind === 'real') return kernel.machine.clock.nowNs;
  return kind === 'virtual' ? usage.userNs : usage.userNs + usage.systemNs;
}

/** Moves a periodic timer on to its first beat after `nowNs`, and gives the number that it has passed. */
function passBeats(timer: IntervalTimer, nowNs: number): number {
  const beats = Math.max(0, Math.floor((nowNs - timer.dueNs) / timer.intervalNs) + 1);
  timer.dueNs += beats * timer.intervalNs;
  return beats;
}

function expire(process: Process, kind: TimerKind, timer: IntervalTimer, signal: number): void {
  psignal(process, signal);
  if (timer.intervalNs === 0) process.timers[kind] = undefined;
  else passBeats(timer, timeOn(kind, process));
}

function armReal(process: Process, timer: IntervalTimer, again: boolean): void {
  const realitexpire = (): void => {
    const { signals } = process;
    const merges = (signals.pending & sigmask(SIG.ALRM)) !== 0;
    expire(process, 'real', timer, SIG.ALRM);
    if (timer.intervalNs === 0) return;
    if (signals.effect(SIG.ALRM) === 'ignore') timer.dormant = 'ignored';
    else if (merges) timer.dormant = 'merged';
    else armReal(process, timer, true);
  };
  timer.callout = process.kernel.callouts.timeout(timer.dueNs, realitexpire, again);
}

/** Counts the beats that a dormant timer has had, and sets it going: the next one may make a difference. */
export function rouseTimer(process: Process): void {
  const timer = process.timers.real;
  if (!timer?.dormant) return;
  const { counts, machine } = process.kernel;
  const { timerResolutionNs } = machine.profile;
  // Beats within one step of the machine's timer send one signal.
  const lastStep = Math.floor(machine.clock.nowNs / timerResolutionNs);
  const steps = Math.max(0, lastStep - Math.ceil(timer.dueNs / timerResolutionNs) + 1);
  const signals = Math.min(steps, passBeats(timer, lastStep * timerResolutionNs));
  counts.signalsSent += signals;
  if (timer.dormant === 'merged') counts.signalsMerged += signals;
  timer.dormant = undefined;
  armReal(process, timer, true);
}

export function stopTimers(process: Process): void {
  rouseTimer(process);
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
  rouseTimer(process);
  const timer = process.timers[kind];
  return { leftNs: timer ? Math.max(0, timer.dueNs - timeOn(kind, process)) : 0, intervalNs: timer?.intervalNs ?? 0 };
}

export const timerCalls = {
  getitimer: defineSyscall({
    args: { what: optional(arg.oneOf(KINDS)) },
    run: ({ process }: Thread, { what }) => timerValue(process, what ?? 'real'),
  }),

  /** Gives the timer's old value. A duration of zero stops it. */
  setitimer: defineSyscall({
    args: {
      durationNs: required(arg.duration),
      what: optional(arg.oneOf(KINDS)),
      intervalNs: optional(arg.duration, 0),
    },
    run({ process }: Thread, { what, durationNs, intervalNs }) {
      const kind = what ?? 'real';
      const old = timerValue(process, kind);
      process.kernel.callouts.untimeout(process.timers[kind]?.callout);
      const timer = durationNs ? { dueNs: timeOn(kind, process) + durationNs, intervalNs } : undefined;
      process.timers[kind] = timer;
      if (timer && kind === 'real') armReal(process, timer, false);
      return old;
    },
  }),
};
