// What a program and all its descendants share during one run.

import { InputError } from '../../base/input-error.ts';
import { MAX_EFL_STEPS } from '../../base/limits.ts';
import { formatCount } from '../../base/units.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { Namespace, Process, StatusChange } from '../../kernel/proc/process.ts';
import { describePlace, messageAt, type Place } from '../place.ts';
import type { LoadedProgram } from './load.ts';
import type { StandardStreams } from './standard-streams.ts';

export interface JobOptions {
  readonly namespace: Namespace;
  /** Finds a program for `exec`, by a file's name such as `sort.e`. It throws an InputError if the program is wrong. */
  readonly findProgram?: (file: string) => LoadedProgram | undefined;
  /** Without these, the input is empty and the output is thrown away. */
  readonly streams?: StandardStreams;
  /** The job is stopped with a fault when all its processes together have taken this many steps. */
  readonly maxSteps?: number;
  /** This is told once where the job is, when it has taken a tenth of those steps. */
  readonly onLongRun?: (message: string) => void;
  /** It multiplies the price of each operation. */
  readonly cpuScale?: number;
  /** This is given the name of each library procedure before it is called. */
  readonly onCall?: (name: string) => void;
}

export interface JobFault {
  /** It begins with `file.e:LINE:`. */
  readonly message: string;
  readonly place: Place;
}

export class EflJob {
  /** The first fault in any process, which has ended them all. */
  fault: JobFault | undefined = undefined;
  first: Process | undefined = undefined;
  /** The processes that have not ended, counting the first from before it starts. */
  liveProcesses = 1;
  /** The host's memory that those hold. */
  liveBytes = 0;
  steps = 0;
  failedCalls = 0;
  readonly maxSteps: number;
  stepsBeforeNotice: number;

  constructor(
    readonly kernel: Kernel,
    readonly options: JobOptions,
  ) {
    this.maxSteps = options.maxSteps ?? MAX_EFL_STEPS;
    this.stepsBeforeNotice = Math.floor(this.maxSteps / 10);
  }

  get isOver(): boolean {
    return this.liveProcesses === 0;
  }

  /** How the first process ended, once it has. */
  get status(): StatusChange | undefined {
    return this.first?.exitStatus;
  }

  /** A program that is wrong is a fault of the exec at `place`. */
  findProgram(file: string, place: Place): LoadedProgram | undefined {
    try {
      return this.options.findProgram?.(file);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.fault ??= { message: `${describePlace(place)}: exec: ${error.message}`, place };
      this.killAll();
      return undefined;
    }
  }

  giveNotice(place: Place): void {
    const [taken, limit] = [this.stepsBeforeNotice, this.maxSteps].map((steps) => formatCount(steps));
    this.stepsBeforeNotice = Number.POSITIVE_INFINITY;
    this.options.onLongRun?.(messageAt(place, `still running after ${taken} steps; it will be stopped at ${limit}`));
  }

  fail(place: Place, cause: string): void {
    this.fault ??= { message: messageAt(place, cause), place };
    this.killAll();
  }

  /** Kills the job's processes, which are all those of its namespace. */
  private killAll(): void {
    for (const process of this.kernel.processes())
      if (process.namespace === this.options.namespace) this.kernel.killProcess(process);
  }
}
