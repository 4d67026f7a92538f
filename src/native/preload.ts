// Finds the environment in which a library serves the driver's calls, and checks that it does.

import { randomUUID } from 'node:crypto';
import { existsSync, symlinkSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { toolError } from '../io/programs.ts';
import { AllocatorError, type Driver, type Environment } from './driver.ts';
import type { NativeSpec } from './spec.ts';

/** The loader splits LD_PRELOAD at blanks and colons, and expands names that follow a dollar sign. */
const SPECIAL_IN_PRELOAD = /[\s:$]/;
const NOT_LOADED = /object '([^']*)' from LD_PRELOAD cannot be preloaded \(([^)]*)\)/;

export interface LoadedLibrary {
  readonly env: Environment;
  /** The file that serves the calls, and the dynamic loader's. */
  readonly library: string;
  readonly loader: string;
}

/** `name` is a path, or a name for the loader to look up. Gives the loader's reason if it cannot load that. */
async function tryPreload(driver: Driver, name: string, settings: Environment): Promise<LoadedLibrary | string> {
  // The driver has glibc already. Preloading it would put it ahead of a library that the settings add.
  const names = [name === 'libc.so.6' ? '' : name, settings.LD_PRELOAD].filter(Boolean);
  const env = { ...settings, ...(names.length > 0 && { LD_PRELOAD: names.join(':') }) };
  const { loader, functions, output } = await driver.identify(env);
  const [, refused, reason] = NOT_LOADED.exec(output) ?? [];
  if (refused === name) return reason;

  const others = Object.entries(functions).filter(([, file]) => file !== name && basename(file) !== name);
  if (others.length === 0) return { env, library: functions.malloc, loader };
  const missing = others.map(([each]) => each).join(', ');
  const problem = `does not serve ${missing}: the calls would go to ${others[0][1]}`;
  throw new AllocatorError(toolError(problem, output, 'a library must export malloc, free and realloc').message);
}

async function loadFile(driver: Driver, path: string, settings: Environment): Promise<LoadedLibrary> {
  if (!existsSync(path)) throw new AllocatorError(`there is no file ${path}`);
  const name = SPECIAL_IN_PRELOAD.test(path) ? `./${randomUUID()}.so` : path;
  if (name !== path) symlinkSync(path, join(driver.folder, name));
  const loaded = await tryPreload(driver, name, settings);
  if (typeof loaded === 'string') throw new AllocatorError(`cannot be loaded as a shared library (${loaded})`);
  return { ...loaded, library: path };
}

/** A relative path starts from `folder`. A file name that is not there is left for the loader to find. */
export async function loadLibrary(driver: Driver, spec: NativeSpec, folder: string): Promise<LoadedLibrary> {
  const { library, known, env } = spec;
  const path = resolve(folder, library);
  if (!known && (library.includes('/') || existsSync(path))) return loadFile(driver, path, env);
  for (const soname of known?.sonames ?? [library]) {
    const loaded = await tryPreload(driver, soname, env);
    if (typeof loaded !== 'string') return loaded;
  }
  throw new AllocatorError(
    known
      ? `${known.sonames[0]} is not installed; install ${known.debianPackage} (on Debian), or give the path of a library`
      : `there is no file ${path}, and the dynamic loader finds none of that name`,
  );
}
