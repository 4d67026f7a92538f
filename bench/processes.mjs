// How the cost of a run grows from 1,000 to 10,000 live processes, under each scheduler. Run `npm run build` first.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readWorkload, replay } from '../dist/index.js';
import { SCHEDULERS } from '../dist/kernel/sched/schedulers/index.js';

const MAX_RATIO = 30; // a scan of all processes for each event would give 100
const folder = mkdtempSync(join(tmpdir(), 'kreplay-bench-'));

/** One parent forks all the children. Each sleeps until they all exist, then computes, sleeps and signals in turn. */
function family(count) {
  const pids = Array.from({ length: count }, (_, index) => index + 2);
  const life = (pid) => [
    `${pid},sleep,,5000000`,
    ...Array(5).fill(`${pid},compute,,30000\n${pid},sleep,,${pid % 9}000\n${pid},kill,,,1,URG`),
    `${pid},exit`,
  ];
  const rows = [
    'pid,op,child,duration_us,target,signal',
    ...pids.map((pid) => `1,fork,${pid}`),
    ...pids.flatMap(life),
    ...pids.map(() => '1,wait'),
  ];
  const path = join(folder, `${count}.csv`);
  writeFileSync(path, `${rows.join('\n')}\n`);
  return readWorkload(path);
}

function bestMs(workload, scheduler) {
  const times = [1, 2, 3].map(() => {
    const start = performance.now();
    const { error } = replay(workload, { scheduler });
    if (error) throw new Error(error.message);
    return performance.now() - start;
  });
  return Math.min(...times);
}

const workloads = [await family(1000), await family(10_000)];
rmSync(folder, { recursive: true });
for (const { name } of SCHEDULERS) {
  const [few, many] = workloads.map((workload) => bestMs(workload, name));
  console.log(
    `${name}: ${few.toFixed(0)} ms, then ${many.toFixed(0)} ms (${(many / few).toFixed(1)}x, at most ${MAX_RATIO})`,
  );
  if (many / few > MAX_RATIO) process.exitCode = 1;
}
