import { spawn } from 'node:child_process';
import { kreplay } from './files.ts';
import { allocatorThat, resultsIn, suiteWith } from './suites.ts';

export const MAIN = 'dist/cli/main.js';

/** The arguments that run a suite from `suiteWith`, with its results in the folder `out` beside it. */
export const batchArgs = (at, out = 'out', ...more) => ['batch', at('suite.yaml'), '--out', at(out), ...more];

/** Runs a batch to its end. */
export const batch = (...args) => kreplay(batchArgs(...args));

/** Starts a batch, and returns its process. */
export const startBatch = (args, env = {}) =>
  spawn(process.execPath, [MAIN, ...args], { stdio: ['ignore', 'ignore', 'pipe'], env: { ...process.env, ...env } });

/**
 * Writes a suite of fourteen runs, and runs it into the folder `whole`. Its allocator gate.js waits until the file that
 * GATE names exists, so a test can stop the batch at its third run.
 */
export function runFourteen() {
  const gate = "while (!process.getBuiltinModule('node:fs').existsSync(process.env.GATE ?? '.'))";
  const at = suiteWith(
    [
      'workloads: [a.csv, { file: thread-pool, matrix: { scheduler: [bsd, lottery], pager: [bsd, opt] , allocator: bsd } }]',
      'matrix: { allocator: [bsd, slab, ./gate.js], seed: [1, 2] }',
    ],
    { 'gate.js': allocatorThat(gate) },
  );
  const whole = batch(at, 'whole');
  return { at, whole, ...resultsIn(at('whole')) };
}
