// Implements `kreplay record`: runs one command under one of the host's tracers, and saves the trace.

import { createReadStream, existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import { findByName, InputError, quote } from '../base/input-error.ts';
import { checkOutput, writeError } from '../io/output/destination.ts';
import { type OutputKind, protectInput } from '../io/output/ownership.ts';
import { packedIfGzip, writeOrRescue } from '../io/output/write.ts';
import { type Argv, findProgram } from '../io/programs.ts';
import { FORMATS } from '../workloads/read/formats/index.ts';
import { readFiles } from '../workloads/read/read.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { ForegroundRunner } from './foreground.ts';
import { heaptrack } from './heaptrack.ts';
import { lackey } from './lackey.ts';
import { mtrace } from './mtrace.ts';
import { perf } from './perf.ts';
import type { Recorder, RecordingRequest } from './recorder.ts';
import { withRoomFor } from './room.ts';
import { strace } from './strace.ts';

const RECORDERS: readonly Recorder[] = [strace, perf, heaptrack, mtrace, lackey];

/** Matches the first line that is not blank, one of valgrind's own messages, or the header of a recording. */
const FIRST_EVENT = /^(?!==\d+==|--\d+--|# cpus allowed : \d+$|# tracer cost : ).*\S.*$/m;

/**
 * The log of one of the tracers. Reading is more lenient: it would take any list of numbers for a trace, and also notes
 * that quote a line of one.
 */
const TRACE: OutputKind = {
  description: 'a trace of strace, perf, heaptrack, mtrace or lackey',
  recognises(head) {
    const line = FIRST_EVENT.exec(head)?.[0] ?? '';
    const formats = RECORDERS.map(({ name }) => findByName(FORMATS, name, 'format'));
    return formats.some((format) => 'signature' in format && format.signature.test(line));
  },
};

/** Returns a name such as `make.strace.gz`, or `make-2.strace.gz` if that file exists. */
function unusedFileName(program: string, tool: string): string {
  for (let copy = 1; ; copy++) {
    const name = `${basename(program)}${copy > 1 ? `-${copy}` : ''}.${tool}.gz`;
    if (!existsSync(name)) return name;
  }
}

/** Rejects a destination that cannot be written now, instead of after a long recording. */
function checkWritable(out: string, command: Argv): void {
  if (out === '-') throw new InputError(`--out: ${quote(out)} is not the name of an ordinary file`);
  // The command may read its standard input, and any file that it names, also as in `if=FILE`.
  for (const word of ['-', ...command]) for (const path of [word, word.replace(/^[^=]*=/, '')]) protectInput(path);
  checkOutput(out, TRACE);
  if (!existsSync(dirname(out))) throw new InputError(`cannot write ${out}: there is no folder ${dirname(out)}`);
}

/** Reads the log, and copies it to `out` only if it can be replayed. */
async function saveTrace(log: string, out: string): Promise<Workload> {
  const workload = await readFiles([log], out, {}).catch((error) => {
    throw error instanceof InputError ? new InputError(`the recording was not kept: ${error.message}`) : error;
  });
  await writeOrRescue(out, TRACE, () => packedIfGzip(out, createReadStream(log)));
  return workload;
}

/** Returns the trace as it was read back. Its name is the path of the saved file. */
async function capture(recorder: Recorder, request: Omit<RecordingRequest, 'scratch' | 'log'>, out?: string) {
  const foreground = new ForegroundRunner();
  const scratch = await mkdtemp(resolve(tmpdir(), 'kreplay-record-')).catch((error) => {
    foreground.release();
    throw error;
  });
  try {
    const log = resolve(scratch, 'log');
    const recording = await recorder.prepare({ ...request, scratch, log });
    const { exitStatus, warnings } = await withRoomFor(log, async () => {
      const { pid, exitStatus } = await foreground.run(recording);
      return { exitStatus, warnings: await recording.finish(pid, exitStatus) };
    });
    // A default name is chosen only now, since another recording may have taken one in the meantime.
    const workload = await saveTrace(log, out ?? unusedFileName(request.program, recorder.name));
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
  // heaptrack's tools go by the name, and find no calls in plain text that is named so.
  if (recorder === heaptrack && out?.endsWith('.zst'))
    throw new InputError("--out: kreplay does not write zstd; end the name in .gz, which heaptrack's tools read too");
  const program = findProgram(command[0]);
  if (!program) {
    const what = command[0].includes('/') ? 'an executable file' : 'on the PATH; install it, or give its path';
    throw new InputError(`the command ${quote(command[0])} is not ${what}`);
  }
  const path = out ?? unusedFileName(program, recorder.name);
  checkWritable(path, command);
  return capture(recorder, { command, program, events }, out).catch((error) => {
    throw writeError(`in ${tmpdir()}`, error);
  });
}
