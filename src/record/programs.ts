// Finding the host's programs, and running those that work behind the scenes.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { InputError } from '../base/input-error.ts';
import type { Argv, Take } from './recorder.ts';

const COMPLAINT_CHARACTERS = 200;

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The file that execvp(3) would run. */
export function findProgram(name: string): string | undefined {
  const folders = name.includes('/') ? [''] : (process.env.PATH ?? '/bin:/usr/bin').split(delimiter);
  return folders.map((folder) => resolve(folder, name)).find(isExecutable);
}

/** The first of these programs that is on the PATH. `remedy` is what to install if none is. */
export function findTool(names: readonly string[], remedy: string): string {
  const found = names.map(findProgram).find(Boolean);
  if (!found) throw new InputError(`${names[0]} is not on the PATH; install ${remedy}`);
  return found;
}

export function cannotStart(program: string, error: unknown): never {
  throw new InputError(`cannot start ${program}: ${(error as Error).message}`);
}

/**
 * Runs a program away from the terminal, so that Ctrl-C does not reach it; its output goes to the descriptor
 * `stdout`, or nowhere. Gives what it wrote on standard error, as one line.
 */
export async function runQuietly(
  [program, ...args]: Argv,
  { env, stdout = 'ignore' }: { env?: Take['env']; stdout?: number | 'ignore' } = {},
): Promise<{ failed: boolean; complaint: string }> {
  const child = spawn(program, args, {
    env: { ...process.env, LC_ALL: 'C', ...env },
    stdio: ['ignore', stdout, 'pipe'],
    detached: true,
  });
  const [[status], said] = await Promise.all([once(child, 'close'), child.stderr ? text(child.stderr) : '']).catch(
    (error) => cannotStart(program, error),
  );
  return { failed: status !== 0, complaint: said.replace(/\s+/g, ' ').trim() };
}

/** Says what went wrong, what to do about it if that is known, and what the tool itself said. */
export function refusal(problem: string, complaint: string, remedy?: string): InputError {
  const excerpt = complaint.slice(0, COMPLAINT_CHARACTERS) + (complaint.length > COMPLAINT_CHARACTERS ? '...' : '');
  return new InputError(`${problem}${remedy ? `; ${remedy}` : ''}${excerpt && ` (it said: ${excerpt})`}`);
}
