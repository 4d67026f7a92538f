import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readWorkload, replay, together } from '../../src/index.ts';
import { fileWith, kreplay, newFolder, read } from '../support/files.ts';
import { times } from '../support/kernel.ts';
import { pageTrace } from '../support/paging.ts';
import { profileOf } from '../support/prices.ts';

const loop = (pages, laps) => times(pages * laps, (at) => at % pages);

test('a fault sleeps for the disk, whether or not the wait is passed in place', async () => {
  const rows = [
    'pid,op,path,values,address',
    '1,exec,p,409600,',
    ...times(100, (page) => `1,load,,,${0x400000 + 4096 * page}`),
  ];
  const [stream, process] = [await pageTrace(loop(100, 1)), await read(rows)].map(
    (workload) => replay(workload).metrics,
  );
  for (const metrics of [stream, process])
    expect(metrics).toMatchObject({ 'vm.fileFaults': 100, 'disk.busyUs': 100 * 82 });
  expect(stream['vm.stalledUs'] / process['vm.stalledUs']).toBeCloseTo(1, 1);
  const { diskRequestNs, faultNs } = profileOf('amd64').prices;
  expect(stream['run.elapsedUs']).toBeCloseTo(100 * (82 + (diskRequestNs + faultNs) / 1000), -1);
});

test('on a small machine, the allocator alone changes the faults and the turnaround', async () => {
  const workload = await readWorkload('tight-memory');
  const [bsd, tlsf] = ['bsd', 'tlsf'].map((allocator) => replay(workload, { allocator, memoryBytes: 2 << 20 }).metrics);
  // 512 frames hold the job's 256 pages beside 300 blocks of 2,100 bytes, but not beside 300 of 4,096.
  expect([tlsf['vm.faults'], bsd['vm.faults']]).toEqual([256, 2560]);
  expect(bsd['sched.meanTurnaroundUs']).toBeGreaterThan(5 * tlsf['sched.meanTurnaroundUs']);
});

test.each(['bsd', 'lru'])('under %s, a request for kernel memory takes frames back from a process', async (pager) => {
  const rows = ['op,address,id,size', ...times(300, (page) => `store,${4096 * page},,`), 'alloc,,big,524288'];
  const { metrics } = replay(await read(rows), { memoryBytes: 1 << 20, pager });
  expect(metrics).toMatchObject({ 'alloc.failures': 0, 'alloc.peakRequiredBytes': 524288 });
  expect(metrics['vm.pageouts']).toBeGreaterThanOrEqual(300 - 128);
});

test('a run that cannot finish says if memory ran out', async () => {
  const stores = times(3, (page) => `1,store,${4096 * page},,`);
  const rows = ['pid,op,address,signal,target', '2,sigsuspend,,,', ...stores, '1,kill,,SIGKILL,2'];
  const workload = await read(rows);
  expect(replay(workload, { frames: 3, swapBytes: 0 }).error).toBeUndefined();
  expect(replay(workload, { frames: 2, swapBytes: 0 }).error.message).toMatch(/cannot finish.*want of memory: 1$/);
});

test('workloads that run together keep their own pages and pids', async () => {
  const [pages, shell] = [await pageTrace(loop(10, 3)), await readWorkload('job-control')];
  const { metrics, workload } = replay(together([pages, pages, shell, shell]));
  expect(workload).toContain('job-control + job-control');
  expect(metrics).toMatchObject({
    'vm.references': 60,
    'vm.faults': 20,
    'fidelity.agreement': 1,
    'proc.forks': 2 * replay(shell).metrics['proc.forks'],
  });
});

test('throughput collapses when the processes no longer fit', async () => {
  const workload = await pageTrace(loop(40, 200));
  const [fits, thrashes] = [2, 4].map(
    (copies) => replay(workload, { copies, frames: 100, pager: 'lru', machine: 'vax' }).metrics,
  );
  expect(fits['vm.faults']).toBe(80);
  expect(thrashes['vm.referencesPerSecond']).toBeLessThan(fits['vm.referencesPerSecond'] / 2);
});

test('opt is left out where the schedule decides the future, and the report says why', () => {
  const [file, out] = [fileWith(loop(10, 3).map(String)), newFolder()];
  const { status, stdout, stderr } = kreplay([
    'run',
    file,
    file,
    '--together',
    '--pager',
    'lru,opt',
    '--json',
    '--out',
    out,
  ]);
  expect([status, JSON.parse(stdout).runs.map(({ config }) => config.pager)]).toEqual([0, ['lru']]);
  for (const text of [stderr, readFileSync(join(out, 'index.html'), 'utf8')])
    expect(text.includes('opt is left out, because it must know the future')).toBe(true);
  expect(kreplay(['run', file, '--copies', '2', '--pager', 'opt']).status).toBe(2);
});

test('running out of memory and swap is a result with a warning', async () => {
  const { metrics, warnings, error } = replay(await read(times(50, (page) => `${page}000 W`)), {
    frames: 8,
    swapBytes: 0,
  });
  expect([error, metrics['vm.outOfMemory'], metrics['vm.references']]).toEqual([undefined, 1, 9]);
  expect(warnings).toEqual([expect.stringContaining('0 B of swap (--swap) ran out')]);
});

test('a sweep of sizes and copies draws every chart of paging', () => {
  const out = newFolder();
  const { stdout } = kreplay([
    'run',
    fileWith(loop(10, 30).map(String)),
    '--pager',
    'bsd,lru',
    '--frames',
    '4,16',
    '--copies',
    '1,2',
    '--out',
    out,
  ]);
  const charts = readdirSync(out).flatMap((file) => /\.([\w-]+)\.vl\.json$/.exec(file)?.[1] ?? []);
  const sweeps = ['frames-vm-faults', 'copies-vm-faults', 'copies-vm-referencesPerSecond'].map(
    (name) => `sweep-${name}`,
  );
  const others = ['addresses', 'fault-kinds', 'lists', 'lists-b', 'lru-curve', 'over-time', 'ranking'];
  expect(charts.sort()).toEqual([...others, ...sweeps].sort());
  expect(stdout).toMatch(/lru, 4 frames, 1 at once \(bound\) +300 +100%/);
});

test.each(['lru', 'opt', 'arc', 'clock'])(
  'with swap full, %s goes on for as long as some page is clean',
  async (pager) => {
    const lines = [...times(200, (page) => `${page}000 W`), ...times(500, (page) => `${1000 + page}000 R`)];
    expect(replay(await read(lines), { frames: 201, swapBytes: 0, pager }).metrics).toMatchObject({
      'vm.outOfMemory': 0,
      'vm.faults': 700,
    });
  },
);

test('a page can be copied although its original must make room for the copy', async () => {
  const workload = await read(['pid,op,path,values,address', '1,exec,p,4096 4096,', '1,store,,,0x10000000']);
  expect(replay(workload, { frames: 1 }).metrics).toMatchObject({ 'vm.copies': 1, 'vm.pageins': 1 });
});

test('threads count a page once, and a forked process again', async () => {
  const rows = [
    'pid,op,child,address',
    '1,thread,2,',
    '1,fork,3,',
    '2,thread,4,',
    ...[1, 2, 3, 4].map((pid) => `${pid},load,,0`),
  ];
  expect(replay(await read(rows)).metrics['vm.touchedBytes']).toBe(2 * 4096);
});
