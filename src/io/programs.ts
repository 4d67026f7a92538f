// Finds and runs the programs of the host.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { InputError } from '../base/input-error.ts';

/** A program and its arguments. No shell ever sees them. */
export type Argv = readonly [program: string, ...args: string[]];

const MAX_STDERR_CHARACTERS = 200;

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

export function throwCannotStart(program: string, error: unknown): never {
  throw new InputError(`cannot start ${program}: ${(error as Error).message}`);
}

/**
 * Runs a program detached from the terminal, so that Ctrl-C does not reach it. `stdin` and `stdout` are
 * descriptors, or else lead nowhere. Returns whether it failed, and its standard error as one line.
 */
export async function runQuietly(
  [program, ...args]: Argv,
  { env, stdin, stdout }: { env?: Readonly<Record<string, string>>; stdin?: number; stdout?: number } = {},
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
