import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { batch, batchArgs, MAIN, runFourteen, startBatch } from '../support/batches.ts';
import { kreplay } from '../support/files.ts';
import { resultsIn, suiteWith } from '../support/suites.ts';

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
