import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../src/index.ts';
import { kreplay } from '../support/files.ts';
import { allocatorThat, resultsIn, suiteWith, TRACE } from '../support/suites.ts';

const MAIN = 'dist/cli/main.js';
const batchArgs = (at, out = 'out', ...more) => ['batch', at('suite.yaml'), '--out', at(out), ...more];
const batch = (...args) => kreplay(batchArgs(...args));
const start = (...args) =>
  spawn(process.execPath, [MAIN, ...batchArgs(...args)], { stdio: ['ignore', 'ignore', 'pipe'] });

describe('a suite of fourteen runs', () => {
  // The run of gate.js waits for a file, so a test can stop the batch while it is in the middle.
  const gate = "while (!process.getBuiltinModule('node:fs').existsSync(process.env.GATE ?? '.'))";
  const at = suiteWith(
    [
      'workloads: [a.csv, { file: thread-pool, matrix: { scheduler: [bsd, lottery], pager: [bsd, opt] , allocator: bsd } }]',
      'matrix: { allocator: [bsd, slab, ./gate.js], seed: [1, 2] }',
    ],
    { 'gate.js': allocatorThat(gate) },
  );
  const whole = batch(at, 'whole');
  const { runs, provenance, suite } = resultsIn(at('whole'));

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

  test.each(['SIGKILL', 'SIGINT'])('goes on after %s, to the same results', async (signal) => {
    const child = spawn(process.execPath, [MAIN, ...batchArgs(at, signal, '--workers', '1')], {
      env: { ...process.env, GATE: at('shut') },
    });
    for await (const text of child.stderr) if (String(text).includes('[2/14')) break;
    child.kill(signal);
    await once(child, 'exit');
    expect(batch(at, signal).stderr).toContain('14 runs: 2 stored, 12 to make');
    expect(resultsIn(at(signal)).runs).toEqual(runs);
  });

  test('goes on after writes have failed, and after a stored result is damaged', () => {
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
      [start(at, 'shared'), start(at, 'shared')].map(async (child) => (await once(child, 'exit'))[0]),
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

  test('makes again only the runs whose trace or module has changed', () => {
    const toMake = () =>
      JSON.parse(batch(at, 'whole', '--dry-run', '--json').stdout).planned.filter(({ stored }) => !stored).length;
    expect(toMake()).toBe(0);
    writeFileSync(at('gate.js'), allocatorThat('size += 1'));
    expect(toMake()).toBe(2);
    writeFileSync(at('a.csv'), `${TRACE}free,b,\n`);
    expect(toMake()).toBe(6);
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

test('a run that cannot be made is told of once, whole or in shards', () => {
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

test('a name that a spreadsheet would run stays text in the CSV', () => {
  const at = suiteWith(['workloads: { file: a.csv, name: "=1+1" }']);
  batch(at);
  expect(parse(readFileSync(at('out', 'results.csv')))[1][0]).toBe("'=1+1");
});
