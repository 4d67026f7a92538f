// Runs an EFL program as a part of a workload: its streams, its profile, and what is to be said of its end.

import { createHash } from 'node:crypto';
import { KIB } from '../../base/units.ts';
import type { LinkedProgram } from '../../efl/code/executable.ts';
import { EflJob } from '../../efl/process/job.ts';
import type { LoadedProgram } from '../../efl/process/load.ts';
import type { LibraryName } from '../../efl/process/signatures.ts';
import type { StandardStreams } from '../../efl/process/standard-streams.ts';
import { firstProcessOf } from '../../efl/process/start.ts';
import { getOrCreate } from '../../kernel/common/get-or-create.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import type { RunError } from '../../results/result.ts';
import type { ProgramObserver, ProgramRun, ProgramStart } from '../trace/runnable-program.ts';
import { ProfiledProcess, type ProfiledRun } from './profiled-process.ts';
import { Profiler } from './profiler.ts';
import { regionsOf } from './regions.ts';

/** A result keeps this much of what a program printed. */
const KEPT_OUTPUT_BYTES = 4 * KIB;

/** In a lone process these do the same under every policy. `allocate` does not, as it uses the run's allocator. */
const INDEPENDENT_CALLS: ReadonlySet<string> = new Set<LibraryName>([
  ...(['getpid', 'getppid', 'nice', 'iargc', 'getarg', 'errno', 'sleep'] as const),
  ...(['open', 'creat', 'unlink', 'close', 'dup', 'dup2', 'lseek', 'fdread', 'fdwrite', 'fdunit'] as const),
]);

/** A compiled program, with all that it may read. */
export interface ProgramFiles {
  readonly file: string;
  readonly command: string;
  readonly loaded: LoadedProgram;
  /** `bytes` is undefined if there is no such file. */
  readonly input: { readonly file: string; readonly bytes: Uint8Array | undefined };
  /** Finds a program for `exec`. It throws an InputError if that is wrong. */
  findProgram(file: string): LoadedProgram | undefined;
}

export class EflRun implements ProgramRun, ProfiledRun {
  readonly live = new Set<ProfiledProcess>();
  private readonly jobs = new Set<EflJob>();
  private readonly programs = new Map<LinkedProgram, LoadedProgram>();
  private readonly profilers = new Map<LinkedProgram, Profiler>();
  private readonly notes = new Set<string>();
  private readonly output = { kept: Buffer.alloc(KEPT_OUTPUT_BYTES), bytes: 0, hash: createHash('sha256') };
  private hasStarted = false;
  private lacksInput = false;

  constructor(
    private readonly files: ProgramFiles,
    private readonly kernel: Kernel,
    private readonly cpuScale: number,
    readonly observer: ProgramObserver | undefined,
  ) {
    this.programs.set(files.loaded.executable, files.loaded);
  }

  start(thread: Thread, start: ProgramStart): ProfiledProcess {
    const { files, kernel, cpuScale, observer } = this;
    const job = new EflJob(kernel, {
      namespace: thread.process.namespace,
      streams: this.newStreams(!this.hasStarted),
      findProgram: (file) => this.findProgram(file),
      cpuScale,
      onCall: observer && ((name) => INDEPENDENT_CALLS.has(name) || observer.dependsOnPolicy(name)),
    });
    this.hasStarted = true;
    this.jobs.add(job);
    return new ProfiledProcess(this, firstProcessOf(job, files.loaded, [files.command]), start);
  }

  profilerOf(executable: LinkedProgram): Profiler {
    return getOrCreate(this.profilers, executable, () => {
      const { program } = this.programs.get(executable) as LoadedProgram;
      return new Profiler(executable.file, executable.places, regionsOf(program, executable), this.kernel.vm.pageSize);
    });
  }

  processEnded({ process: { job }, start }: ProfiledProcess): void {
    const { how, code } = (start && job.status) ?? {};
    if (code) this.notes.add(how === 'killed' ? `it was killed by signal ${code}` : `it ended with status ${code}`);
    if (how === 'exited' || job.fault) this.observer?.reachedEnd(job.failedCalls);
    if (job.isOver && !job.fault) this.jobs.delete(job);
  }

  placeOf({ program }: Thread) {
    return program instanceof ProfiledProcess ? program.process.execution.place : undefined;
  }

  get error(): RunError | undefined {
    const fault = [...this.jobs].find((job) => job.fault)?.fault;
    const hint = this.lacksInput ? ` (${this.inputNote})` : '';
    // The message's first line has the cause, and its second the source.
    return fault && { message: fault.message.replace(/$/m, () => hint), line: fault.place.line };
  }

  warnings(): string[] {
    return [...(this.lacksInput ? [this.inputNote] : []), ...this.notes].map((note) => `${this.files.file}: ${note}`);
  }

  tables() {
    const { kernel, cpuScale, files, output } = this;
    const { prices, referenceNs } = kernel.machine.profile;
    for (const process of this.live) process.settle();
    const all = Array.from(this.profilers.values(), (each) => each.tables(prices.operationNs * cpuScale, referenceNs));
    const { kept, bytes, hash } = output;
    const printed = {
      program: files.file,
      text: kept.toString('utf8', 0, bytes),
      bytes,
      hash: hash.copy().digest('hex'),
    };
    return {
      variables: all.flatMap(({ variables }) => variables),
      lines: all.flatMap(({ lines }) => lines),
      accesses: all.flatMap(({ accesses }) => accesses),
      outputs: bytes > 0 ? [{ ...printed, isCut: bytes > kept.length }] : [],
    };
  }

  private get inputNote(): string {
    return `it read its standard input, which was empty; put that in ${this.files.input.file}`;
  }

  private findProgram(file: string): LoadedProgram | undefined {
    const found = this.files.findProgram(file);
    if (found) this.programs.set(found.executable, found);
    else this.notes.add(`exec found no ${file}; it must be beside the program, and be named in that or in its input`);
    return found;
  }

  /** Each start of the program reads the whole input. Only the output of the first is kept. */
  private newStreams(keepsOutput: boolean): StandardStreams {
    const { output, files } = this;
    let unread = files.input.bytes ?? new Uint8Array(0);
    return {
      read: () => {
        const bytes = unread;
        this.lacksInput = files.input.bytes === undefined;
        unread = new Uint8Array(0);
        return bytes;
      },
      write(_descriptor, bytes) {
        if (!keepsOutput) return;
        const room = KEPT_OUTPUT_BYTES - output.bytes;
        if (room > 0) output.kept.set(bytes.subarray(0, room), output.bytes);
        output.bytes += bytes.length;
        output.hash.update(bytes);
      },
    };
  }
}
