// Implements `kreplay record`: runs one command under one of the host's tracers, and saves the trace.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { findByName, InputError, quote } from '../base/input-error.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { checkWritable, saveTrace, unusedFileName } from './destination.ts';
import { type ExitStatus, ForegroundRunner } from './foreground.ts';
import { lackey } from './lackey.ts';
import { mtrace } from './mtrace.ts';
import { perf } from './perf.ts';
import { findProgram } from './programs.ts';
import type { Argv, Recorder, RecordingRequest } from './recorder.ts';
import { strace } from './strace.ts';

const RECORDERS: readonly Recorder[] = [strace, perf, mtrace, lackey];

export interface RecordOptions {
  readonly tool: string;
  readonly out?: string;
  readonly events?: readonly string[];
}

export interface RecordResult {
  /** The trace as it was read back. Its name is the path of the saved file. */
  readonly workload: Workload;
  readonly warnings: readonly string[];
  readonly exitStatus: ExitStatus;
}

async function capture(
  recorder: Recorder,
  request: Omit<RecordingRequest, 'scratch' | 'log'>,
  out: string,
): Promise<RecordResult> {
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
export async function recordCommand(command: Argv, { tool, out, events }: RecordOptions): Promise<RecordResult> {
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
