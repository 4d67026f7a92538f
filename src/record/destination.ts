// Where a trace goes. It takes its name only once it has been read back, so a failure spares an older one.

import { randomUUID } from 'node:crypto';
import { accessSync, constants, createWriteStream, existsSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { InputError, quote } from '../base/input-error.ts';
import { readFiles } from '../workloads/read/read.ts';
import type { Workload } from '../workloads/trace/workload.ts';

/** Such as `make.strace.gz`, or `make-2.strace.gz` if that is taken. */
export function freeName(program: string, tool: string): string {
  for (let copy = 1; ; copy++) {
    const name = `${basename(program)}${copy > 1 ? `-${copy}` : ''}.${tool}.gz`;
    if (!existsSync(name)) return name;
  }
}

/** Fails now, and not after a long recording. */
export function checkWritable(out: string): void {
  if (/^-?$|\/$/.test(out) || (existsSync(out) && !statSync(out).isFile()))
    throw new InputError(`--out: ${quote(out)} is not the name of an ordinary file`);
  accessSync(`${dirname(out)}/`, constants.W_OK);
}

export async function saveTrace(text: Readable, out: string): Promise<Workload> {
  const draft = join(dirname(out), `.kreplay-${randomUUID()}.tmp`);
  try {
    const file = createWriteStream(draft, { flags: 'wx' });
    await (out.endsWith('.gz') ? pipeline(text, createGzip(), file) : pipeline(text, file));
    const workload = await readFiles([draft], out, {}).catch((error) => {
      throw error instanceof InputError ? new InputError(`the recording was not kept: ${error.message}`) : error;
    });
    await rename(draft, out);
    return workload;
  } finally {
    await rm(draft, { force: true });
  }
}
