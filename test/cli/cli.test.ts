import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../src/index.ts';
import { fileWith, kreplay, newFolder } from '../support/files.ts';

const TEXT = 'op,id,size,type\nalloc,a,100,mbuf\nalloc,b,100,mbuf\nfree,a,,\n';
const trace = fileWith(TEXT);
const json = (args, options?) => JSON.parse(kreplay([...args, '--json'], options).stdout);

test('run prints a table and the path of a report under results/', () => {
  const { status, stdout, stderr } = kreplay(['run', trace, '--allocator', 'all', '--vmstat']);
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/\(synthetic, csv\)[\s\S]*^bsd +4\.9%/m);
  expect(stdout.match(/Memory statistics by type/g)).toHaveLength(10);
  expect(existsSync(/^Report: (.*results.*index\.html)$/m.exec(stdout)[1])).toBe(true);
});

test('--json prints what results.json holds, with one run for each combination', () => {
  const out = newFolder();
  const printed = json([
    'run',
    trace,
    '--allocator',
    'bsd:reuse=fifo,cutoff=4K,tlsf',
    '--page-size',
    '1K,8K',
    '--out',
    out,
  ]);
  expect(printed).toEqual(JSON.parse(readFileSync(join(out, 'results.json'), 'utf8')));
  expect(printed.format).toBe(1);
  expect(printed.runs.map(({ config }) => `${config.allocator} ${config.pageSize}`)).toEqual([
    'bsd:reuse=fifo:cutoff=4K 1024',
    'tlsf 1024',
    'bsd:reuse=fifo:cutoff=4K 8192',
    'tlsf 8192',
  ]);
});

test.each([
  [['-'], TEXT],
  [[], gzipSync(TEXT)],
])('reads standard input, given %j', (args, input) => {
  expect(json(['run', ...args], { input }).runs[0]).toMatchObject({
    workload: 'stdin',
    metrics: { 'alloc.requests': 2 },
  });
});

test('--type-limit makes requests fail, which is not a failed run', () => {
  const { status, stderr } = kreplay(['run', trace, '--type-limit', 'mbuf=128']);
  expect([status, stderr]).toEqual([0, expect.stringContaining(':3: bsd could not meet 1 request')]);
});

test('a panic fails its own run with status 1, and the others are still reported', () => {
  const { status, stdout, stderr } = kreplay(['run', fileWith(`${TEXT}free,a,,\n`), trace, '--diagnostic', '--json']);
  expect([status, stderr]).toEqual([1, expect.stringContaining(':5: panic: free: duplicated free')]);
  expect(JSON.parse(stdout).runs.map(({ error }) => error?.line)).toEqual([5, undefined]);
});

test.each([
  [[], 'name a command'],
  [['walk'], 'unknown command "walk"'],
  [['run', trace, '--colour'], 'Unknown argument: colour'],
  [['run', trace, '--memory'], 'Not enough arguments following: memory'],
  [['run', trace, '--memory', 'lots'], '--memory: "lots" is not a whole number of bytes'],
  [['run', trace, '--format', 'xml'], 'unknown format "xml"'],
  [['run', trace, '--out', join(trace, 'below')], 'cannot write'],
  [['run', fileWith(`${TEXT}alloc,c,many,x\n`)], ':5: size is "many"'],
  [['bench', trace, '--rounds', '2'], '--rounds: "2" is not a whole number from 6'],
  [['list', 'planets'], 'Invalid values'],
])('wrong usage or input ends with status 2 and one line: %#', (args, message) => {
  const { status, stdout, stderr } = kreplay(args);
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toContain(message);
  expect(stderr.trim().split('\n')).toHaveLength(1);
});

test('inspect lists the unmodelled calls, the most frequent first, with their share of all calls', () => {
  const others = ['bpf', 'keyctl', 'keyctl', 'keyctl'].map((name) => `1,other,${name},`);
  const file = fileWith(['pid,op,what,fd', ...others, '1,close,,0', '1,close,,1', '1,close,,2', '1,exit,,']);
  expect(json(['inspect', file]).traces[0].processes.unmodelled).toEqual([
    { call: 'keyctl', count: 3, share: 3 / 8 },
    { call: 'bpf', count: 1, share: 1 / 8 },
  ]);
  expect(kreplay(['inspect', file, '--top', '1']).stdout).toMatch(
    /only as time: 4 calls, or 50.0% of all\nCall +Count +Share\nkeyctl +3 +37.5%\nand 1 more/,
  );
});

