// How near the replay of a strace log comes to the untraced program's elapsed time. It needs strace and a quiet host.
//
//   node bench/overhead.mjs [SHELL COMMAND...]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readWorkload, replay } from '../dist/index.js';

const ROUNDS = 3;
const PROGRAMS = [
  "awk 'BEGIN { for (i = 0; i < 5000000; i++) sum += i }'",
  'head -c 30M /dev/zero | sha256sum',
  'seq 400000 | xz -T4 -1 --block-size=256KiB | wc -c',
  'for job in 1 2 3 4 5 6; do seq 500000 | sort -n -r --parallel=1 | tail -1 & done; wait',
  'for round in $(seq 100); do expr $round + 1; done',
  'seq 300000 | sed s/1/one/ | grep -c one',
  'dd if=/dev/zero of=/dev/null bs=4K count=10000',
];

const cwd = mkdtempSync(join(tmpdir(), 'kreplay-overhead-'));
process.on('exit', () => rmSync(cwd, { recursive: true, force: true }));
const quietly = { cwd, env: { PATH: '/usr/bin:/bin' }, stdio: 'ignore' };
const kreplay = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function replayedUs(log, options) {
  const workload = await readWorkload(join(cwd, log));
  return replay(workload, { scheduler: 'eevdf', cpus: availableParallelism(), ...options }).metrics['run.elapsedUs'];
}

/** Gives the errors of the recording's replay, of the same log without its header, and of its times as recorded. */
async function errorsOf(program) {
  const start = performance.now();
  execFileSync('sh', ['-c', program], quietly);
  const realUs = (performance.now() - start) * 1000;
  execFileSync(
    process.execPath,
    [kreplay, 'record', '--with', 'strace', '-o', 'log', '--', 'sh', '-c', program],
    quietly,
  );
  writeFileSync(join(cwd, 'bare'), readFileSync(join(cwd, 'log'), 'latin1').replace(/^(?:#.*\n)*/, ''), 'latin1');
  const times = [await replayedUs('log'), await replayedUs('bare'), await replayedUs('log', { keepOverhead: true })];
  return times.map((us) => us / realUs - 1);
}

const row = (errors) => errors.map((error) => `${(100 * error).toFixed(0)}%`.padStart(9)).join('');
const columnMedians = (rows) => rows[0].map((_, column) => median(rows.map((each) => each[column])));
const all = [];
console.log(' recorded     bare     kept');
for (const program of process.argv.length > 2 ? process.argv.slice(2) : PROGRAMS) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await errorsOf(program));
  all.push(columnMedians(rounds));
  console.log(`${row(all.at(-1))}  ${program}`);
}
console.log(`${row(columnMedians(all.map((errors) => errors.map(Math.abs))))}  the median size of the error`);
