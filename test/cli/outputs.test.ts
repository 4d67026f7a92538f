import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, cpSync, openSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MAIN } from '../support/batches.ts';
import { kreplay, smallDisk } from '../support/files.ts';
import { withLongCases } from '../support/sizes.ts';
import { allocatorThat, resultsIn, suiteWith, TRACE } from '../support/suites.ts';

const JOBS = 'pid,op,duration_us\n1,start,\n1,compute,50\n';
const SUITE = ['name: s', 'workloads: [a.csv]', 'baseline: { results: base.json }'];

/** Makes a folder with a suite and these files, and gives functions that work in it. */
function workplace(files = {}) {
  const at = suiteWith(SUITE, { 'jobs.csv': JOBS, ...files });
  const names = (folder = '.') => readdirSync(at(folder), { recursive: true }).sort();
  const text = (name) => readFileSync(at(name), 'utf8');
  return {
    at,
    names,
    text,
    contents: () => names().flatMap((name) => (statSync(at(name)).isFile() ? [[name, text(name)]] : [])),
    cli: (line, options?) => kreplay(line.split(' '), { cwd: at(), ...options }),
  };
}

describe('a file that kreplay did not write', () => {
  test.each(
    withLongCases(
      [
        ['run results.csv --out .', 'results.csv', 'it is an input of this command'],
        ['run a.csv --out .', 'index.html', 'it is not a report'],
        ['batch suite.yaml --out .', 'results.json', "it is not a file of kreplay's results"],
        ['convert a.csv -o mine.csv', 'mine.csv', 'it is not a workload that kreplay convert wrote'],
      ],
      [
        ['run a.csv --out .', 'results.csv', 'it is not a table'],
        ['run jobs.csv --timeline --out .', 'run-1.timeline.json', 'it is not a timeline'],
        ['demo --out .', 'index.html', 'it is not a report'],
        ['batch suite.yaml --out . --shard 1/2', 'shard-1-of-2.json', 'it is not a file'],
        ['batch suite.yaml --save-baseline', 'base.json', 'it is not a file'],
        ['batch suite.yaml --junit mine.xml', 'mine.xml', 'it is not a JUnit file'],
        ['batch suite.yaml --markdown README.md', 'README.md', 'it is not a summary'],
        ['verify bsd --out mine.csv', 'mine.csv', 'it is not a failing workload'],
      ],
    ),
  )('stops %s before any work: %s', (line, name, reason) => {
    const { cli, contents } = workplace({ [name]: TRACE });
    const before = contents();
    const { status, stderr } = cli(line);
    expect([status, contents()]).toEqual([2, before]);
    expect(stderr).toMatch(new RegExp(`^kreplay: error: will not replace ${name}: ${reason}.*\n$`));
  });

  test('is kept by report and merge, and so is a shard that merge reads', () => {
    const { at, cli, text } = workplace({ 'index.html': 'mine' });
    cli('batch suite.yaml --shard 1/1 --out part');
    for (const command of ['report part/shard-1-of-1.json', 'merge part'])
      expect(cli(`${command} --out .`).stderr).toMatch(/will not replace index.html/);
    cpSync(at('part/shard-1-of-1.json'), at('part/results.json'));
    expect(cli('merge part/results.json --out part').stderr).toMatch(/it is an input/);
    expect([text('index.html'), text('part/results.json')]).toEqual(['mine', text('part/shard-1-of-1.json')]);
  });

  test("with a chart's name stays, and the results and the page are written", () => {
    const { at, cli, text } = workplace({ '1-a-csv.waste.vl.json': 'mine' });
    expect(cli('run a.csv --out .').status).toBe(2);
    expect([text('1-a-csv.waste.vl.json'), resultsIn(at()).runs.length]).toEqual(['mine', 1]);
    expect(text('index.html')).toContain('<title>kreplay: a.csv');
  });

  test('that appears during the runs stays, and the results are saved beside it', () => {
    const policy = allocatorThat("process.getBuiltinModule('fs').writeFileSync('results.json', 'mine')");
    const { cli, text } = workplace({ 'p.mjs': policy });
    const { status, stderr } = cli('run a.csv --allocator ./p.mjs --out .');
    const [, saved] = /saved as (.*)\)/.exec(stderr);
    expect([status, text('results.json')]).toEqual([2, 'mine']);
    expect(JSON.parse(text(saved)).runs[0].metrics['alloc.requests']).toBe(3);
  });
});

test('two outputs with one path are refused before the runs', () => {
  const { cli, names } = workplace();
  expect(cli('batch suite.yaml --out out --junit out/index.html').stderr).toMatch(/another output of this command/);
  expect(names('out')).toEqual([]);
});

