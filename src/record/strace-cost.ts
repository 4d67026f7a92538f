// Measures what strace's stops cost on this host, with a short program of kreplay's own.

import { readFile } from 'node:fs/promises';
import { median } from 'simple-statistics';
import { type Argv, runQuietly } from '../io/programs.ts';
import { tracerCostHeader } from '../workloads/read/formats/strace/header.ts';

const ROUNDS = 150;
const CALLS_IN_ROUND = 4;
/** It makes ordinary calls with nothing between them, and prints how many nanoseconds each took. */
const SCRIPT = `
  const fs = require('node:fs'), buffer = Buffer.alloc(64);
  const times = Array.from({ length: ${ROUNDS} }, () => {
    const start = performance.now(), fd = fs.openSync('/dev/zero', 'r');
    fs.fstatSync(fd); fs.readSync(fd, buffer); fs.closeSync(fd);
    return performance.now() - start;
  });
  fs.writeSync(2, String(1e6 * times.sort((a, b) => a - b)[${ROUNDS / 2}] / ${CALLS_IN_ROUND}));`;
const PROGRAM: Argv = [process.execPath, '-e', SCRIPT];
/** Options that the user has set for Node could slow the program, or make it wait for a debugger. */
const QUIET = { env: { NODE_OPTIONS: '' } };
const TIMED_CALL = /^\d+ +\d*(\d{4}\.\d+) (?:open|statx|\w*fstat|read|close)\w*\(.* <([\d.]+)>$/gm;

/** `tracing` gives the command that traces a program into `log`. Returns the header's line, unless the measurement fails. */
export async function measureCost(tracing: (argv: Argv) => Argv, log: string): Promise<string | undefined> {
  const untracedNs = Number((await runQuietly(PROGRAM, QUIET)).stderr);
  if (!(untracedNs > 0) || (await runQuietly(tracing(PROGRAM), QUIET)).failed) return undefined;
  const lines = [...(await readFile(log, 'latin1').catch(() => '')).matchAll(TIMED_CALL)];
  if (lines.length < ROUNDS * CALLS_IN_ROUND) return undefined;
  const calls = lines
    .slice(-ROUNDS * CALLS_IN_ROUND)
    .map(([, entry, spent]) => ({ entryNs: 1e9 * Number(entry), spentNs: 1e9 * Number(spent) }));
  const roundTripNs = median(calls.map(({ spentNs }) => spentNs));
  const periodNs = median(calls.slice(1).map(({ entryNs }, at) => entryNs - calls[at].entryNs));
  return tracerCostHeader({ roundTripNs, writingNs: Math.max(0, periodNs - 2 * roundTripNs - untracedNs) });
}
