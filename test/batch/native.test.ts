// Real allocators through the commands that store results: run, bench, batch, merge and compare.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { batch } from '../support/batches.ts';
import { kreplay, newFolder } from '../support/files.ts';
import { hasDriver } from '../support/native.ts';
import { resultsIn, suiteWith } from '../support/suites.ts';

const QUICK = ['--rounds', '6', '--time', '0'];
const namesOf = ({ runs }) => runs.map(({ workload, config }) => `${workload} ${config.allocator}`);

/** A thousand blocks of 1,000 bytes, none of them freed. */
const HEAP = ['op,id,size', ...Array.from({ length: 1000 }, (_, id) => `alloc,${id},1000`), ''].join('\n');

/** Compiles an allocator that hands the calls to glibc, after the statement `before` at each request. */
function compileLibrary(path, before) {
  const source = `#include <stdlib.h>
void *__libc_malloc(size_t), *__libc_realloc(void *, size_t), __libc_free(void *);
void *malloc(size_t size) { ${before}; return __libc_malloc(size); }
void *realloc(void *block, size_t size) { return __libc_realloc(block, size); }
void free(void *block) { __libc_free(block); }`;
  expect(spawnSync('cc', ['-shared', '-fPIC', '-o', path, '-xc', '-'], { input: source }).status).toBe(0);
}

describe('a dry run', () => {
  const dryRun = (...lines) => batch(suiteWith(lines), 'out', '--dry-run', '--json');

  test("lists each real allocator once for a workload, whatever the matrix, and a workload's list replaces the suite's", () => {
    const { stdout } = dryRun(
      'workloads: [a.csv, { file: perl-words, native: tcmalloc }, { file: kernel-build, native: [] }]',
      'matrix: { seed: [1, 2] }',
      'native: [glibc, glibc, jemalloc:MALLOC_CONF=narenas:1,tcache:false]',
    );
    const planned = JSON.parse(stdout).planned.map(({ workload, options }) => `${workload} ${options.allocator}`);
    expect(planned.slice(6)).toEqual([
      'a.csv native:glibc',
      'a.csv native:jemalloc:MALLOC_CONF=narenas:1,tcache:false',
      'perl-words native:tcmalloc',
    ]);
  });

  test.each([
    ['jemaloc', /suite\.yaml:6.*unknown real allocator "jemaloc".*jemalloc/],
    ['./gone.so', /suite\.yaml:6.*there is no library "\.\/gone\.so"/],
  ])('refuses %s with its line', (name, message) => {
    const { status, stderr } = dryRun('workloads: a.csv', 'native:', '  - glibc', `  - ${name}`);
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  });
});

test('bench writes a report only if it is asked to, and then has the peaks of the models that it timed', () => {
  const [at, cwd] = [suiteWith([]), newFolder()];
  const args = ['bench', at('a.csv'), '--allocator', 'bsd,tlsf', ...QUICK];
  expect(kreplay(args, { cwd }).status).toBe(0);
  expect(readdirSync(cwd)).toEqual([]);
  kreplay([...args, '--out', at('out')]);
  const timed = { metrics: { 'alloc.requests': 3 }, host: { 'host.nsPerCall': expect.anything() } };
  expect(resultsIn(at('out')).runs).toMatchObject([timed, timed]);
});

