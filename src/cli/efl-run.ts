// `kreplay efl run`: one program on a fresh machine, with the command's standard input and output.

import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { isatty } from 'node:tty';
import { InputError } from '../base/input-error.ts';
import { VIRTUAL_TIME_LIMIT } from '../base/limits.ts';
import { describePlace } from '../efl/place.ts';
import type { EflJob } from '../efl/process/job.ts';
import { type LoadedProgram, loadProgram } from '../efl/process/load.ts';
import type { EflProcess } from '../efl/process/program.ts';
import { startProgram } from '../efl/process/start.ts';
import { getOrCreate } from '../kernel/common/get-or-create.ts';
import { KernelPanic, TooLittleMemory } from '../kernel/common/panic.ts';
import { KNOWS_THE_FUTURE } from '../kernel/common/policy.ts';
import { SIG, SIGNAL_NAMES } from '../kernel/common/signals.ts';
import { Kernel } from '../kernel/kernel.ts';
import { Namespace } from '../kernel/proc/process.ts';
import { Machine } from '../machine/machine.ts';
import { cannotStartMessage } from '../replay/diagnosis.ts';
import { planRun } from '../replay/plan.ts';
import { explainCrash } from '../replay/plugin-kind.ts';
import { POLICY_KINDS } from '../results/axes.ts';
import type { ReplayOptions } from '../results/config.ts';
import { parseHogs } from '../results/value-types.ts';
import { besideFile, pathOfProgram, readProgram } from './efl-files.ts';
import { HOST_STREAMS } from './efl-streams.ts';
import { EXIT_FAILED, EXIT_USAGE, printProblem } from './output.ts';

/** As in a shell, death by a signal gives this plus the signal's number. */
const EXIT_KILLED = 128;
const WAITERS_IN_MESSAGE = 5;

function load(file: string): LoadedProgram {
  const loaded = loadProgram(readProgram(file));
  for (const warning of new Set([...loaded.program.warnings, ...loaded.executable.warnings]))
    printProblem('warning', warning);
  return loaded;
}

/** Lists the processes that are left, each on a line with its place. */
function describeWaiters({ kernel }: EflJob): string {
  const threads = kernel.table.threads.values();
  const lines = threads.slice(0, WAITERS_IN_MESSAGE).map(({ id, program, process, sleep }) => {
    const place = describePlace((program as EflProcess).execution.place);
    return `\n    ${place}: process ${id} (${process.command}) waits for ${sleep?.reason ?? 'a CPU'}`;
  });
  const more = threads.length - lines.length;
  return `${lines.join('')}${more > 0 ? `\n    and ${more} more` : ''}`;
}

/** Says what went wrong, if anything did, and returns the command's exit status. */
function conclude(file: string, job: EflJob): number {
  const { kernel, fault, status } = job;
  if (fault) {
    printProblem('error', fault.message);
    return EXIT_USAGE;
  }
  const { outOfMemory } = kernel.vm.counts;
  if (outOfMemory > 0) printProblem('warning', `processes killed for want of memory: ${outOfMemory}`);
  if (!status && job.isOver) return EXIT_KILLED + SIG.KILL;
  if (!status) {
    const why = kernel.outOfTime ? ` within ${VIRTUAL_TIME_LIMIT}` : '';
    printProblem('error', `${file} cannot finish${why}:${describeWaiters(job)}`);
    return EXIT_FAILED;
  }
  if (!job.isOver) printProblem('warning', `${file} has left processes that cannot finish:${describeWaiters(job)}`);
  if (status.how === 'exited') return status.code;
  // A reader such as `head` may close the pipe when it has seen enough.
  if (status.code !== SIG.PIPE) printProblem('error', `${file} was killed by SIG${SIGNAL_NAMES[status.code - 1]}`);
  return EXIT_KILLED + status.code;
}

/** Returns the command's exit status. */
export function runEfl(name: string, words: readonly string[], options: ReplayOptions, maxSteps?: number): number {
  const { config, policies, profile, kernel: kernelConfig } = planRun(options);
  const clairvoyant = POLICY_KINDS.find((kind) => policies[kind].bound === KNOWS_THE_FUTURE);
  if (clairvoyant)
    throw new InputError(`${config[clairvoyant]} must know the future, which efl run does not; use \`kreplay run\``);
  const path = pathOfProgram(name);
  const program = load(path);
  const programs = new Map([[besideFile(basename(path), path), program]]);
  const findProgram = (file: string): LoadedProgram | undefined => {
    const other = besideFile(file, path);
    return existsSync(other) ? getOrCreate(programs, other, () => load(other)) : undefined;
  };
  try {
    const kernel = new Kernel(new Machine(profile), kernelConfig);
    const hogs = parseHogs(config.hogs ?? '0');
    for (let hog = 0; hog < hogs.count; hog++) kernel.startHog(hogs.nice);
    const job = startProgram(kernel, program, {
      namespace: new Namespace(),
      command: basename(path, '.e'),
      args: words.map((word) => Buffer.from(word).toString('latin1')),
      streams: HOST_STREAMS,
      cpuScale: config.cpuScale,
      findProgram,
      maxSteps,
      // In a file or a pipe, standard error is the program's own.
      onLongRun: isatty(2) ? (message) => printProblem('warning', message) : undefined,
    });
    kernel.run();
    return conclude(name, job);
  } catch (error) {
    if (error instanceof InputError) throw error;
    if (error instanceof TooLittleMemory) printProblem('error', cannotStartMessage(name, config, error));
    else if (error instanceof KernelPanic) printProblem('error', `${name}: panic: ${error.message}`);
    else throw explainCrash(error, [config]);
    return EXIT_FAILED;
  }
}
