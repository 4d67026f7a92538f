import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, View } from 'vega';
import { compile } from 'vega-lite';
import { expect, test } from 'vitest';
import { readWorkload, replay, writeReport } from '../../src/index.ts';
import { compareByWorkload } from '../../src/report/comparison.ts';
import { vmstatText } from '../../src/report/terminal.ts';
import { fixture, newFolder, read, run } from '../support/files.ts';

const LINES = ['op,id,size', 'alloc,a,128', 'alloc,b,4096', 'free,a,'];

async function specsOf(runs) {
  const folder = newFolder();
  await writeReport(runs, folder);
  const files = readdirSync(folder).filter((file) => file.endsWith('.vl.json'));
  return Object.fromEntries(
    files.map((file) => [file.split('.')[1], JSON.parse(readFileSync(join(folder, file), 'utf8'))]),
  );
}

async function expectDrawn(specs, text) {
  const complaints = [];
  const complain = (...words) => complaints.push(words.join(' '));
  const logger = { level: () => 2, warn: complain, error: complain, info() {}, debug() {} };
  for (const spec of Object.values(specs)) {
    expect(await new View(parse(compile(spec, { logger }).spec), { renderer: 'none', logger }).toSVG()).toContain(text);
  }
  expect(complaints).toEqual([]);
}

test.each([
  ['amd64', ['cost', 'memory-over-time', 'ranking', 'utilization-cost', 'waste']],
  ['ideal', ['memory-over-time', 'ranking', 'utilization-cost', 'waste']],
])('on %s every spec compiles and draws with no warning', async (machine, names) => {
  const workload = await read(LINES);
  const specs = await specsOf(['bsd', 'slab'].map((allocator) => replay(workload, { allocator, machine })));
  expect(Object.keys(specs).sort()).toEqual(names);
  await expectDrawn(specs, 'slab');
});

test('so does every spec of a workload with processes', async () => {
  const workload = await readWorkload('thread-pool');
  const specs = await specsOf(['bsd', 'cfs'].map((scheduler) => replay(workload, { scheduler })));
  expect(Object.keys(specs).sort()).toEqual(['cpu', 'fidelity', 'latencies', 'run-queue', 'turnaround', 'who-ran']);
  await expectDrawn(specs, '<path');
});

test("a second report in one folder leaves none of the first one's specs", async () => {
  const folder = newFolder();
  await writeReport([await run(LINES)], folder);
  await writeReport([await run(LINES, { machine: 'ideal' })], folder);
  expect(readdirSync(folder).filter((file) => file.endsWith('.vl.json'))).toHaveLength(4);
});

test('a failed run has no charts', async () => {
  expect(await specsOf([await run([...LINES, 'free,a,'], { diagnostic: true })])).toEqual({});
});

test('runs are labelled by what differs, and one with failures ranks last', async () => {
  const workload = await read(LINES);
  const [{ rankings }] = compareByWorkload(
    [2048, 2 ** 20].map((memoryBytes) => replay(workload, { memoryBytes, machine: 'vax' })),
  );
  expect(rankings[0].runs.map(({ label }) => label)).toEqual(['bsd, 1 MiB memory', 'bsd, 2 KiB memory']);
});

test("the tables have the form of the paper's Figure 1", async () => {
  const result = await run(
    ['op,id,size,type', 'alloc,a,512,mbuf', 'alloc,b,2048,superblk', 'alloc,c,5000,temp', 'free,c,,'],
    { machine: 'vax' },
  );
  expect(vmstatText(result).split('\n')).toEqual([
    'Memory statistics by bucket size',
    '     Size  In Use  Free  Requests',
    '      512       1     1         1',
    '     1024       0     0         0',
    '     2048       1     0         1',
    '2049-4096       0     0         0',
    '4097-8192       0     0         1',
    '',
    'Memory statistics by type',
    '    Type  In Use  Mem Use  High Use  Requests',
    '    mbuf       1       1K        1K         1',
    'superblk       1       2K        2K         1',
    '    temp       0       0K        5K         1',
  ]);
});

test('stored results of format 1 still make a whole report', async () => {
  const { runs } = JSON.parse(readFileSync(fixture('results-format-1.json'), 'utf8'));
  const page = readFileSync(await writeReport(runs, newFolder()), 'utf8');
  for (const text of ['kingsley', 'mbuf', 'Ranking by use of memory']) expect(page).toContain(text);
});
