// Kills batches, workers, their processes and the server at seeded moments, night after night. A moment is a number of
// further stored runs and then a delay, so the kills fall among the runs however fast the host is.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect } from 'vitest';
import { pagerThat, pages, runsOf, suiteOf, test } from '../../support/cluster.ts';
import { childrenOf, stillAlive, until } from '../../support/processes.ts';

const KILLS = 100;
const LOCAL = { env: { KREPLAY_QUEUE: '' }, more: ['--workers', '2'] };
const POOL_PROCESS = /worker\.js/;

/** Each run of this pager takes a tenth of a second, and little of the CPU. */
const policy = pagerThat('Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100)');
const SUITE = {
  policy,
  files: { long: pages(450_000), 'heap.csv': 'op,id,size\nalloc,a,100\nalloc,b,5000\nfree,a,\n' },
  workloads: [
    { file: 'refs', format: 'pages' },
    { file: 'long', format: 'pages', matrix: { pager: 'lru', seed: 1 } },
    { file: 'reset-window', matrix: { frames: 64 } },
    'heap.csv',
  ],
  matrix: { pager: './mine.ts', frames: [4, 8, 16], seed: [1, 2, 3, 4, 5, 6, 7, 8] },
};

/**
 * A batch's life ends with its own kill. Before that come at most two kills of a worker and one of a process, since a
 * run that loses three workers or two processes is meant to fail.
 */
function drawLives() {
  const moment = fc.record({ runs: fc.nat(2), delayMs: fc.nat(400), choice: fc.nat(5) });
  const life = fc.record({
    isLocal: fc.nat(4).map((number) => number === 0),
    victims: fc.shuffledSubarray(['server', 'server', 'worker', 'worker', 'process'], { minLength: 2 }),
    moments: fc.array(moment, { minLength: 6, maxLength: 6 }),
  });
  return fc.sample(fc.noBias(life), KILLS).map(({ isLocal, victims, moments }) => ({
    isLocal,
    kills: [...(isLocal ? ['process'] : victims), 'batch'].map((victim, index) => ({ victim, ...moments[index] })),
  }));
}

/** A process may end by itself just after it was listed. */
function tryToKill(pid) {
  try {
    return process.kill(pid, 'SIGKILL');
  } catch {
    return false;
  }
}

test('nights with 100 kills give the results of an undisturbed one', { timeout: 900_000 }, async ({ cluster }) => {
  const folder = suiteOf(SUITE);
  const undisturbed = await runsOf(cluster.batch(folder, { out: 'undisturbed', ...LOCAL }));
  expect(undisturbed.filter(({ error }) => error)).toEqual([]);
  const fileOf = (out, name) => readFileSync(join(folder, out, name), 'utf8');

  const startWorker = () => cluster.worker({ policy, lease: '4s' });
  const workers = [startWorker(), startWorker()];
  const savingFolder = cluster.server.cwd;
  const orphans = [];
  const killed = [];
  let night = 1;
  let batch = null;
  let hasEnded = false;

  const storeOf = () => join(folder, `night-${night}`, 'runs');
  const stored = () => (existsSync(storeOf()) ? readdirSync(storeOf()).filter((name) => /\.json$/.test(name)) : []);

  function startBatch(isLocal) {
    batch = cluster.batch(folder, { out: `night-${night}`, ...(isLocal && LOCAL) });
    hasEnded = false;
    batch.ended.then(() => (hasEnded = true));
  }

  async function checkNight() {
    const { status, stderr } = await batch.ended;
    expect(status, stderr).toBe(0);
    expect(JSON.stringify(await runsOf(batch))).toBe(JSON.stringify(undisturbed));
    expect(fileOf(`night-${night++}`, 'results.csv')).toBe(fileOf('undisturbed', 'results.csv'));
  }

  async function killParent(parent) {
    orphans.push(...childrenOf(parent.pid));
    await parent.kill();
  }

  /** Each of these tells whether it found something to kill. */
  const KILLERS = {
    async batch() {
      await killParent(batch);
      return (await batch.ended).status === null;
    },
    async worker(choice) {
      await killParent(workers[choice % 2]);
      const { status, stderr } = await workers[choice % 2].ended;
      expect(status, stderr).toBe(null);
      workers[choice % 2] = startWorker();
      return true;
    },
    process(choice) {
      const pids = [batch, ...workers].map(({ pid }) => childrenOf(pid, POOL_PROCESS)).find(({ length }) => length > 0);
      return pids !== undefined && tryToKill(pids[choice % pids.length]);
    },
    /** The server comes back empty, with nearly all its data, or with what it saved some time ago. */
    async server(choice) {
      // A command that has never reached its server is meant to end.
      await Promise.all(workers.map(({ says }) => says(/Serving/)));
      if (choice % 3 === 1) await cluster.save();
      await cluster.server.kill();
      await setTimeout(100 * choice);
      await cluster.startServer(choice % 3 === 0 ? undefined : savingFolder);
      return true;
    },
  };

  for (const { isLocal, kills } of drawLives()) {
    if (killed.length === KILLS) break;
    startBatch(isLocal);
    for (const { victim, runs, delayMs, choice } of kills) {
      const goal = stored().length + runs;
      await until(() => hasEnded || (batch.output.stderr.includes('to make') && stored().length >= goal));
      await setTimeout(delayMs);
      if (hasEnded || killed.length === KILLS) break;
      if (await KILLERS[victim](choice)) killed.push(victim);
    }
    const { status, stderr } = await batch.ended;
    if (status !== null && !stderr.includes('cannot reach the queue')) await checkNight();
  }
  startBatch(false);
  await checkNight();

  expect(killed).toHaveLength(KILLS);
  expect(new Set(killed)).toEqual(new Set(Object.keys(KILLERS)));
  for (const worker of workers) expect((await worker.kill('SIGTERM')).status, worker.output.stderr).toBe(0);
  await expect.poll(() => stillAlive(orphans), { timeout: 30_000 }).toEqual([]);
});
