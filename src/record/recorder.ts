// What a recorder is, and how recorders find and run the programs of the host.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { delimiter, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { InputError, quote } from '../base/input-error.ts';

/** A program and its arguments. No shell ever sees them. */
export type Argv = readonly [program: string, ...args: string[]];

/** The command's exit code, or the name of the signal that killed it. */
export type ExitStatus = number | NodeJS.Signals;

export interface RecordingRequest {
  readonly command: Argv;
  /** The executable file that the command's first word resolves to. */
  readonly program: string;
  /** An empty temporary folder, which is removed afterwards. */
  readonly scratch: string;
  /** The file in `scratch` where the text of the trace must end up. */
  readonly log: string;
  /** The names of the sets of events to record. Only perf has these. */
  readonly events: readonly string[] | undefined;
}

/** A tracer's command line, ready to run. */
export interface PreparedRecording {
  readonly argv: Argv;
  /** Variables to add to the environment. */
  readonly env?: Readonly<Record<string, string>>;
  /** The tracer runs the command as its child, instead of replacing itself with it. */
  readonly forks?: boolean;
  /** Is called when `argv` has ended. Makes sure that the log is there, and returns any warnings about it. */
  finish(pid: number, exitStatus: ExitStatus): Promise<readonly string[]>;
}

/** Drives one of the host's tracers. A new one is a file in this folder, and an entry in `RECORDERS` in index.ts. */
export interface Recorder {
  readonly name: string;
  /** Tries the tracer without running the command. If it cannot record, the error says what to install or permit. */
  prepare(request: RecordingRequest): Promise<PreparedRecording>;
}

const MAX_STDERR_CHARACTERS = 200;
const SET_UID = 0o4000;
const SET_GID = 0o2000;

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Finds the file that execvp(3) would run. */
export function findProgram(name: string): string | undefined {
  const folders = name.includes('/') ? [''] : (process.env.PATH ?? '/bin:/usr/bin').split(delimiter);
  return folders.map((folder) => resolve(folder, name)).find(isExecutable);
}

/** Finds the first of these programs that is on the PATH. `remedy` says what to install if none is. */
export function findTool(names: readonly string[], remedy: string): string {
  const found = names.map(findProgram).find(Boolean);
  if (!found) throw new InputError(`${names[0]} is not on the PATH; install ${remedy}`);
  return found;
}

/** A recorder that preloads a library calls this first. */
export async function rejectSetIdProgram(program: string): Promise<void> {
  const { mode, uid, gid } = await stat(program);
  if ((mode & SET_UID && uid !== process.getuid?.()) || (mode & SET_GID && gid !== process.getgid?.()))
    throw new InputError(`${quote(program)} is set-id, so it ignores LD_PRELOAD; record a plain copy of it`);
}

export function throwCannotStart(program: string, error: unknown): never {
  throw new InputError(`cannot start ${program}: ${(error as Error).message}`);
}

/**
 * Runs a program detached from the terminal, so that Ctrl-C does not reach it. `stdin` and `stdout` are
 * descriptors, or else lead nowhere. Returns whether it failed, and its standard error as one line.
 */
export async function runQuietly(
  [program, ...args]: Argv,
  { env, stdin, stdout }: { env?: PreparedRecording['env']; stdin?: number; stdout?: number } = {},
): Promise<{ failed: boolean; stderr: string }> {
  const child = spawn(program, args, {
    env: { ...process.env, LC_ALL: 'C', ...env },
    stdio: [stdin ?? 'ignore', stdout ?? 'ignore', 'pipe'],
    detached: true,
  });
  const [[status], output] = await Promise.all([once(child, 'close'), child.stderr ? text(child.stderr) : '']).catch(
    (error) => throwCannotStart(program, error),
  );
  return { failed: status !== 0, stderr: output.replace(/\s+/g, ' ').trim() };
}

/** Makes an error that gives the problem, the remedy if one is known, and the start of the tool's own message. */
export function toolError(problem: string, stderr: string, remedy?: string): InputError {
  const excerpt = stderr.slice(0, MAX_STDERR_CHARACTERS) + (stderr.length > MAX_STDERR_CHARACTERS ? '...' : '');
  return new InputError(`${problem}${remedy ? `; ${remedy}` : ''}${excerpt && ` (it said: ${excerpt})`}`);
}