test("a second run leaves what a fresh folder would have, and the user's files", () => {
  const { at, cli, names } = workplace();
  cli('run jobs.csv a.csv --timeline --out out');
  expect(JSON.parse(readFileSync(at('out/run-1.timeline.json'), 'utf8')).otherData.workload).toBe('jobs.csv');
  expect(cli('report out --svg').status).toBe(0);
  const [abandoned, inUse] = [1, 2].map(() => `.kreplay-${randomUUID()}.tmp`);
  const users = ['2-a-csv.waste.svg', 'run-7.timeline.json', 'notes.txt', inUse];
  for (const name of [...users, abandoned]) writeFileSync(at('out', name), 'mine');
  utimesSync(at('out', abandoned), 0, 0);
  cpSync(at('out/2-a-csv.arena.svg'), at('out/2-a-csv.arena.final.svg'));
  expect(['out', 'fresh'].map((out) => cli(`run a.csv --out ${out}`).status)).toEqual([0, 0]);
  expect(names('out')).toEqual([...names('fresh'), ...users, '2-a-csv.arena.final.svg'].sort());
});

test.each(
  withLongCases(
    [['convert a.csv -o out.csv.gz']],
    [
      ['batch suite.yaml --save-baseline --markdown pr.md --junit junit.xml'],
      ['batch suite.yaml --shard 1/1'],
      ['run jobs.csv --timeline --out out', 'report out --svg'],
    ],
  ).map((lines) => [lines]),
)('%j replaces its own files', (lines) => {
  const { cli } = workplace();
  for (const line of lines) expect([cli(line).status, cli(line).status]).toEqual([0, 0]);
});

test('convert does not replace its input, even if that is its own output or standard input', () => {
  const converted = `# format: 1\n# origin: synthetic\n${TRACE}`;
  const { at, cli, text } = workplace({ 'own.csv': converted });
  const fd = openSync(at('own.csv'), 'r');
  for (const source of ['./own.csv', '-'])
    expect(cli(`convert ${source} --anonymize -o own.csv`, { stdio: [fd] }).stderr).toMatch(/it is an input/);
  closeSync(fd);
  expect(text('own.csv')).toBe(converted);
});

test('/dev/stdout adds to a file that the shell has opened', () => {
  const { at, cli, text } = workplace({ log: 'mine\n' });
  const fd = openSync(at('log'), 'a');
  cli('convert a.csv -o /dev/stdout', { stdio: ['ignore', fd] });
  closeSync(fd);
  expect(text('log')).toMatch(/^mine\n# format: 1\n.*alloc,3,temp,64\n$/s);
});

describe('a write that fails', () => {
  test('leaves the old conversion whole', () => {
    const { cli, contents } = workplace({ 'out.csv': `# format: 1\n# origin: synthetic\n${TRACE}` });
    const before = contents();
    const { status, stderr } = cli('convert thread-pool -o out.csv', { maxBlocks: 2 });
    expect([status, contents()]).toEqual([2, before]);
    expect(stderr).toBe('kreplay: error: cannot write out.csv: EFBIG: file too large\n');
  });

  test('on a full disk leaves the results, and no part of the page', (context) => {
    const disk = smallDisk(context);
    expect(workplace().cli(`run a.csv --out ${disk}`).stderr).toMatch(/index.html: the disk is full/);
    expect([readdirSync(disk), resultsIn(disk).runs.length]).toEqual([['results.csv', 'results.json'], 1]);
  });

  test('of a timeline does not cost its run', () => {
    const long = 'pid,op,duration_us\n1,start,\n1,compute,3000000\n2,start,\n2,compute,3000000\n';
    const { at, cli, names } = workplace({ 'long.csv': long });
    const line = 'run long.csv --machine ideal --scheduler rr:quantum=100us --timeline --out out';
    const { status, stderr } = cli(line, { maxBlocks: 5000 });
    expect([status, stderr]).toEqual([2, expect.stringMatching(/cannot write out\/run-1.timeline.json: EFBIG/)]);
    expect(resultsIn(at('out')).runs[0].metrics['run.elapsedUs']).toBe(6_000_000);
    expect(names('out').filter((name) => /timeline\.json|tmp/.test(name))).toEqual([]);
  });
});

test.each(withLongCases(['SIGINT'], ['SIGTERM', 'SIGHUP']))('%s leaves no temporary file', async (signal) => {
  const { at, names } = workplace({ 'p.mjs': allocatorThat('for (;;);') });
  const args = ['run', 'make-build', '--allocator', './p.mjs', '--timeline', '--out', '.'];
  const before = names();
  const child = spawn(process.execPath, [resolve(MAIN), ...args], { cwd: at(), stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  await expect.poll(() => names().length, { timeout: 50_000 }).toBe(before.length + 1);
  child.kill(signal);
  expect([await once(child, 'exit'), names()]).toEqual([[null, signal], before]);
});
