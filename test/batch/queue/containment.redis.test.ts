import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { pagerThat, pages, runsOf, suiteOf, test } from '../../support/cluster.ts';
import { childrenOf, stillAlive } from '../../support/processes.ts';

const errorsOf = (runs) => runs.map(({ error }) => error?.message);
const PATIENTLY = { timeout: 50_000 };

test('a run that fills the heap or exits fails as it does in a local batch, and its worker goes on', async ({
  cluster,
}) => {
  const policy = pagerThat("if (fault === 'exit') process.exit(0); for (const all = []; fault; ) all.push(all.length)");
  const pager = ['./mine.ts:fault=heap', './mine.ts:fault=exit', './mine.ts'];
  const folder = suiteOf({ policy, hostMemory: '128M', matrix: { pager } });
  const worker = cluster.worker({ policy, env: { NODE_OPTIONS: '--max-old-space-size=8000' } });
  const runs = await runsOf(cluster.batch(folder));
  const causes = [/more than 128 MiB/, /called process.exit\(0\)/].map((cause) => expect.stringMatching(cause));
  expect(errorsOf(runs)).toEqual([...causes, undefined]);
  expect(runs).toEqual(await runsOf(cluster.batch(folder, { out: 'local', env: { KREPLAY_QUEUE: '' } })));
  expect((await worker.kill('SIGTERM')).status).toBe(0);
});

test.for(['worker', 'batch'])('a run that hangs is stopped when its %s is killed', async (victim, { cluster }) => {
  const policy = pagerThat('hang()');
  const worker = cluster.worker({ policy });
  const batch = cluster.batch(suiteOf({ policy, matrix: { pager: './mine.ts' } }));
  await worker.says(/hanging/);
  const processes = childrenOf(worker.pid, /worker\.js/);
  expect(processes).toHaveLength(1);
  await { worker, batch }[victim].kill();
  await expect.poll(() => stillAlive(processes), PATIENTLY).toEqual([]);
});

test('a worker keeps its lease while it reads a trace, and while a module is slow to load', async ({ cluster }) => {
  // The batch loads the module too, so only a process with SLOW set waits. Generating this day takes several seconds.
  const wait = 'if (process.env.SLOW) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5000);';
  const policy = `${pagerThat('hang()')}\n${wait}`;
  const worker = cluster.worker({ policy, slots: 2, lease: '3s', env: { SLOW: '1' } });
  await worker.says(/Serving/);
  cluster.batch(suiteOf({ policy, workloads: 'timesharing-day', matrix: { pager: './mine.ts', scale: 2 } }));
  await worker.says(/making/);
  const redis = cluster.client();
  const [lock] = await redis.keys('kreplay:*:lock');
  const token = await redis.get(lock);
  await worker.says(/hanging/);
  expect([token, await redis.get(lock)]).toEqual([expect.any(String), token]);
}, 180_000);

test('a trace that is removed before it is sent fails only its own runs', async ({ cluster }) => {
  const workloads = ['refs', 'gone'].map((file) => ({ file, format: 'pages' }));
  const folder = suiteOf({ workloads, files: { gone: pages(10) }, matrix: { seed: [1, 2, 3, 4, 5, 6, 7, 8] } });
  const batch = cluster.batch(folder);
  await batch.says(/waiting/);
  rmSync(join(folder, 'gone'));
  cluster.worker();
  const errors = errorsOf(await runsOf(batch));
  expect(errors).toEqual([...Array(8).fill(undefined), ...Array(8).fill(expect.stringMatching(/cannot read .*gone/))]);
});
