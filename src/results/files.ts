// The names of the files in a results folder, and the functions that write files safely.

import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { InputError } from '../base/input-error.ts';

export const RESULTS_FILE = 'results.json';
/** This folder lies beside the results file, and has a file of metrics for each batch so far. */
export const HISTORY_FOLDER = 'history';

function throwWriteError(path: string, error: unknown): never {
  const { code, message } = error as NodeJS.ErrnoException;
  const isFull = code === 'ENOSPC' || code === 'EDQUOT';
  throw new InputError(
    `cannot write ${path}: ${isFull ? 'the disk is full; make room, and run the same command again' : message}`,
  );
}

/** Creates a folder. Commands call this first, so that they fail before any work is done if it cannot be created. */
export async function prepareFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true }).catch((error) => throwWriteError(folder, error));
}

/** Writes through a temporary file, so that a crash leaves either the old content or all of the new. */
export async function writeAtomically(path: string, text: string | Uint8Array): Promise<void> {
  await prepareFolder(dirname(path));
  // Batches on several machines may share the folder, so a pid would not be unique.
  const temporary = `${path}.${Math.random().toString(36).slice(2)}.part`;
  try {
    await writeFile(temporary, text, { flush: true });
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throwWriteError(path, error);
  }
}

export const writeJson = (path: string, document: unknown): Promise<void> =>
  writeAtomically(path, `${JSON.stringify(document)}\n`);
