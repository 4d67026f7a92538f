// Implements `kreplay record`: runs one command under one of the host's tracers, and saves the trace.

import { randomUUID } from 'node:crypto';
import { accessSync, constants, createReadStream, createWriteStream, existsSync, statSync } from 'node:fs';
import { mkdtemp, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { findByName, InputError, quote } from '../base/input-error.ts';
import { readFiles } from '../workloads/read/read.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { ForegroundRunner } from './foreground.ts';
import { lackey } from './lackey.ts';
import { mtrace } from './mtrace.ts';
import { perf } from './perf.ts';
import { type Argv, findProgram, type Recorder, type RecordingRequest } from './recorder.ts';
import { strace } from './strace.ts';

const RECORDERS: readonly Recorder[] = [strace, perf, mtrace, lackey];

/** Returns a name such as `make.strace.gz`, or `make-2.strace.gz` if that file exists. */
function unusedFileName(program: string, tool: string): string {
  for (let copy = 1; ; copy++) {
    const name = `${basename(program)}${copy > 1 ? `-${copy}` : ''}.${tool}.gz`;
    if (!existsSync(name)) return name;
  }
}

/** Rejects a destination that cannot be written now, instead of after a long recording. */
function checkWritable(out: string): void {
  if (/^-?$|\/$/.test(out) || (existsSync(out) && !statSync(out).isFile()))
    throw new InputError(`--out: ${quote(out)} is not the name of an ordinary file`);
  accessSync(`${dirname(out)}/`, constants.W_OK);
}

/** Copies the log to `out`. It is renamed into place only after it is read back, so a failure keeps an old file. */
async function saveTrace(log: string, out: string): Promise<Workload> {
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

/** Returns the trace as it was read back. Its name is the path of the saved file. */
async function capture(recorder: Recorder, request: Omit<RecordingRequest, 'scratch' | 'log'>, out: string) {
  const scratch = await mkdtemp(resolve(tmpdir(), 'kreplay-record-'));
  const foreground = new ForegroundRunner();
  try {
    const log = resolve(scratch, 'log');
    const recording = await recorder.prepare({ ...request, scratch, log });
    const exitStatus = await foreground.run(recording);
    const warnings = await recording.finish();
    const workload = await saveTrace(log, out);
    return { workload, warnings: [...warnings, ...workload.warnings], exitStatus };
  } finally {
    await rm(scratch, { recursive: true, force: true });
    foreground.release();
  }
}

/** Runs the command with kreplay's own standard streams. The trace is saved even if the command fails. */
export async function recordCommand(command: Argv, options: { tool: string; out?: string; events?: string[] }) {
  const { tool, out, events } = options;
  const recorder = findByName(RECORDERS, tool, 'recorder');
  if (events && recorder !== perf) throw new InputError('--events goes only with --with perf');
  const program = findProgram(command[0]);
  if (!program) {
    const what = command[0].includes('/') ? 'an executable file' : 'on the PATH; install it, or give its path';
    throw new InputError(`the command ${quote(command[0])} is not ${what}`);
  }
  const path = out ?? unusedFileName(program, recorder.name);
  try {
    checkWritable(path);
    return await capture(recorder, { command, program, events }, path);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall ? new InputError(`cannot write ${path}: ${message}`) : error;
  }
}
