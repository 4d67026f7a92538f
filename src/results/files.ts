// The names of the files of results, and writing them safely.

import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { InputError } from '../base/input-error.ts';

export const RESULTS_FILE = 'results.json';
/** The folder, beside that file, with the figures of each batch so far. */
export const HISTORY_FOLDER = 'history';

function cannotWrite(path: string, error: unknown): never {
  const { code, message } = error as NodeJS.ErrnoException;
  const isFull = code === 'ENOSPC' || code === 'EDQUOT';
  throw new InputError(
    `cannot write ${path}: ${isFull ? 'the disk is full; make room, and run the same command again' : message}`,
  );
}

/** Makes a folder, so that a place that cannot be written is known before any work is done. */
export async function prepareFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true }).catch((error) => cannotWrite(folder, error));
}

/** Whatever happens meanwhile, the file is afterwards either as it was or whole. */
export async function writeAtomically(path: string, text: string | Uint8Array): Promise<void> {
  await prepareFolder(dirname(path));
  // Batches on several machines may share the folder, so a pid would not be unique.
  const draft = `${path}.${Math.random().toString(36).slice(2)}.part`;
  try {
    await writeFile(draft, text, { flush: true });
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    cannotWrite(path, error);
  }
}

export const writeJson = (path: string, document: unknown): Promise<void> =>
  writeAtomically(path, `${JSON.stringify(document)}\n`);
