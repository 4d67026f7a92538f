// How much faster two workers make a suite of forty runs than one does. Both are timed in turn, as whole commands.
//
//   node bench/workers.mjs [SUITE]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROUNDS = 3;
const TARGET = 1.7;
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const [suite = here('forty-recorded.yaml')] = process.argv.slice(2);

function seconds(workers) {
  const out = mkdtempSync(join(tmpdir(), 'kreplay-bench-'));
  const args = [here('../dist/cli/main.js'), 'batch', suite, '--out', out, '--workers', String(workers)];
  const start = performance.now();
  execFileSync(process.execPath, args, { stdio: 'ignore' });
  const taken = (performance.now() - start) / 1000;
  rmSync(out, { recursive: true });
  return taken;
}

const rounds = Array.from({ length: ROUNDS }, () => [seconds(1), seconds(2)]).sort(([a, b], [c, d]) => a / b - c / d);
for (const [one, two] of rounds)
  console.log(`one worker ${one.toFixed(1)} s, two ${two.toFixed(1)} s: ${(one / two).toFixed(2)} times`);
const [one, two] = rounds[ROUNDS >> 1];
console.log(`median ${(one / two).toFixed(2)} times, measured on the host; the target is ${TARGET}`);
if (one / two < TARGET) process.exitCode = 1;
