// Turns steps into events. Those of processes, time and signals are here.

import { MAX_PROCESSES, TOO_MANY_PROCESSES } from '../../base/limits.ts';
import { KIB } from '../../base/units.ts';
import { MSG_WAITALL } from '../../kernel/descriptor/calls.ts';
import { ALL_SIGNALS, SIG, SIG_IGN, sigmask } from '../../kernel/signal/signals.ts';
import { AFTER_INTERRUPT } from './check.ts';
import { fileSteps, transferAll } from './files.ts';
import { accept, connect, networkSteps } from './network.ts';
import type { Actor, Handlers } from './process-emitter.ts';
import type { Appointment, Step, StepValues } from './schema.ts';
import { terminalSteps } from './terminal.ts';

const HANDLER = SIG_IGN + 1;
/** Of the signals that `kill` sends, those that end a process with no handler. */
const FATAL = ['SIGUSR1', 'SIGUSR2'];
const PIPE_READ_BYTES = 4 * KIB;

const signalNamed = (name: string): number => SIG[name.slice('SIG'.length) as keyof typeof SIG];

/** Execs a command, and does its steps. */
export const become = (actor: Actor, name: string): void => perform(actor, actor.exec(name).steps);

/** A child that runs a command and exits. */
export function childRunning(actor: Actor, name: string, before?: (child: Actor) => void): Actor {
  return actor.conceive((child) => {
    before?.(child);
    become(child, name);
    child.exit();
  });
}

/** A child in a session of its own, which nobody but init waits for. A daemon does not exit. */
export function background(actor: Actor, name: string, isDaemon = false): Actor {
  return actor.conceive((child) => {
    child.suspensions = undefined;
    child.waiter = undefined;
    child.call({ op: 'setsid' });
    become(child, name);
    if (isDaemon) child.call({ op: 'sigblock', mask: ALL_SIGNALS });
    else child.exit();
    child.report();
    if (isDaemon) child.call({ op: 'pause' });
  });
}

function timesOf({ world }: Actor, appointment: Appointment): number[] {
  const { duration, load } = world.description;
  const { times, spread, from, to = duration } = appointment;
  world.at(appointment);
  if (spread === 'even')
    return Array.from({ length: world.spend(times) }, (_, index) => Math.round(from + (index * (to - from)) / times));
  return Array.from({ length: world.scaled(times) }, () =>
    world.chance.moment(spread === 'load' ? load : [1], duration, from, to),
  );
}

function pipeline(actor: Actor, { commands, size }: StepValues['pipeline']): void {
  let input: number | undefined;
  const stages = commands.map((name, index) => {
    const isLast = index === commands.length - 1;
    if (!isLast) actor.call({ op: 'pipe' });
    const [next, output] = isLast ? [] : [actor.opened(), actor.opened()];
    const stage = actor.conceive((child) => {
      if (next !== undefined) child.close(next);
      const { steps } = child.exec(name);
      const read =
        input === undefined
          ? undefined
          : ({ op: 'read', fd: input, size: PIPE_READ_BYTES, flags: MSG_WAITALL } as const);
      for (let left = child.world.spend(Math.ceil(size / PIPE_READ_BYTES)); read && left > 0; left--) child.call(read);
      perform(child, steps);
      if (output !== undefined) transferAll(child, 'write', output, size);
      child.exit();
    });
    actor.fork(stage);
    for (const fd of [input, output]) if (fd !== undefined) actor.close(fd);
    input = next;
    return stage;
  });
  actor.waitForAll(stages);
}

const HANDLERS: Handlers<StepValues> = {
  ...fileSteps,
  ...networkSteps,
  ...terminalSteps,
  connect: (actor, { protocol, steps }) => connect(actor, protocol, steps && (() => perform(actor, steps))),
  accept: (actor, { steps }) => accept(actor, steps && (() => perform(actor, steps))),

  compute(actor, meanNs) {
    const ns = actor.world.chance.around(meanNs);
    actor.plannedNs += ns;
    actor.world.trace.addCpuTime(ns);
  },
  touch: ({ world, locality }, count) => locality?.touch(world.spend(count), world.trace.references),
  sleep(actor, ns) {
    actor.plannedNs += ns;
    actor.world.trace.addSleep(ns);
  },

  /** As BSD's sleep(3) does it. */
  alarm(actor, durationNs) {
    actor.call({ op: 'signal', signal: SIG.ALRM, action: HANDLER });
    actor.call({ op: 'sigblock', mask: sigmask(SIG.ALRM) });
    actor.plannedNs += durationNs;
    actor.call({ op: 'setitimer', durationNs });
    actor.call({ op: 'sigsuspend', mask: ALL_SIGNALS & ~sigmask(SIG.ALRM) });
  },
  catch(actor, { signal, time }) {
    actor.caught.add(signal);
    actor.call({ op: 'signal', signal: signalNamed(signal), action: HANDLER, durationNs: time });
  },
  kill(actor, signal) {
    for (let member: Actor | undefined = actor; member && FATAL.includes(signal); member = member.waiter)
      if (!member.caught.has(signal))
        actor.world.fail(
          `${signal} would end ${member === actor ? 'this command' : 'the one that runs this'}; give it a catch first`,
        );
    actor.call({ op: 'kill', target: 0, signal: signalNamed(signal) });
  },

  run: (actor, name) => actor.wait(actor.fork(childRunning(actor, name))),
  start: (actor, name) => actor.fork(background(actor, name), true),
  abandon: (actor, name) => actor.fork(background(actor, name)),
  pipeline,
  fork(actor, { count, steps }) {
    const live = (child: Actor): void => {
      perform(child, steps);
      child.exit();
    };
    const length = Math.max(Math.sign(count), actor.world.scaled(count));
    if (length > MAX_PROCESSES) actor.world.fail(TOO_MANY_PROCESSES);
    actor.waitForAll(Array.from({ length }, () => actor.fork(actor.conceive(live))));
  },

  repeat(actor, { times, steps }) {
    for (let left = actor.world.spend(times); left > 0; left--) perform(actor, steps);
  },
  schedule(actor, appointments) {
    const all = appointments.flatMap((each) => timesOf(actor, each).map((atNs) => ({ atNs, each })));
    for (const { atNs, each } of all.sort((a, b) => a.atNs - b.atNs)) {
      actor.world.at(each);
      actor.world.trace.addSleepUntil(atNs);
      perform(actor, each.steps);
    }
  },
};

export function perform(actor: Actor, steps: readonly Step[]): void {
  actor.world.spend(steps.length);
  for (const step of steps) {
    actor.world.at(step);
    if (actor.typed.has('intr')) actor.world.fail(AFTER_INTERRUPT);
    for (const key in step) {
      const name = key as keyof StepValues;
      HANDLERS[name](actor, step[name] as never);
    }
  }
}
