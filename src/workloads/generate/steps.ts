// Turns the steps of a description into events. The steps for processes, time and signals are here; those for files,
// the network and terminals have files of their own. A new step also needs an entry in schema.ts.

import { MAX_PROCESSES, TOO_MANY_PROCESSES } from '../../base/limits.ts';
import { KIB } from '../../base/units.ts';
import { ALL_SIGNALS, SIG, SIG_IGN, sigmask } from '../../kernel/common/signals.ts';
import { MSG_WAITALL } from '../../kernel/descriptor/file.ts';
import { AFTER_INTERRUPT } from './check.ts';
import { fileSteps, transferInChunks } from './file-steps.ts';
import { emitAccept, emitConnect, networkSteps } from './network-steps.ts';
import type { ProcessEmitter, StepEmitters } from './process-emitter.ts';
import type { DescribedStep, ScheduleEntry, StepValues } from './schema.ts';
import { terminalSteps } from './terminal-steps.ts';

/** Any address above SIG_IGN means that a signal is caught. */
const HANDLER_ADDRESS = SIG_IGN + 1;
/** Of the signals that the step `kill` can send, these end a process that has no handler. */
const FATAL_SIGNALS = ['SIGUSR1', 'SIGUSR2'];
const PIPE_READ_BYTES = 4 * KIB;

const signalNamed = (name: string): number => SIG[name.slice('SIG'.length) as keyof typeof SIG];

export const execAndRun = (emitter: ProcessEmitter, name: string): void => emitSteps(emitter, emitter.exec(name).steps);

/** Emits a child that runs a command and exits. */
export function emitCommandChild(
  emitter: ProcessEmitter,
  name: string,
  beforeExec?: (child: ProcessEmitter) => void,
): ProcessEmitter {
  return emitter.emitChild((child) => {
    beforeExec?.(child);
    if (child.runProgram(name)) return;
    execAndRun(child, name);
    child.exit();
  });
}

/** Emits a child that runs a command in its own session. A daemon then pauses for ever instead of exiting. */
export function emitBackgroundChild(emitter: ProcessEmitter, name: string, isDaemon = false): ProcessEmitter {
  return emitter.emitChild((child) => {
    child.suspensions = undefined;
    child.waiter = undefined;
    child.emitCall({ op: 'setsid' });
    // The machine halts without waiting for a daemon's program to end.
    if (child.runProgram(name)) return isDaemon ? undefined : child.delayHalt();
    execAndRun(child, name);
    if (isDaemon) child.emitCall({ op: 'sigblock', mask: ALL_SIGNALS });
    else child.exit();
    child.delayHalt();
    if (isDaemon) child.emitCall({ op: 'pause' });
  });
}

function scheduledTimes({ context }: ProcessEmitter, entry: ScheduleEntry): number[] {
  const { duration, load } = context.description;
  const { times, spread, from, to = duration } = entry;
  context.setLineOf(entry);
  if (spread === 'even')
    return Array.from({ length: context.countWork(times) }, (_, index) =>
      Math.round(from + (index * (to - from)) / times),
    );
  return Array.from({ length: context.countScaled(times) }, () =>
    context.random.weightedTime(spread === 'load' ? load : [1], duration, from, to),
  );
}

function emitPipeline(emitter: ProcessEmitter, { commands, size }: StepValues['pipeline']): void {
  let input: number | undefined;
  const stages = commands.map((name, index) => {
    const isLast = index === commands.length - 1;
    if (!isLast) emitter.emitCall({ op: 'pipe' });
    const [nextInput, output] = isLast ? [] : [emitter.allocateFd(), emitter.allocateFd()];
    const stage = emitter.emitChild((child) => {
      if (nextInput !== undefined) child.close(nextInput);
      const { steps } = child.exec(name);
      const read = { op: 'read', fd: input, size: PIPE_READ_BYTES, flags: MSG_WAITALL } as const;
      if (input !== undefined) child.repeatCall(Math.ceil(size / PIPE_READ_BYTES), read);
      emitSteps(child, steps);
      if (output !== undefined) transferInChunks(child, 'write', output, size);
      child.exit();
    });
    emitter.fork(stage);
    for (const fd of [input, output]) if (fd !== undefined) emitter.close(fd);
    input = nextInput;
    return stage;
  });
  emitter.waitForAll(stages);
}

