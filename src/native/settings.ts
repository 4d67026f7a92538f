// Finds the settings that a library would ignore without a word.

import { readFile } from 'node:fs/promises';
import type { LoadedLibrary } from './preload.ts';
import type { NativeSpec } from './spec.ts';

/** The dynamic loader reads these, whatever the allocator. */
const LOADER_VARIABLE = /^LD_/;

/** A library that reads a setting has its name among its strings. One that cannot be read may have any. */
async function stringsIn(path: string): Promise<(name: string) => boolean> {
  const text = await readFile(path, 'latin1').then(
    (content) => content.toLowerCase(),
    () => undefined,
  );
  return (name) => text?.includes(`${name.toLowerCase()}\0`) ?? true;
}

export async function ignoredSettings({ known, env }: NativeSpec, loaded: LoadedLibrary): Promise<string[]> {
  const variables = Object.keys(env).filter((variable) => !LOADER_VARIABLE.test(variable));
  if (variables.length === 0) return [];
  const [inLibrary, inLoader] = await Promise.all([loaded.library, loaded.loader].map(stringsIn));
  return variables.flatMap((variable) => {
    if (known && !known.reads.test(variable))
      return `${known.name} does not read ${variable}; its settings look like ${known.example}`;
    // glibc's settings are read by its loader.
    if (variable === 'GLIBC_TUNABLES') {
      const tunables = env[variable].split(':').map((tunable) => tunable.split('=')[0]);
      const unknown = tunables.filter((name) => !name.startsWith('glibc.') || !inLoader(name));
      return unknown.map((name) => `this glibc has no tunable ${name}; ld.so --list-tunables shows those it has`);
    }
    // A library may put a name together from its own prefix and the rest, as mimalloc does.
    const isNamed = known?.name === 'glibc' || inLibrary(variable.replace(/^[^_]*_(?=.)/, ''));
    return isNamed ? [] : `${variable} is not named in ${loaded.library}, so it probably has no effect`;
  });
}
