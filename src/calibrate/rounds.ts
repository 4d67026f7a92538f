// Compiles the benchmarks and runs them in turn, each time in a fresh process, so that a slow spell of the host touches
// a few rounds of each and not all the rounds of one.

import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError, orInputError } from '../base/input-error.ts';
import { writeError } from '../io/output/destination.ts';
import { throwCannotStart } from '../io/programs.ts';
import { compileC } from '../native/compiler.ts';
import { BENCHMARK_PROGRAM, BENCHMARKS, type Benchmark } from './benchmarks/index.ts';
import { EMPTY_PROGRAM } from './benchmarks/kernel.ts';

/** A benchmark takes some tens of milliseconds. */
const HUNG_MS = 5000;
const SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

export interface Round {
  readonly figures: Map<string, number>;
  /** Why each benchmark that did not finish could not. */
  readonly skipped: Map<Benchmark, string>;
}

function runBenchmark(folder: string, benchmark: Benchmark): Promise<string> {
  const options = { cwd: folder, env: {}, timeout: HUNG_MS, killSignal: 'SIGKILL' } as const;
  return new Promise<string>((resolve, reject) =>
    execFile(join(folder, 'benchmarks'), [benchmark], options, (error, output) => {
      if (typeof error?.code === 'string') reject(error);
      else resolve(error ? `skip its benchmark ended with ${error.signal ?? `status ${error.code}`}` : output);
    }),
  ).catch((error) => throwCannotStart(`the benchmarks in ${tmpdir()} (TMPDIR names another folder)`, error));
}

async function runRound(folder: string): Promise<Round> {
  const round: Round = { figures: new Map(), skipped: new Map() };
  for (const benchmark of BENCHMARKS) {
    for (const [, name, rest] of (await runBenchmark(folder, benchmark)).matchAll(/^(\w+) (.*)$/gm)) {
      if (name === 'skip') round.skipped.set(benchmark, rest);
      else round.figures.set(name, Number(rest));
    }
  }
  return round;
}

async function compile(folder: string): Promise<void> {
  const what = 'the benchmarks';
  await compileC({ source: BENCHMARK_PROGRAM, output: join(folder, 'benchmarks'), flags: ['-O2', '-pthread'], what });
  // Without this program only the price of exec is lost, and its benchmark says so.
  const flags = ['-O2', '-static', '-nostdlib', '-fno-stack-protector'];
  await orInputError(compileC({ source: EMPTY_PROGRAM, output: join(folder, 'empty'), flags, what }));
}

/** Runs rounds for as long as `wantsMore` says so, given how many are done. */
export async function runRounds(wantsMore: (done: number) => boolean): Promise<Round[]> {
  if (process.platform !== 'linux') throw new InputError('the benchmarks run only on Linux');
  const folder = await mkdtemp(join(tmpdir(), 'kreplay-calibrate-')).catch((error) => {
    throw writeError(`in ${tmpdir()}`, error);
  });
  // A signal ends the process only once the folder has been removed.
  let ending: NodeJS.Signals | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    ending = signal;
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    await compile(folder);
    const rounds: Round[] = [];
    while (!ending && wantsMore(rounds.length)) rounds.push(await runRound(folder));
    return rounds;
  } finally {
    await rm(folder, { recursive: true, force: true });
    for (const signal of SIGNALS) process.off(signal, onSignal);
    if (ending) process.kill(process.pid, ending);
  }
}
