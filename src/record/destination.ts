// Chooses and writes the file that a recording is saved in.

import { randomUUID } from 'node:crypto';
import { accessSync, constants, createReadStream, createWriteStream, existsSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { InputError, quote } from '../base/input-error.ts';
import { readFiles } from '../workloads/read/read.ts';
import type { Workload } from '../workloads/trace/workload.ts';

/** Returns a name such as `make.strace.gz`, or `make-2.strace.gz` if that file exists. */
export function unusedFileName(program: string, tool: string): string {
  for (let copy = 1; ; copy++) {
    const name = `${basename(program)}${copy > 1 ? `-${copy}` : ''}.${tool}.gz`;
    if (!existsSync(name)) return name;
  }
}

/** Rejects a destination that cannot be written now, instead of after a long recording. */
export function checkWritable(out: string): void {
  if (/^-?$|\/$/.test(out) || (existsSync(out) && !statSync(out).isFile()))
    throw new InputError(`--out: ${quote(out)} is not the name of an ordinary file`);
  accessSync(`${dirname(out)}/`, constants.W_OK);
}

/** Copies the log to `out`. It is renamed into place only after it is read back, so a failure keeps an old file. */
export async function saveTrace(log: string, out: string): Promise<Workload> {
  const temporary = join(dirname(out), `.kreplay-${randomUUID()}.tmp`);
  try {
    const [text, file] = [createReadStream(log), createWriteStream(temporary, { flags: 'wx' })];
    await (out.endsWith('.gz') ? pipeline(text, createGzip(), file) : pipeline(text, file));
    const workload = await readFiles([temporary], out, {}).catch((error) => {
      throw error instanceof InputError ? new InputError(`the recording was not kept: ${error.message}`) : error;
    });
    await rename(temporary, out);
    return workload;
  } finally {
    await rm(temporary, { force: true });
  }
}