describe.skipIf(!hasDriver)('with a C compiler', { timeout: 120_000 }, () => {
  test('run sets a real allocator beside the models, and leaves out a workload with no allocations', () => {
    const at = suiteWith([], { 'heap.csv': HEAP });
    const args = ['run', 'heap.csv', 'sort-words', '--allocator', 'bsd,tlsf', '--native', 'glibc', '--out', 'out'];
    const { status, stdout, stderr } = kreplay(args, { cwd: at() });
    expect(status).toBe(0);
    expect(stderr).toContain('sort-words: real allocators are left out, because it has no allocations of its own');
    expect(stdout).toMatch(/^glibc +measured .*^tlsf +modelled /ms);
    const results = resultsIn(at('out'));
    expect(namesOf(results).slice(4)).toEqual(['heap.csv native:glibc']);
    // glibc gives each block 1,008 bytes.
    expect(results.runs[4].host['host.peakResidentBytes'].median / 1_008_000).toBeCloseTo(1, 1);
  });

  test("bench's results pair with its own JSON, and their report can be made again", () => {
    const at = suiteWith([], { 'heap.csv': HEAP });
    const { stdout } = kreplay(['bench', 'heap.csv', '--native', 'glibc', '--json', ...QUICK], { cwd: at() });
    writeFileSync(at('bench.json'), stdout);
    const folder = at('results', readdirSync(at('results'))[0]);
    const compared = JSON.parse(kreplay(['compare', at('bench.json'), folder, '--json']).stdout);
    expect(compared).toMatchObject({ compared: { subjects: 1, figures: 5 }, changes: [], notes: [] });
    expect(kreplay(['report', folder, '--svg']).status).toBe(0);
    expect(existsSync(`${folder}/1-heap-csv.native-memory.svg`)).toBe(true);
  });

  test("a suite's library is measured anew each night: more memory is a regression, and a crash fails it alone", () => {
    const lines = ['workloads: heap.csv', 'native: [glibc, ./libmine.so]', 'baseline: { results: base.json }'];
    const at = suiteWith([...lines, 'gateOn: host.peakResidentBytes'], { 'heap.csv': HEAP });
    const nightWith = (statement, ...flags) => {
      compileLibrary(at('libmine.so'), statement);
      return { status: batch(at, 'out', ...flags).status, ...resultsIn(at('out')).verdict };
    };
    const mine = { config: { allocator: 'native:./libmine.so' } };
    expect(nightWith('', '--save-baseline').status).toBe(0);
    const worse = nightWith('size *= 2');
    expect(worse).toMatchObject({ status: 1, regressions: [{ ...mine, metric: 'host.peakResidentBytes' }] });
    expect(worse.changedConditions).toEqual([expect.stringContaining('another version or build')]);
    const crashed = nightWith('if (size == 1000) abort()');
    expect(crashed).toMatchObject({ status: 1, regressions: [], failures: [mine] });
    expect(readdirSync(at('out', 'runs'))).toHaveLength(1);
    expect(readFileSync(at('out', 'index.html'), 'utf8')).toContain('native-trend-host-peakResidentBytes');
  });

  test('merged shards have the runs and the warnings of a whole batch', () => {
    const at = suiteWith(['workloads: [a.csv, reset-window, gone.csv]', 'native: glibc']);
    batch(at, 'whole');
    for (const shard of ['1/2', '2/2']) batch(at, 'parts', '--shard', shard);
    kreplay(['merge', at('parts'), '--out', at('merged')]);
    const [whole, merged] = ['whole', 'merged'].map((name) => resultsIn(at(name)));
    const steady = ({ runs }) =>
      runs.map(({ workload, config, metrics, warnings, error }) => ({ workload, config, metrics, warnings, error }));
    expect(namesOf(whole).slice(3)).toEqual(['a.csv native:glibc', 'gone.csv native:glibc']);
    expect(whole.runs[1].warnings.join()).toContain('real allocators are left out');
    expect(whole.runs[4].error.message).toContain('is no file');
    expect(steady(merged)).toEqual(steady(whole));
  });

  test('a suite may exclude every model, and measure real allocators alone', () => {
    const at = suiteWith(['workloads: a.csv', 'exclude: [{ workload: a.csv }]', 'native: glibc']);
    const { status, stdout } = batch(at);
    expect([status, namesOf(resultsIn(at('out')))]).toEqual([0, ['a.csv native:glibc']]);
    expect(stdout).not.toContain('modelled');
  });
});
