// Starts an EFL program as a process of a kernel.

import { MAX_EFL_DESCRIPTORS, MAX_EFL_FILE_BYTES } from '../../base/limits.ts';
import type { Blocking } from '../../kernel/common/sleep.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { CallContext } from '../../kernel/subsystems.ts';
import { Image } from './image.ts';
import { EflJob, type JobOptions } from './job.ts';
import type { LoadedProgram } from './load.ts';
import { EflProcess } from './program.ts';
import { NULL_STREAMS, openStandardStreams } from './standard-streams.ts';

export interface StartOptions extends JobOptions {
  /** The name of the process, and the word that `getarg` gives for zero. */
  readonly command: string;
  readonly args?: readonly string[];
  readonly nice?: number;
  readonly atNs?: number;
}

const limitOf = (most: number) => ({ soft: most, hard: most });

/** Returns what drives the job's first process. Every address of that process must be valid, as after a bare exec. */
export function firstProcessOf(job: EflJob, program: LoadedProgram, words: readonly string[]): EflProcess {
  function* setUp(context: CallContext): Blocking<0> {
    const { process } = context;
    job.first = process;
    process.limits = { ...process.limits, fsize: limitOf(MAX_EFL_FILE_BYTES), nofile: limitOf(MAX_EFL_DESCRIPTORS) };
    yield* openStandardStreams(context, job.options.streams ?? NULL_STREAMS);
    return 0;
  }
  return new EflProcess(job, Image.of(job, program, words), setUp);
}

/**
 * The program runs when the kernel does, and each of its threads has an `EflProcess` as its `program`. Afterwards the
 * job has its `fault` or its `status`. Give each job a namespace of its own.
 */
export function startProgram(kernel: Kernel, program: LoadedProgram, options: StartOptions): EflJob {
  const { namespace, command, args = [], nice, atNs } = options;
  const job = new EflJob(kernel, options);
  kernel.start(() => {
    const first = firstProcessOf(job, program, [command, ...args]);
    return { namespace, pid: namespace.allocateId(), command, nice, program: first };
  }, atNs);
  return job;
}
