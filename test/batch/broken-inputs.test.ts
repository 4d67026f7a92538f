import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { Batch } from '../../src/batch/batch.ts';
import { readSuite } from '../../src/batch/suite/suite.ts';
import { batch } from '../support/batches.ts';
import { kreplay } from '../support/files.ts';
import { quickOrLong } from '../support/sizes.ts';
import { allocatorThat, resultsIn, suiteWith, TRACE } from '../support/suites.ts';

const ON_VAX = `# default-machine: vax\n# default-memory: 4M\n# default-type-limit: mbuf=1M\n${TRACE}`;
const SUITE = [
  'workloads: [a.csv, vax.csv]',
  'matrix: { allocator: [bsd, ./mine.js] }',
  'include: [{ workload: vax.csv, machine: amd64 }]',
];
const identities = (runs) => runs.map(({ workload, config }) => ({ workload, config }));
const failures = (runs) =>
  runs.flatMap(({ workload, config, error }) => (error ? `${workload} ${config.allocator} ${error.policyKind}` : []));

describe('after a good night', () => {
  let good = [];
  let goodFolder = '';
  const files = { 'vax.csv': ON_VAX, 'mine.js': allocatorThat('') };

  beforeAll(() => {
    const at = suiteWith(SUITE, files);
    expect(batch(at).status).toBe(0);
    goodFolder = at('out');
    good = resultsIn(goodFolder).runs;
  });

  test('a module that throws while loading fails only its own runs, even in a fresh folder', () => {
    const at = suiteWith(SUITE, { ...files, 'mine.js': "\nthrow new Error('no luck');" });
    const dry = batch(at, 'out', '--dry-run');
    expect([dry.status, dry.stderr]).toEqual([2, expect.stringContaining('suite.yaml:4: ./mine.js:2: loading it')]);
    expect(batch(at).status).toBe(1);
    const { runs } = resultsIn(at('out'));
    expect(identities(runs)).toEqual(identities(good));
    expect(failures(runs)).toEqual(['a.csv ./mine.js allocator', 'vax.csv ./mine.js allocator']);
    expect(runs[1].error.message).toBe('a.csv: ./mine.js:2: loading it failed: no luck');
    expect(readFileSync(at('out/index.html'), 'utf8')).toContain('no luck');
  });

  test("a missing trace fails only its own runs, with last night's configs, until it is back", () => {
    const at = suiteWith(SUITE, files);
    cpSync(goodFolder, at('out'), { recursive: true });
    rmSync(at('vax.csv'));
    expect([batch(at, 'out', '--dry-run').status, batch(at).status]).toEqual([2, 1]);
    const { runs } = resultsIn(at('out'));
    expect(identities(runs)).toEqual(identities(good));
    expect(failures(runs)).toEqual(['bsd', './mine.js', 'bsd'].map((policy) => `vax.csv ${policy} undefined`));
    expect(readFileSync(at('out/index.html'), 'utf8')).toContain('is no file and no shipped workload');
    writeFileSync(at('vax.csv'), ON_VAX);
    expect([batch(at).status, resultsIn(at('out')).runs]).toEqual([0, good]);
  });

  test("in a fresh folder, a missing trace's runs take the baseline's configs", async () => {
    const at = suiteWith(['workloads: vax.csv', ...SUITE.slice(1), `baseline: { results: ${goodFolder} }`], files);
    rmSync(at('vax.csv'));
    const opened = await Batch.open(await readSuite(at('suite.yaml')), at('out'));
    await opened.run(expect.unreachable, () => {});
    expect(identities(opened.results().runs)).toEqual(identities(good.slice(2)));
  });

  test('shards with a broken module and a missing trace still merge', () => {
    const at = suiteWith(SUITE, { 'mine.js': 'throw 1' });
    for (const shard of ['1/2', '2/2']) batch(at, 'shards', '--shard', shard);
    expect(kreplay(['merge', at('shards'), '--out', at('out')]).status).toBe(1);
    expect(resultsIn(at('out')).runs.map(({ error }) => Boolean(error))).toEqual([false, true, true, true, true]);
  });
});

const problemsIn = async (at) => (await readSuite(at('suite.yaml'))).runs.map(({ problem }) => problem?.message);

const MODULES = [
  ['is missing', undefined, 'no such file'],
  ['has a syntax error', 'const = 1', 'Expected identifier'],
  ['has lost a parameter', allocatorThat(''), 'has no parameter "depth"'],
  ['exits', 'process.exit(0)', 'loading it ended the process with status 0'],
  ['leaves a promise rejected', `Promise.reject(new Error('late'));${allocatorThat('')}`, 'loading it failed: late'],
];
const SLOW_MODULES = [
  ['never ends', 'for (;;);', 'did not end in 10 s'],
  ['fills the heap', 'const all = []; for (;;) all.push(all.length);', /filled Node's heap|did not end/],
];

test.each(quickOrLong(MODULES, [...MODULES, ...SLOW_MODULES]))(
  'a module that %s has a problem',
  async (_, text, message) => {
    const lines = ['workloads: a.csv', 'matrix: { allocator: [bsd, "./mine.js:depth=2"] }'];
    const at = suiteWith(lines, text ? { 'mine.js': text } : {});
    expect(await problemsIn(at)).toEqual([undefined, expect.stringMatching(message)]);
  },
  30_000,
);

function hugeFile(path) {
  writeFileSync(path, TRACE);
  truncateSync(path, 2 ** 35 + 1);
}

test.each([
  ['a folder', mkdirSync, 'this is a folder'],
  ['a pipe', (path) => execFileSync('mkfifo', [path]), 'this is a pipe'],
  ['empty', (path) => writeFileSync(path, ''), 'the file is empty'],
  ['of no known format', (path) => writeFileSync(path, 'hello\n'), 'begins no trace'],
  ['too long to be worth hashing', hugeFile, 'longer than the limit of 32 GiB'],
])('a trace that is %s has a problem, and a rule on its defaults leaves its runs in', async (_, make, message) => {
  const at = suiteWith(['workloads: [a.csv, b]', 'exclude: [{ workload: b, machine: amd64 }]']);
  make(at('b'));
  expect(await problemsIn(at)).toEqual([undefined, expect.stringContaining(message)]);
  await expect(readSuite(at('suite.yaml'), { dryRun: true })).rejects.toThrow(message);
});
