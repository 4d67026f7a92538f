import { appendFileSync, cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect } from 'vitest';
import { hashOfFile } from '../../../src/batch/run-spec.ts';
import { pagerThat, pages, runsOf, suiteOf, test } from '../../support/cluster.ts';
import { newFolder } from '../../support/files.ts';
import { hasDriver, heapCsv, pageMalloc } from '../../support/native.ts';

const STUCK = { env: { STUCK: '1' } };
const policy = pagerThat('if (process.env.STUCK) hang()');
const errorsOf = (runs) => runs.map(({ error }) => error?.message);
const locally = (cluster, folder) => runsOf(cluster.batch(folder, { out: 'local', env: { KREPLAY_QUEUE: '' } }));

async function expectAllToExpire(redis) {
  for (const key of await redis.keys('*')) expect(await redis.ttl(key), key).not.toBe(-1);
}

describe.concurrent('a batch on a queue', () => {
  test('gives up a run that kills every worker, and no other', async ({ cluster }) => {
    const policy = pagerThat(`if (fault) process.kill(process.ppid, 'SIGKILL')`);
    const batch = cluster.batch(suiteOf({ policy, matrix: { pager: ['./mine.ts:fault=kill', './mine.ts'] } }));
    const nextDeath = () => cluster.worker({ policy, slots: 2, lease: '2s' }).ended.then(() => true);
    while (await Promise.race([nextDeath(), batch.ended.then(() => false)]));
    expect(errorsOf(await runsOf(batch))).toEqual([expect.stringMatching(/given up, as 3 workers died/), undefined]);
  });

  test('has the prices of a machine file that its worker does not have', async ({ cluster }) => {
    const files = { 'slow.yaml': 'kreplay: machine\nformat: 1\nprices: { faultNs: 1ms }' };
    const folder = suiteOf({ files, matrix: { machine: 'slow.yaml' } });
    cluster.worker({});
    const [run] = await runsOf(cluster.batch(folder));
    expect(run.machine.prices.faultNs).toBe(1e6);
    expect([run]).toEqual(await locally(cluster, folder));
  });

  test.skipIf(!hasDriver)('measures its real allocators itself, and queues only the models', async ({ cluster }) => {
    const files = { 'heap.csv': heapCsv(['alloc,a,100000']).join('\n'), 'libmine.so': readFileSync(pageMalloc()) };
    const folder = suiteOf({ files, workloads: 'heap.csv', native: ['glibc', './libmine.so'] });
    const worker = cluster.worker({});
    const runs = await runsOf(cluster.batch(folder));
    expect(runs.map(({ config, native }) => [config.allocator, native?.library])).toEqual([
      ['bsd', undefined],
      ['native:glibc', expect.stringContaining('libc.so')],
      ['native:./libmine.so', join(folder, 'libmine.so')],
    ]);
    const { stdout, stderr } = await worker.kill();
    expect((stdout + stderr).match(/making/g)).toHaveLength(1);
  });

  test('equals a local one, though one of two workers is killed in mid-run', async ({ cluster }) => {
    const folder = suiteOf({
      policy,
      files: {
        long: pages(450_000),
        'sheet.csv': Buffer.from('op;id;size;type\nalloc;a;1.024;\xe4\n', 'latin1'),
        'log.7': '1700000000.000000 fork() = 8\n1700000000.000200 exit_group(0) = ?\n',
        'log.8': '1700000000.000100 exit_group(0) = ?\n',
      },
      workloads: [
        { file: 'refs', format: 'pages', matrix: { pager: ['./mine.ts', 'lru'], frames: [4, 8] } },
        { file: 'long', format: 'pages' },
        { file: 'fork-storm', matrix: { scale: 0.1, seed: [1, 2] } },
        'log',
        { file: 'sheet.csv', encoding: 'windows-1251', decimal: 'comma', strict: true },
      ],
    });
    const doomed = cluster.worker({ policy, lease: '2s', ...STUCK });
    const batch = cluster.batch(folder);
    await doomed.says(/hanging/);
    const survivor = cluster.worker({ policy });
    await survivor.says(/making/);
    await doomed.kill();
    const runs = await runsOf(batch);
    expect(errorsOf(runs)).toEqual(Array(9).fill(undefined));
    expect(JSON.stringify(runs)).toBe(JSON.stringify(await locally(cluster, folder)));

    expect((await survivor.kill('SIGINT')).status).toBe(0);
    for (const name of readdirSync(join(survivor.cwd, 'cache'))) expect(name).toMatch(/^[0-9a-f]{64}(\.\d+)?$/);
    await expectAllToExpire(cluster.client());
    const stored = readdirSync(join(folder, 'out'), { recursive: true }).filter((name) => name.includes('.'));
    const texts = stored.map((name) => readFileSync(join(folder, 'out', name), 'utf8'));
    expect(JSON.stringify([texts, batch.output, survivor.output]).includes('sesame')).toBe(false);
  });

  test('says why it waits, and only a compatible worker takes its runs', async ({ cluster }) => {
    const other = newFolder();
    cpSync('dist', join(other, 'dist'), { recursive: true });
    cpSync('package.json', join(other, 'package.json'));
    symlinkSync(resolve('node_modules'), join(other, 'node_modules'));
    writeFileSync(join(other, 'dist/build.json'), JSON.stringify({ version: '0.0.1', code: 'f'.repeat(64) }));

    const batch = cluster.batch(suiteOf({ policy, matrix: { pager: ['./mine.ts'] } }));
    await batch.says(/waiting: no worker is on the queue/);
    const unfit = [cluster.worker({ policy, main: join(other, 'dist/cli/main.js') })];
    await batch.says(/waiting: .* another kreplay \(code f{12}\)/);
    unfit.push(cluster.worker({ policy: pagerThat('hang()') }));
    await batch.says(/waiting: no worker with this kreplay has \.\/mine\.ts/);
    cluster.worker({ policy });
    expect(await runsOf(batch)).toMatchObject([{ config: { pager: './mine.ts' }, metrics: { 'vm.references': 200 } }]);
    for (const { output } of unfit) expect(output.stderr).not.toMatch(/making/);
  });

  test("lets a run that throws or hangs fail alone, under its own suite's limit", async ({ cluster }) => {
    const policy = pagerThat(`if (fault === 'hang') hang(); if (fault) throw new Error('broken')`);
    cluster.worker({ policy });
    const hung = cluster.batch(suiteOf({ policy, timeout: '1s', matrix: { pager: './mine.ts:fault=hang' } }));
    const thrown = cluster.batch(suiteOf({ policy, matrix: { pager: ['./mine.ts:fault=throw', './mine.ts'] } }));
    expect(errorsOf(await runsOf(hung))).toEqual([expect.stringMatching(/stopped after 1 s/)]);
    expect(errorsOf(await runsOf(thrown))).toEqual([expect.stringMatching(/broken/), undefined]);
  });

  test('resumes after it is killed, while another batch wants the same runs', async ({ cluster }) => {
    const folder = suiteOf({ policy, matrix: { pager: ['lru', './mine.ts'] } });
    cluster.worker();
    const killed = cluster.batch(folder);
    await killed.says(/\[1\/2/);
    await killed.kill();
    const [again, other] = [cluster.batch(folder), cluster.batch(folder, { out: 'other' })];
    await Promise.all([again.says(/1 stored, 1 to make.*waiting/s), other.says(/waiting/)]);
    const worker = cluster.worker({ policy });
    expect(await runsOf(again)).toEqual(await runsOf(other));
    expect((await again.ended).status).toBe(0);
    await worker.kill('SIGTERM');
    await expectAllToExpire(cluster.client());
  });

  test('gets a run back from a worker that is told to end, or whose policy was edited', async ({ cluster }) => {
    const leaving = cluster.worker({ policy, lease: '1h', ...STUCK });
    const batch = cluster.batch(suiteOf({ policy, matrix: { pager: './mine.ts' } }));
    await leaving.says(/hanging/);
    const stale = cluster.worker({ policy, lease: '1h' });
    await stale.says(/Serving/);
    appendFileSync(join(stale.cwd, 'mine.ts'), 'hang();');
    expect((await leaving.kill('SIGTERM')).status).toBe(0);
    expect(await stale.ended).toMatchObject({ status: 2, stderr: expect.stringMatching(/mine\.ts has changed/) });
    cluster.worker({ policy });
    expect(errorsOf(await runsOf(batch))).toEqual([undefined]);
  });

  test('trusts nothing that is on the server', async ({ cluster }) => {
    const redis = cluster.client();
    const folder = suiteOf({ matrix: { seed: [1, 2, 3, 4] } });
    await redis.hset(`kreplay:file:${await hashOfFile(join(folder, 'refs'))}`, { 0: '1\n', count: 1 });
    const batch = cluster.batch(folder);
    await batch.says(/waiting/);
    const jobs = (await redis.keys('kreplay:*:run-[1-4]')).sort();
    const run = JSON.parse(await redis.hget(jobs[0], 'data'));
    const rewrite = (key, change) => redis.hset(key, 'data', JSON.stringify({ ...run, ...change }));
    await rewrite(jobs[1], { options: { pager: join(folder, 'mine.ts') } });
    await rewrite(jobs[2], { trace: { ...run.trace, files: [{ hash: '../refs' }] } });
    const [registration] = await redis.smembers('kreplay:batches');
    await redis.hset(registration.replace('batches', 'answers'), 'run-4', '{}');
    await batch.says(/not a result/);
    cluster.worker();
    const causes = [/damaged/, /none of the worker's policies/, /not a run: at "trace.files.0.hash"/, /not a result/];
    expect(errorsOf(await runsOf(batch))).toEqual(causes.map((cause) => expect.stringMatching(cause)));
    expect((await cluster.batch(folder).ended).status).toBe(0);
  });

  test('does not wait for runs that the server has dropped', async ({ cluster }) => {
    const batch = cluster.batch(suiteOf({}));
    await batch.says(/waiting/);
    await cluster.client().flushall();
    expect(await batch.ended).toMatchObject({ status: 2, stderr: expect.stringMatching(/has dropped runs/) });
  });
});
