// Finds the files that a suite names. An accented letter may be stored as one character, or as a letter and a mark.

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError, orInputError, quote, suggestion } from '../../base/input-error.ts';
import { expandSource } from '../../workloads/read/file-set.ts';
import type { InputOptions } from '../../workloads/read/options.ts';
import { readHeader } from '../../workloads/read/read.ts';
import { SHIPPED, shippedPath } from '../../workloads/read/shipped.ts';
import type { WorkloadSource } from '../run-spec.ts';

/** Gives the path as it was typed, unless only another spelling of its accents names anything in `folder`. */
export function spellingOnDisk(folder: string, typed: string): string {
  const spellings = new Set([typed, typed.normalize('NFC'), typed.normalize('NFD')]);
  return [...spellings].find((path) => existsSync(expandSource(resolve(folder, path))[0])) ?? typed;
}

/** Finds a workload's files and reads its header. If it cannot be read, the source has the reason as its `problem`. */
export async function findSource(
  folder: string,
  file: string,
  name: string,
  input: InputOptions,
): Promise<WorkloadSource> {
  const shipped = SHIPPED.find((each) => each.name === file);
  const given = shipped ? file : spellingOnDisk(folder, file);
  const files = shipped ? [shippedPath(shipped)] : expandSource(resolve(folder, given));
  const source: WorkloadSource = { name, given, files, ...input, origin: input.origin ?? shipped?.origin };
  if (!existsSync(files[0])) {
    const shippedNames = SHIPPED.map((each) => each.name);
    return {
      ...source,
      problem: `${quote(file)} is no file and no shipped workload; ${suggestion(file, shippedNames)}`,
    };
  }
  const header = await orInputError(readHeader(files, name, source));
  if (header instanceof InputError) return { ...source, problem: header.message };
  const { links, ...rest } = header;
  return { ...source, header: rest, ...(links && { links }) };
}
