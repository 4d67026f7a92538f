// Compares the modelled latency of a strace log with what the client measures in untraced runs, on one CPU.
// Needs strace, Redis and a quiet host.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from 'simple-statistics';
import { readWorkload, replay } from '../dist/index.js';

const CLI = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const PORT = 26380;
const ROUNDS = 3;
const SCRIPT = "eval 'for i = 1, 100000 do end' 0";
const BUSY_LOOP = "awk 'BEGIN { while (n++ < 30000000); }' &";

/** Each case has the arguments of redis-benchmark, and may have a job that runs beside it. */
const CASES = {
  'a script, 1 connection': [`-c 1 -n 1000 ${SCRIPT}`],
  'a script, 4 connections': [`-c 4 -n 1000 ${SCRIPT}`],
  'a script, 1 connection, beside a busy loop': [`-c 1 -n 1000 ${SCRIPT}`, BUSY_LOOP],
  'GET, 1 connection': ['-c 1 -n 2000 -t get'],
  'GET, 8 connections': ['-c 8 -n 2000 -t get'],
  'GET, 50 connections': ['-c 50 -n 2000 -t get'],
};

/** Runs a command on one CPU, and gives the median and the 99th percentile that redis-benchmark prints, in µs. */
function measure(command) {
  const output = execFileSync('taskset', ['-c', '0', ...command], { encoding: 'utf8', stdio: 'pipe' });
  const figures = output.trim().split('","').slice(-4);
  return [figures[0], figures[2]].map((ms) => 1000 * Number(ms));
}

const folder = mkdtempSync(join(tmpdir(), 'kreplay-latency-'));
try {
  console.log('median / 99th percentile in µs: untraced | traced | replayed');
  for (const [name, [args, beside = '']] of Object.entries(CASES)) {
    const server = `redis-server --bind 127.0.0.1 --port ${PORT} --save '' >/dev/null & server=$!; sleep 0.5`;
    const command = ['bash', '-c', `${server}; ${beside} redis-benchmark -p ${PORT} --csv ${args}; kill $server; wait`];
    const rounds = Array.from({ length: ROUNDS }, () => measure(command));
    const untraced = [0, 1].map((index) => median(rounds.map((figures) => figures[index])));
    const log = join(folder, 'log');
    const traced = measure([process.execPath, CLI, 'record', '--with', 'strace', '--out', log, '--', ...command]);
    const { metrics } = replay(await readWorkload(log), { scheduler: 'eevdf' });
    const replayed = [metrics['net.medianRequestUs'], metrics['net.p99RequestUs']];
    console.log([name, ...[untraced, traced, replayed].map((pair) => pair.map(Math.round).join(' / '))].join(' | '));
  }
} finally {
  rmSync(folder, { recursive: true });
}
