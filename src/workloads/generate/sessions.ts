// Users: each logs in at a terminal, and has a shell with job control run one command after another.

import { MAX_PROCESSES, TOO_MANY_PROCESSES } from '../../base/limits.ts';
import { WAIT_FLAGS } from '../../kernel/proc/wait.ts';
import { SIG, SIG_IGN } from '../../kernel/signal/signals.ts';
import type { Actor } from './process-emitter.ts';
import type { User } from './schema.ts';
import { become, childRunning, perform } from './steps.ts';
import { readLine, TERMINAL, type } from './terminal.ts';

const PROMPT_BYTES = 8;
const COMMAND_LINE_BYTES = 20;
/** A session begins early enough to end in time even if it takes this much longer than planned. */
const SLACK = 1.5;

const LEAD_GROUP = { op: 'setpgid' } as const;
const TAKE_TERMINAL = { op: 'tcsetpgrp', fd: TERMINAL } as const;

export interface Session {
  readonly shell: Actor;
  readonly atNs: number;
}

function prompt(shell: Actor, thinkNs: number, typed: 'line' | 'eof' | 'hangup' = 'line'): void {
  shell.world.transfer('write', TERMINAL, PROMPT_BYTES);
  type(shell, typed, thinkNs, COMMAND_LINE_BYTES);
  readLine(shell);
}

function runJob(shell: Actor, name: string): void {
  const suspensions: number[] = [];
  const job = childRunning(shell, name, (child) => {
    child.suspensions = suspensions;
    child.waiter = undefined;
    child.world.constant(LEAD_GROUP);
    child.world.constant(TAKE_TERMINAL);
  });
  shell.wait(shell.fork(job), WAIT_FLAGS.WUNTRACED);
  for (const forNs of suspensions) {
    shell.world.constant(TAKE_TERMINAL);
    prompt(shell, forNs);
    shell.call({ op: 'tcsetpgrp', fd: TERMINAL, target: job.pid });
    shell.call({ op: 'killpg', target: job.pid, signal: SIG.CONT });
    type(shell, 'line', 0, 1);
    shell.call({ op: 'wait', child: job.pid, flags: WAIT_FLAGS.WUNTRACED });
  }
  shell.world.constant(TAKE_TERMINAL);
}

function logIn(shell: Actor): void {
  const path = `/dev/tty${shell.pid}`;
  shell.call({ op: 'exists', path, what: 'terminal', assumed: true });
  shell.call({ op: 'setsid' });
  shell.call({ op: 'closerange', fd: 0 });
  shell.call({ op: 'open', path });
  for (const to of [1, 2]) shell.call({ op: 'dup2', fd: 0, to });
  shell.call({ op: 'setctty', fd: TERMINAL });
  shell.call({ op: 'setuid', values: [shell.pid] });
  shell.call({ op: 'sigaction', signal: SIG.TTOU, action: SIG_IGN });
}

function live(shell: Actor, user: User, commands: readonly string[], hangsUp: boolean): void {
  const { world } = shell;
  logIn(shell);
  become(shell, user.shell);
  for (const name of commands) {
    world.at(user.runs);
    prompt(shell, user.think);
    perform(shell, user.prompt);
    world.at(user.runs);
    runJob(shell, name);
  }
  prompt(shell, user.think, hangsUp ? 'hangup' : 'eof');
  if (!hangsUp) shell.exit();
  shell.report();
}

/** Deals the day's commands of one kind of user out to its sessions. The middle of each follows the load. */
export function sessionsOf(init: Actor, user: User): Session[] {
  const { world } = init;
  const { load, duration } = world.description;
  const count = Math.max(1, world.scaled(user.sessions));
  const hangups = world.scaled(user.hangups);
  const runs = Object.entries(user.runs).map(([name, times]) => [name, world.scaled(times)] as const);
  // Each shell and each command is a process, and writing a million of them only to refuse them takes long.
  if (runs.reduce((sum, [, times]) => sum + times, count) > MAX_PROCESSES) {
    world.at(user);
    world.fail(TOO_MANY_PROCESSES);
  }
  const commands = world.chance.shuffle(runs.flatMap(([name, times]) => new Array<string>(times).fill(name)));
  const boundary = (session: number): number => Math.floor((session * commands.length) / count);
  return Array.from({ length: count }, (_, index) => {
    world.at(user);
    const shell = init.conceive((child) =>
      live(child, user, commands.slice(boundary(index), boundary(index + 1)), index < hangups),
    );
    const atNs = Math.min(
      world.chance.moment(load, duration) - shell.plannedNs / 2,
      duration - SLACK * shell.plannedNs,
    );
    return { shell, atNs: Math.max(0, Math.round(atNs)) };
  });
}
