// `strace -ff -o NAME` writes one file for each task, called NAME.PID. Such a set of files is one workload.

import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { groupBy } from '../../base/group-by.ts';

const NUMBERED_FILE = /^(.*)\.(\d+)(?:\.gz)?$/;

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

/** Expands a folder to the one set in it, and a NAME that does not exist to all NAME.PID. Other sources are kept. */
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
