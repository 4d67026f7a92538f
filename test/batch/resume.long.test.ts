import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { batch, batchArgs, MAIN, runFourteen, startBatch } from '../support/batches.ts';
import { kreplay } from '../support/files.ts';
import { allocatorThat, resultsIn, suiteWith } from '../support/suites.ts';

describe('a suite of fourteen runs', () => {
  const { at, runs, suite } = runFourteen();

  test('resumes after writes have failed, and after a stored result is damaged', () => {
    const limited = spawnSync(
      'sh',
      ['-c', 'ulimit -f 12; exec "$@"', 'sh', process.execPath, MAIN, ...batchArgs(at, 'full')],
      { encoding: 'utf8' },
    );
    expect([limited.status, limited.stderr.split('\n').at(-2)]).toEqual([
      2,
      expect.stringMatching(/^kreplay: error: cannot write /),
    ]);
    writeFileSync(at('full', 'runs', `${runs[0].provenance.key}.json`), '{"format":1,"ke');
    expect(batch(at, 'full').stderr).toMatch(/14 runs: [1-9] stored/);
    expect(resultsIn(at('full')).runs).toEqual(runs);
  });

  test('may share its folder with another batch', async () => {
    const statuses = await Promise.all(
      [1, 2].map(() => startBatch(batchArgs(at, 'shared'))).map(async (child) => (await once(child, 'exit'))[0]),
    );
    expect(statuses).toEqual([0, 0]);
    expect(resultsIn(at('shared')).runs).toEqual(runs);
    expect(readdirSync(at('shared', 'runs'))).toHaveLength(14);
  });

  test('is the same when it is made in shards and merged', () => {
    for (const shard of [1, 3]) batch(at, `part${shard}`, '--shard', `${shard}/3`);
    expect(kreplay(['merge', at('part1'), at('part3')]).stderr).toContain('these shards are missing: 2/3');
    batch(at, 'part1', '--shard', '2/3');
    expect(kreplay(['merge', at('part1'), at('part3'), '--out', at('merged')]).status).toBe(0);
    expect(resultsIn(at('merged'))).toMatchObject({ suite, runs });
  });
});

test('a run that throws, hangs, exits or exhausts memory fails alone, and is not stored', () => {
  const faults = {
    throws: ["throw new Error('no luck')", 'no luck'],
    hangs: ['for (;;)', 'the run was stopped after 6 s'],
    exits: ['process.exit(3)', 'exited with code: 3'],
    heap: ['for (const all = []; ; ) all.push(new Array(1e5).fill(0.5))', 'more than 128 MiB'],
    buffers: ['for (const all = []; all.length < 2000; ) all.push(new Uint8Array(1e6).fill(1))', 'more than 128 MiB'],
  };
  const names = Object.keys(faults).map((name) => `./${name}.js`);
  const at = suiteWith(
    [
      'workloads: [a.csv, { file: bad.csv, matrix: { allocator: bsd } }]',
      `matrix: { allocator: [bsd, ${names}, slab] }`,
      'timeout: 6s',
      'hostMemory: 128M',
    ],
    {
      'bad.csv': 'op,id,size\nalloc,a,many\n',
      ...Object.fromEntries(Object.entries(faults).map(([name, [code]]) => [`${name}.js`, allocatorThat(code)])),
    },
  );
  const causes = [undefined, ...Object.values(faults).map(([, cause]) => cause), undefined, 'bad.csv:2: size is'];
  expect(batch(at).status).toBe(1);
  expect(resultsIn(at('out')).runs.map(({ error }) => error?.message)).toEqual(
    causes.map((cause) => cause && expect.stringContaining(cause)),
  );
  expect(readFileSync(at('out', 'index.html'), 'utf8')).toContain('no luck');
  expect(readdirSync(at('out', 'runs'))).toHaveLength(2);
});

test('an impossible run gets one warning, whether the batch is whole or in shards', () => {
  const at = suiteWith(['workloads: a.csv', 'matrix: { scale: [1, 2], allocator: [bsd, slab] }']);
  batch(at);
  for (const shard of ['1/3', '2/3', '3/3']) batch(at, 'out', '--shard', shard);
  const { runs } = resultsIn(at('out'));
  rmSync(at('out', 'results.json'));
  kreplay(['merge', at('out'), '--out', at('out')]);
  expect(runs.map(({ warnings }) => warnings)).toEqual(
    [0, 1].map(() => [expect.stringContaining('only a description can be scaled')]),
  );
  expect(resultsIn(at('out')).runs).toEqual(runs);
});

test('host timings have an interval, and stay out of the metrics', () => {
  const at = suiteWith(['workloads: [a.csv, reset-window]', 'hostTiming: true']);
  batch(at);
  const [timed, untimed] = resultsIn(at('out')).runs;
  const { low, median, high } = timed.host['host.nsPerCall'];
  expect(low <= median && median <= high && low > 0).toBe(true);
  expect([untimed.host, Object.keys(timed.metrics).filter((name) => name.startsWith('host'))]).toEqual([undefined, []]);
});
