import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../src/index.ts';
import { batch, batchArgs, runFourteen, startBatch } from '../support/batches.ts';
import { withLongCases } from '../support/sizes.ts';
import { allocatorThat, resultsIn, suiteWith, TRACE } from '../support/suites.ts';

describe('a suite of fourteen runs', () => {
  const { at, whole, runs, provenance, suite } = runFourteen();

  test('gives what the API gives, with its provenance, a line for each run, and tidy CSV', async () => {
    expect([whole.status, runs.length, whole.stderr.match(/^\[\d+\/14/gm).length]).toEqual([0, 14, 14]);
    const last = runs.at(-1);
    expect(last).toMatchObject(
      replay(await readWorkload('thread-pool'), { scheduler: 'lottery', pager: 'opt', seed: 2 }),
    );
    expect(runs[2].provenance).toMatchObject({
      trace: spawnSync('sha256sum', [at('a.csv')])
        .stdout.toString()
        .slice(0, 64),
    });
    expect([provenance.node, suite.name]).toEqual([process.version, 'suite']);
    const rows = parse(readFileSync(at('whole', 'results.csv')), { columns: true });
    expect(rows).toHaveLength(runs.flatMap(({ metrics }) => Object.keys(metrics)).length);
    expect(rows.find(({ metric }) => metric === 'alloc.requestedBytes')).toMatchObject({
      workload: 'a.csv',
      value: '5164',
      unit: 'bytes',
      kind: 'modelled',
    });
  });

  test.each(withLongCases(['SIGKILL'], ['SIGINT']))('resumes after %s, and gives the same results', async (signal) => {
    const child = startBatch(batchArgs(at, signal, '--workers', '1'), { GATE: at('shut') });
    for await (const text of child.stderr) if (String(text).includes('[2/14')) break;
    child.kill(signal);
    await once(child, 'exit');
    expect(batch(at, signal).stderr).toContain('14 runs: 2 stored, 12 to make');
    expect(resultsIn(at(signal)).runs).toEqual(runs);
  });

  test('repeats only the runs whose trace or module has changed', () => {
    const toMake = () =>
      JSON.parse(batch(at, 'whole', '--dry-run', '--json').stdout).planned.filter(({ stored }) => !stored).length;
    expect(toMake()).toBe(0);
    writeFileSync(at('gate.js'), allocatorThat('size += 1'));
    expect(toMake()).toBe(2);
    writeFileSync(at('a.csv'), `${TRACE}free,b,\n`);
    expect(toMake()).toBe(6);
  });
});

test('a name that a spreadsheet would run stays text in the CSV', () => {
  const at = suiteWith(['workloads: { file: a.csv, name: "=1+1" }']);
  batch(at);
  expect(parse(readFileSync(at('out', 'results.csv')))[1][0]).toBe("'=1+1");
});

test('a run that throws fails alone, and is not stored', () => {
  const at = suiteWith(['workloads: a.csv', 'matrix: { allocator: [./throws.js, bsd] }'], {
    'throws.js': allocatorThat("throw new Error('no luck')"),
  });
  expect(batch(at).status).toBe(1);
  expect(resultsIn(at('out')).runs.map(({ error }) => error?.message)).toEqual([
    expect.stringContaining('no luck'),
    undefined,
  ]);
  expect(readdirSync(at('out', 'runs'))).toHaveLength(1);
});
