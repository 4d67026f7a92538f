// strace -ff writes one file for each task: NAME.PID. Together they are one workload.

import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const MEMBER = /^(.*)\.(\d+)(?:\.gz)?$/;

/** The name that a file's set has, if its own name could belong to one. */
export const setNameOf = (path: string): string | undefined => MEMBER.exec(path)?.[1];
export const pidOfFile = (path: string): number => Number(MEMBER.exec(path)?.[2]);

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).map((name) => join(folder, name));
  } catch {
    return []; // the attempt to read it as a file will say what is wrong
  }
}

/** The files that a name stands for: NAME.PID where there is no NAME, or the one set in a folder. */
export function expandSource(source: string): string[] {
  const isFolder = existsSync(source) && statSync(source).isDirectory();
  if (source === '-' || (existsSync(source) && !isFolder)) return [source];
  const members = entriesOf(isFolder ? source : dirname(source)).filter((path) => {
    const name = setNameOf(basename(path));
    return name !== undefined && (isFolder || name === basename(source));
  });
  return new Set(members.map(setNameOf)).size === 1 ? members : [source];
}

/** Puts together the arguments that look like members of one set, keeping the order of first appearance. */
export function groupSources(sources: readonly string[]): string[][] {
  const groups = new Map<string, string[]>();
  for (const source of new Set(sources)) {
    const key = setNameOf(source) === undefined ? `file ${source}` : `set ${setNameOf(source)}`;
    groups.set(key, [...(groups.get(key) ?? []), source]);
  }
  return [...groups.values()];
}