test('inspect gives sizes, lifetimes, types and skipped lines', () => {
  const file = fileWith(`${TEXT}free,z,,\nalloc,c,1,\x1b[2J\n`);
  expect(json(['inspect', file]).traces[0]).toMatchObject({
    sizes: [
      { upTo: 1, count: 1 },
      { upTo: 128, count: 2 },
    ],
    lifetimes: [{ upTo: 2, count: 1 }],
    types: [{ type: 'mbuf', requests: 2, requestedBytes: 200, liveAtEnd: 1 }, { requests: 1 }],
    skipped: [{ reason: 'free of an unknown block', count: 1, firstLine: 5 }],
  });
  expect(kreplay(['inspect', file]).stdout).not.toContain('\x1b');
});

test('list shows policies with their parameters, machines, formats and workloads', () => {
  const { stdout } = kreplay(['list']);
  for (const word of ['tlsf', ':minBucket=', 'vax', 'mtrace', 'kernel-build']) expect(stdout).toContain(word);
  expect(json(['list', 'machines']).machines.map(({ name }) => name)).toEqual(['vax', 'amd64', 'ideal']);
});

test('bench gives each allocator a time within its interval', () => {
  const { timings } = json(['bench', trace, '--rounds', '6', '--time', '0']);
  expect(timings).toHaveLength(10);
  for (const {
    calls,
    nsPerCall: { low, median, high },
  } of timings) {
    expect([calls, low > 0 && low <= median && median <= high]).toEqual([3, true]);
  }
});

test('convert writes CSV that gives the same metrics', async () => {
  const out = join(newFolder(), 'pool.csv.gz');
  expect(kreplay(['convert', 'thread-pool', '--out', out]).status).toBe(0);
  const resultOf = async (source) => replay(await readWorkload(source), { scheduler: 'cfs' });
  const [original, converted] = [await resultOf('thread-pool'), await resultOf(out)];
  expect([converted.origin, converted.metrics]).toEqual(['recorded', original.metrics]);
  expect(kreplay(['convert', trace]).stdout).toContain('op,id,type,size\nalloc,1,mbuf,100\n');
});

test("--timeline writes every turn in Perfetto's JSON format", () => {
  const out = newFolder();
  const jobs = fileWith(['pid,op,duration_us', '1,compute,150000', '2,compute,50000']);
  kreplay(['run', jobs, '--scheduler', 'rr', '--machine', 'ideal', '--timeline', '--out', out]);
  const { traceEvents } = JSON.parse(readFileSync(join(out, 'run-1.timeline.json'), 'utf8'));
  const slices = traceEvents.filter(({ ph }) => ph === 'X').map(({ pid, ts, dur }) => [pid, ts / 1000, dur / 1000]);
  expect(slices).toEqual([
    [1, 0, 100],
    [2, 100, 50],
    [1, 150, 50],
  ]);
});

test('a workload that cannot finish ends with status 1 and says who waits for what', () => {
  const { status, stderr } = kreplay(['run', fileWith(['pid,op,child', '1,fork,2', '1,wait,2', '2,pause,'])]);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/process 1 at line 3 waits for its child 2; process 2 at line 4 waits for a signal/),
  ]);
});

test('the files of strace -ff are one workload, and numbered whole logs are not', () => {
  const folder = newFolder();
  const write = (name, text) => writeFileSync(join(folder, name), text) ?? join(folder, name);
  const set = [
    write('log.7', 'fork() = 8\nwait4(8, NULL, 0, NULL) = 8\nexit_group(0) = ?\n'),
    write('log.8', 'exit_group(0) = ?\n'),
  ];
  const whole = ['night.1', 'night.2'].map((name) => write(name, '7 exit_group(0) = ?\n'));
  const exits = (args) => json(['run', ...args]).runs.map(({ metrics }) => metrics['proc.exits']);
  expect([exits(set), exits([join(folder, 'log')]), exits(whole)]).toEqual([[2], [2], [1, 1]]);
});