/** The step `kill` signals the whole process group, so the process and those that wait for it all need a handler. */
function rejectUnlessCaught(sender: ProcessEmitter, signal: string): void {
  for (let member: ProcessEmitter | undefined = sender; member; member = member.waiter) {
    if (member.caughtSignals.has(signal)) continue;
    const victim = member === sender ? 'this command' : 'the one that runs this';
    sender.context.reject(`${signal} would end ${victim}; give it a catch first`);
  }
}

const STEP_EMITTERS: StepEmitters<keyof StepValues> = {
  ...fileSteps,
  ...networkSteps,
  ...terminalSteps,
  connect: (emitter, { steps, ...to }) => emitConnect(emitter, to, steps && (() => emitSteps(emitter, steps))),
  accept: (emitter, { steps }) => emitAccept(emitter, steps && (() => emitSteps(emitter, steps))),

  compute(emitter, meanNs) {
    const ns = emitter.context.random.uniformAround(meanNs);
    emitter.estimatedNs += ns;
    emitter.context.trace.addCpuTime(ns);
  },
  touch: ({ context, references }, count) => references?.emit(context.countWork(count), context.trace.references),
  sleep(emitter, ns) {
    emitter.estimatedNs += ns;
    emitter.context.trace.addSleep(ns);
  },
  affinity: (emitter, values) => emitter.emitCall({ op: 'setaffinity', values }),

  /** Sleeps as BSD's sleep(3) does, with a timer and a handler for SIGALRM. */
  alarm(emitter, durationNs) {
    emitter.emitCall({ op: 'signal', signal: SIG.ALRM, action: HANDLER_ADDRESS });
    emitter.emitCall({ op: 'sigblock', mask: sigmask(SIG.ALRM) });
    emitter.estimatedNs += durationNs;
    emitter.emitCall({ op: 'setitimer', durationNs });
    emitter.emitCall({ op: 'sigsuspend', mask: ALL_SIGNALS & ~sigmask(SIG.ALRM) });
  },
  catch(emitter, { signal, time }) {
    emitter.caughtSignals.add(signal);
    emitter.emitCall({ op: 'signal', signal: signalNamed(signal), action: HANDLER_ADDRESS, durationNs: time });
  },
  kill(emitter, signal) {
    if (FATAL_SIGNALS.includes(signal)) rejectUnlessCaught(emitter, signal);
    emitter.emitCall({ op: 'kill', target: 0, signal: signalNamed(signal) });
  },

  run: (emitter, name) => emitter.wait(emitter.fork(emitCommandChild(emitter, name))),
  start: (emitter, name) => emitter.fork(emitBackgroundChild(emitter, name), true),
  abandon: (emitter, name) => emitter.fork(emitBackgroundChild(emitter, name)),
  pipeline: emitPipeline,
  fork(emitter, { count, steps }) {
    const emitBody = (child: ProcessEmitter): void => {
      emitSteps(child, steps);
      child.exit();
    };
    const length = Math.max(Math.sign(count), emitter.context.countScaled(count));
    if (length > MAX_PROCESSES) emitter.context.reject(TOO_MANY_PROCESSES);
    emitter.waitForAll(Array.from({ length }, () => emitter.fork(emitter.emitChild(emitBody))));
  },

  repeat: (emitter, { times, steps }) => emitter.context.repeat(times, () => emitSteps(emitter, steps)),
  schedule(emitter, entries) {
    const occurrences = entries.flatMap((entry) => scheduledTimes(emitter, entry).map((atNs) => ({ atNs, entry })));
    for (const { atNs, entry } of occurrences.sort((a, b) => a.atNs - b.atNs)) {
      emitter.context.setLineOf(entry);
      emitter.context.trace.addSleepUntil(atNs);
      emitSteps(emitter, entry.steps);
    }
  },
};

export function emitSteps(emitter: ProcessEmitter, steps: readonly DescribedStep[]): void {
  emitter.context.enterSteps(steps);
  for (const step of steps) {
    emitter.context.setLineOf(step);
    if (emitter.typedInput.has('intr')) emitter.context.reject(AFTER_INTERRUPT);
    for (const key in step) {
      const name = key as keyof StepValues;
      STEP_EMITTERS[name](emitter, step[name] as never);
    }
  }
  emitter.context.leaveSteps();
}
