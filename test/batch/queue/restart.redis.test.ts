import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { parseAddress } from '../../../src/batch/queue/address.ts';
import { withServer } from '../../../src/batch/queue/server.ts';
import { pagerThat, runsOf, suiteOf, test } from '../../support/cluster.ts';
import { newFolder } from '../../support/files.ts';
import { until } from '../../support/processes.ts';

/** With `fault=wait`, this pager waits until the file that GATE names exists. */
const policy = pagerThat('if (fault) hang(process.env.GATE)');
const referencesOf = (runs) => runs.map(({ metrics }) => metrics['vm.references']);
const count = ({ output }, pattern) => output.stderr.match(pattern)?.length ?? 0;

/** Starts a batch of three runs and a worker, and waits until the first is stored and the second waits at its gate. */
async function startGatedBatch(cluster) {
  const gate = join(newFolder(), 'open');
  const folder = suiteOf({ policy, matrix: { pager: ['./mine.ts', './mine.ts:fault=wait', 'lru'] } });
  const [worker, batch] = [cluster.worker({ policy, env: { GATE: gate } }), cluster.batch(folder)];
  await Promise.all([batch.says(/\[1\/3/), worker.says(/hanging/)]);
  return { worker, batch, folder, openGate: () => writeFileSync(gate, '') };
}

describe.concurrent('when the server restarts', () => {
  test.for(['empty', 'with its data'])('%s, a run goes on, and none is made twice', async (how, { cluster }) => {
    const { worker, batch, openGate } = await startGatedBatch(cluster);
    if (how !== 'empty') await cluster.save();
    await cluster.server.kill();
    await cluster.startServer(cluster.server.cwd);
    await Promise.all([batch, worker].map(({ says }) => says(/lost the queue at .*is back/s)));
    openGate();
    expect(referencesOf(await runsOf(batch))).toEqual([200, 200, 200]);
    expect([(await batch.ended).status, count(worker, /^making/gm)]).toEqual([0, 3]);
    expect((await worker.kill('SIGTERM')).status).toBe(0);
  });

  test('a run that ended while it was away is not made again', async ({ cluster }) => {
    const { worker, batch, openGate } = await startGatedBatch(cluster);
    await cluster.server.kill();
    await worker.says(/lost the queue/);
    openGate();
    await setTimeout(1000);
    await cluster.startServer();
    expect(referencesOf(await runsOf(batch))).toEqual([200, 200, 200]);
    expect(count(worker, /^making/gm)).toBe(3);
  });

  test('an answer that it had, but the batch had not yet collected, is not lost', async ({ cluster }) => {
    const { worker, batch, openGate } = await startGatedBatch(cluster);
    batch.kill('SIGSTOP');
    openGate();
    const redis = cluster.client();
    await until(async () => (await redis.keys('kreplay:answers:*')).length > 0 && count(worker, /^making/gm) === 3);
    redis.disconnect();
    await cluster.server.kill();
    await cluster.startServer();
    batch.kill('SIGCONT');
    expect(referencesOf(await runsOf(batch))).toEqual([200, 200, 200]);
    expect(count(worker, /^making .*fault=wait/gm)).toBe(1);
  });

  test('a worker can be stopped while it is away, and the batch keeps what it has', async ({ cluster }) => {
    const { worker, batch, folder } = await startGatedBatch(cluster);
    await cluster.server.kill();
    await Promise.all([batch, worker].map(({ says }) => says(/warning: lost the queue at 127.0.0.1/)));
    expect((await worker.kill('SIGTERM')).status).toBe(0);
    expect(readdirSync(join(folder, 'out/runs')).length).toBeGreaterThan(0);
  });

  test('with another password, the worker says so and ends', async ({ cluster }) => {
    const worker = cluster.worker();
    await worker.says(/Serving/);
    await cluster.server.kill();
    await cluster.startServer(newFolder(), '--requirepass', 'another');
    expect(await worker.ended).toMatchObject({ status: 2, stderr: expect.stringMatching(/refused the user or/) });
  });

  test('too late, a client gives up with a clear error', async ({ cluster }) => {
    const client = { id: 'test', patienceMs: 500, warn() {} };
    const used = withServer(parseAddress(cluster.url), client, async ({ redis }) => {
      await cluster.server.kill();
      await redis.ping();
    });
    await expect(used).rejects.toThrow(/has been away for 500 ms \(.*ECONNREFUSED.*\); run the same command again/);
  });
});
