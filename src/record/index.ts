// Recording one command with one of the host's tracers.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { findByName, InputError, quote } from '../base/input-error.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { checkWritable, freeName, saveTrace } from './destination.ts';
import { type Ending, Foreground } from './foreground.ts';
import { lackey } from './lackey.ts';
import { mtrace } from './mtrace.ts';
import { perf } from './perf.ts';
import { findProgram } from './programs.ts';
import type { Argv, Recorder, Request } from './recorder.ts';
import { strace } from './strace.ts';

const RECORDERS: readonly Recorder[] = [strace, perf, mtrace, lackey];

export interface RecordOptions {
  readonly tool: string;
  readonly out?: string;
  readonly events?: readonly string[];
}

export interface Recorded {
  /** The trace as it was read back. Its name is the file's. */
  readonly workload: Workload;
  readonly warnings: readonly string[];
  readonly ending: Ending;
}

async function capture(recorder: Recorder, request: Omit<Request, 'scratch'>, out: string): Promise<Recorded> {
  const scratch = await mkdtemp(resolve(tmpdir(), 'kreplay-record-'));
  const foreground = new Foreground();
  try {
    const take = await recorder.prepare({ ...request, scratch });
    const ending = await foreground.run(take);
    const { text, warnings = [] } = await take.collect();
    const workload = await saveTrace(text, out);
    return { workload, warnings: [...warnings, ...workload.warnings], ending };
  } finally {
    await rm(scratch, { recursive: true, force: true });
    foreground.release();
  }
}

/** Runs the command on our own standard streams. A command that fails still leaves its trace. */
export async function recordCommand(command: Argv, { tool, out, events }: RecordOptions): Promise<Recorded> {
  const recorder = findByName(RECORDERS, tool, 'recorder');
  if (events && recorder !== perf) throw new InputError('--events goes only with --with perf');
  const program = findProgram(command[0]);
  if (!program) {
    const what = command[0].includes('/') ? 'an executable file' : 'on the PATH; install it, or give its path';
    throw new InputError(`the command ${quote(command[0])} is not ${what}`);
  }
  const path = out ?? freeName(program, recorder.name);
  try {
    checkWritable(path);
    return await capture(recorder, { command, program, events }, path);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall ? new InputError(`cannot write ${path}: ${message}`) : error;
  }
}
