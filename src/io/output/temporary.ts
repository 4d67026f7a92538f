// Temporary files, such as those in which outputs are written. They are removed if the process exits, or is ended by a signal.

import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';

const SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP'];
const TEMPORARY_NAME = /^\.kreplay-[\da-f-]{36}\.tmp$/;
/** A younger temporary file may belong to a command that is still running, perhaps on another machine. */
const ABANDONED_AFTER_MS = 7 * 24 * 3600 * 1000;

export const OWNER_ONLY = 0o600;

const existing = new Set<string>();

/** A child process may still be writing in a folder, so its removal is tried again. */
const remove = (path: string): void => rmSync(path, { force: true, recursive: true, maxRetries: 3 });

function removeAll(): void {
  for (const path of existing) remove(path);
}

/** A listener keeps Ctrl-C waiting until the thread is idle, so there is one only while a temporary file exists. */
function stopListening(): void {
  process.off('exit', removeAll);
  for (const signal of SIGNALS) process.off(signal, onSignal);
}

/** Ends the process as the signal would have, unless another listener has taken that decision over. */
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) return;
  removeAll();
  stopListening();
  process.kill(process.pid, signal);
}

/** The name is random, since several machines may share the folder. */
function createIn(folder: string, create: (path: string) => void): string {
  if (!process.listeners('exit').includes(removeAll)) {
    process.on('exit', removeAll);
    for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  }
  const path = join(folder, `.kreplay-${randomUUID()}.tmp`);
  try {
    create(path);
    existing.add(path);
    return path;
  } finally {
    if (existing.size === 0) stopListening();
  }
}

/** Creates an empty file in `folder`. */
export const createTemporary = (folder: string, mode?: number): string =>
  createIn(folder, (path) => writeFileSync(path, '', { flag: 'wx', mode }));

export const createTemporaryFolder = (parent: string): string =>
  createIn(parent, (path) => mkdirSync(path, { mode: 0o700 }));

/** Removes a temporary file or folder, unless it has been renamed. */
export async function releaseTemporary(path: string): Promise<void> {
  remove(path);
  existing.delete(path);
  // Node drops a signal whose listener is removed before it is delivered. Two turns of the event loop deliver it.
  await setImmediate();
  await setImmediate();
  if (existing.size === 0) stopListening();
}

/** Removes the temporary files that were left in a folder long ago, by SIGKILL or a power cut. */
export function removeAbandoned(folder: string): void {
  for (const name of readdirSync(folder).filter((each) => TEMPORARY_NAME.test(each))) {
    const stats = statSync(join(folder, name), { throwIfNoEntry: false });
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) rmSync(join(folder, name), { force: true });
  }
}
