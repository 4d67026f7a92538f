// `strace -ff -o NAME` writes one file for each task, called NAME.PID. Such a set of files is one workload.
// The names only suggest a set. file-links.ts goes by the contents.

import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { groupBy } from '../../base/group-by.ts';
import { InputError } from '../../base/input-error.ts';
import { readText } from '../../io/read-text.ts';

const NUMBERED_FILE = /^(.*)\.(\d+)(?:\.(?:gz|zst|xz))?$/;

/** Returns the NAME of a path that has the form NAME.PID, and undefined for any other path. */
export const setNameOf = (path: string): string | undefined => NUMBERED_FILE.exec(path)?.[1];
export const pidOfFile = (path: string): number => Number(NUMBERED_FILE.exec(path)?.[2]);

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).map((name) => join(folder, name));
  } catch {
    return []; // reading the source as a file will report the error
  }
}

/** Expands a folder to its numbered files if they share one name, and a NAME that does not exist to all NAME.PID. Other sources are kept. */
export function expandSource(source: string): string[] {
  const isFolder = existsSync(source) && statSync(source).isDirectory();
  if (source === '-' || (existsSync(source) && !isFolder)) return [source];
  const members = entriesOf(isFolder ? source : dirname(source)).filter((path) => {
    const name = setNameOf(basename(path));
    return name !== undefined && (isFolder || name === basename(source));
  });
  return new Set(members.map(setNameOf)).size === 1 ? members : [source];
}

/** Groups the sources whose names suggest that they are one set, in order of first appearance. */
export function groupSources(sources: readonly string[]): string[][] {
  const keyOf = (source: string) => (setNameOf(source) === undefined ? `file ${source}` : `set ${setNameOf(source)}`);
  return groupBy([...new Set(sources)], keyOf);
}

/** The files of one run of `strace -ff`, in the order of their pids, or else a single file. */
export type FileSet = readonly string[];

/** Divides numbered files into the sets that their contents link, in the order in which they were given. */
export async function splitIntoSets(paths: readonly string[], encoding: string | undefined): Promise<FileSet[]> {
  const { linkFiles } = await import('./file-links.ts');
  const sorted = paths.toSorted((a, b) => pidOfFile(a) - pidOfFile(b));
  const sets = await linkFiles(
    sorted.map((path) => ({ id: pidOfFile(path), open: () => readText(path, path, encoding) })),
  );
  const places = new Map(paths.map((path, at) => [path, at]));
  const placeOf = ([first]: FileSet): number => places.get(first) as number;
  return sets.map((set) => set.map((index) => sorted[index])).sort((a, b) => placeOf(a) - placeOf(b));
}

/** A set is called by the name that its files share. Where several share one, each is called by its first file. */
export function nameOfSet([first]: FileSet, all: readonly FileSet[]): string {
  return all.filter(({ length }) => length > 1).length > 1 ? `${first}+` : (setNameOf(first) ?? first);
}

/** The error for a name that must stand for one workload, and whose files are several. */
export function notOneSet(name: string, sets: readonly FileSet[]): InputError {
  const numbers = sets
    .slice(0, 3)
    .map((set) => `.${pidOfFile(set[0])}${set.length > 1 ? ` with ${set.length - 1} more` : ''}`);
  return new InputError(
    `${name}: these numbered files are not a set from strace -ff but ${sets.length} workloads (${numbers.join(', ')}${sets.length > 3 ? ', ...' : ''}); name one file, or put one set in a folder of its own`,
  );
}
