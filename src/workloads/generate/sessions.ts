// Emits the sessions of users. In each, a shell with job control runs one command after another at a terminal.

import { MAX_PROCESSES, TOO_MANY_PROCESSES } from '../../base/limits.ts';
import { SIG, SIG_IGN } from '../../kernel/common/signals.ts';
import { WAIT_FLAGS } from '../../kernel/lifecycle/exit.ts';
import type { ProcessEmitter } from './process-emitter.ts';
import type { UserKind } from './schema.ts';
import { emitCommandChild, emitSteps, execAndRun } from './steps.ts';
import { readLine, TERMINAL_FD, typeAtTerminal } from './terminal-steps.ts';

const PROMPT_BYTES = 8;
const COMMAND_LINE_BYTES = 20;
/** A session starts early enough to end within the duration even if it takes this many times its estimate. */
const SLACK = 1.5;

/** Makes the caller's process group the terminal's foreground group. */
const TAKE_TERMINAL = { op: 'tcsetpgrp', fd: TERMINAL_FD } as const;

/** Prints a prompt, and reads what the user types after thinking. */
function promptAndRead(shell: ProcessEmitter, thinkNs: number, typed: 'line' | 'eof' | 'hangup' = 'line'): void {
  shell.context.addDescriptorCall('write', TERMINAL_FD, PROMPT_BYTES);
  typeAtTerminal(shell, typed, thinkNs, COMMAND_LINE_BYTES);
  readLine(shell);
}

/** Runs a command in the foreground. After each ^Z, the user types `fg`. */
function runJob(shell: ProcessEmitter, name: string): void {
  const suspensions: number[] = [];
  const job = emitCommandChild(shell, name, (child) => {
    child.suspensions = suspensions;
    child.waiter = undefined;
    child.emitCall({ op: 'setpgid' });
    child.emitCall(TAKE_TERMINAL);
  });
  shell.wait(shell.fork(job), WAIT_FLAGS.WUNTRACED);
  for (const forNs of suspensions) {
    shell.emitCall(TAKE_TERMINAL);
    promptAndRead(shell, forNs);
    shell.emitCall({ op: 'tcsetpgrp', fd: TERMINAL_FD, target: job.pid });
    shell.emitCall({ op: 'killpg', target: job.pid, signal: SIG.CONT });
    typeAtTerminal(shell, 'line', 0, 1);
    shell.emitCall({ op: 'wait', child: job.pid, flags: WAIT_FLAGS.WUNTRACED });
  }
  shell.emitCall(TAKE_TERMINAL);
}

function logIn(shell: ProcessEmitter): void {
  const path = `/dev/tty${shell.pid}`;
  shell.emitCall({ op: 'exists', path, what: 'terminal', assumed: true });
  shell.emitCall({ op: 'setsid' });
  shell.emitCall({ op: 'closerange', fd: 0 });
  shell.emitCall({ op: 'open', path });
  for (const to of [1, 2]) shell.emitCall({ op: 'dup2', fd: 0, to });
  shell.emitCall({ op: 'setctty', fd: TERMINAL_FD });
  shell.emitCall({ op: 'setuid', values: [shell.pid] });
  shell.emitCall({ op: 'sigaction', signal: SIG.TTOU, action: SIG_IGN });
}

function emitSession(shell: ProcessEmitter, user: UserKind, commands: readonly string[], hangsUp: boolean): void {
  const { context } = shell;
  logIn(shell);
  execAndRun(shell, user.shell);
  for (const name of commands) {
    context.setLineOf(user.runs);
    promptAndRead(shell, user.think);
    emitSteps(shell, user.prompt);
    context.setLineOf(user.runs);
    runJob(shell, name);
  }
  promptAndRead(shell, user.think, hangsUp ? 'hangup' : 'eof');
  if (!hangsUp) shell.exit();
  shell.delayHalt();
}

/**
 * Emits the sessions of one kind of user, and shares that user's commands out among them. The midpoint of each session
 * is drawn from the description's `load`.
 */
export function emitSessions(init: ProcessEmitter, user: UserKind): { shell: ProcessEmitter; atNs: number }[] {
  const { context } = init;
  const { load, duration } = context.description;
  const count = Math.max(1, context.countScaled(user.sessions));
  const hangups = context.countScaled(user.hangups);
  const runs = Object.entries(user.runs).map(([name, times]) => [name, context.countScaled(times)] as const);
  // Each shell and each command is a process. Reject too many now, before taking the time to generate them.
  if (runs.reduce((sum, [, times]) => sum + times, count) > MAX_PROCESSES) {
    context.setLineOf(user);
    context.reject(TOO_MANY_PROCESSES);
  }
  const commands = context.random.shuffle(runs.flatMap(([name, times]) => new Array<string>(times).fill(name)));
  const firstCommandOf = (session: number): number => Math.floor((session * commands.length) / count);
  return Array.from({ length: count }, (_, index) => {
    context.setLineOf(user);
    const shell = init.emitChild((child) =>
      emitSession(child, user, commands.slice(firstCommandOf(index), firstCommandOf(index + 1)), index < hangups),
    );
    const atNs = Math.min(
      context.random.weightedTime(load, duration) - shell.estimatedNs / 2,
      duration - SLACK * shell.estimatedNs,
    );
    return { shell, atNs: Math.max(0, Math.round(atNs)) };
  });
}
