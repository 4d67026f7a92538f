// Reads an EFL program from the host's files, for `kreplay efl`.

import { closeSync, openSync, readSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { InputError } from '../base/input-error.ts';
import { MAX_EFL_TEXT_BYTES } from '../base/limits.ts';
import { compile } from '../efl/compile.ts';
import type { EflSource } from '../efl/syntax/source.ts';
import type { EflProgram } from '../efl/tree/program.ts';
import { describeReadError } from '../io/read-text.ts';
import { SHIPPED, shippedPath } from '../workloads/read/shipped.ts';

const buffer = Buffer.allocUnsafe(MAX_EFL_TEXT_BYTES + 1);

/** Reads no more than it takes to pass the limit, which the front end then reports. */
function readSource(file: string): EflSource {
  let fd: number | undefined;
  try {
    fd = openSync(file, 'r');
    let length = 0;
    for (let count = 1; count > 0 && length < buffer.length; length += count)
      count = readSync(fd, buffer, length, buffer.length - length, null);
    return { file, bytes: Uint8Array.from(buffer.subarray(0, length)) };
  } catch (error) {
    throw new InputError(`${file}: ${describeReadError(error as NodeJS.ErrnoException)}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export const besideFile = (name: string, from: string): string => (isAbsolute(name) ? name : join(dirname(from), name));

/** The path of a shipped program of this name, or else the name itself. */
export function pathOfProgram(name: string): string {
  const shipped = SHIPPED.find(({ file }) => file === `${name}.e`);
  return shipped ? shippedPath(shipped) : name;
}

export const readProgram = (file: string): EflProgram =>
  compile(readSource(file), (name, from) => readSource(besideFile(name, from)));
