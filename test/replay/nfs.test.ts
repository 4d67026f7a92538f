import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { parsePolicyList } from '../../src/batch/matrix.ts';
import { readWorkload, replay } from '../../src/index.ts';
import { compareRuns } from '../../src/report/comparison.ts';
import { comparisonText } from '../../src/report/comparison-text.ts';
import { conclusionText } from '../../src/report/conclusion.ts';
import { RESULTS_FORMAT } from '../../src/results/result.ts';

const folder = mkdtempSync(join(tmpdir(), 'kreplay-nfs-'));
afterAll(() => rmSync(folder, { recursive: true }));

const COLUMNS = 'pid op path new_path what options flags fd size offset duration_us child target signal action'.split(
  ' ',
);
function workloadOf(rows) {
  const path = join(folder, 'workload.csv');
  const lines = rows.map((row) => COLUMNS.map((column) => ({ pid: 1, ...row })[column] ?? '').join());
  writeFileSync(path, [COLUMNS.join(), ...lines, ''].join('\n'));
  return readWorkload(path);
}

const sleep = (seconds, pid = 1) => ({ pid, op: 'sleep', duration_us: seconds * 1e6 });
const writeFile = (path, size) => [
  { op: 'open', path, flags: 'O_CREAT|O_WRONLY' },
  { op: 'write', fd: 3, size },
  { op: 'close', fd: 3 },
];
const mount = (path, options) => [
  { op: 'mkdir', path },
  { op: 'mount', path, what: 'nfs', new_path: 'home', options },
];
const run = async (rows, filestore, options = {}) => replay(await workloadOf(rows), { filestore, ...options });
/** The server dies long before the second file is made. */
const DIES = 'crashes=1:uptime=10ms:downtime=forever';
const LATE_WRITE = [{ op: 'stat', path: '/' }, sleep(5), ...writeFile('/a', 100)];

test('all stands for the filestores on the machine itself', () => {
  expect(parsePolicyList('filestore', 'all')).toEqual(['old', 'ffs', 'lfs', 'mfs']);
});

describe('a build', async () => {
  const workload = await readWorkload('make-build');
  const runs = ['ffs', 'nfs', 'nfs:leases=on'].map((filestore) => replay(workload, { filestore }));
  const [local, plain, leased] = runs.map(({ metrics }) => metrics);

  test('agrees with its log and leaves the same files, and leases send fewer requests', () => {
    for (const { error, metrics } of runs) {
      expect(error).toBeUndefined();
      expect([metrics['fidelity.agreement'], metrics['fs.fileBytes']]).toEqual([1, local['fs.fileBytes']]);
    }
    expect(local).not.toHaveProperty(['nfs.rpcs']);
    expect(leased['nfs.rpcs']).toBeLessThan(plain['nfs.rpcs']);
    expect([plain['nfs.staleReads'], leased['nfs.staleReads']]).toEqual([0, 0]);
  });

  test('is told which sends fewer, with no choice between a disk and a server', () => {
    const conclusion = conclusionText({ format: RESULTS_FORMAT, runs }).replace(/\s+/g, ' ');
    expect(conclusion).toMatch(/nfs:leases=on sends [\d,]+ NFS requests, \d+% fewer than the [\d,]+ of nfs;/);
    expect(conclusion).toContain('not ranked against a local disk');
    expect(conclusion).not.toMatch(/best|all-rounder/);
    expect(comparisonText(compareRuns(runs), false)).toMatch(/NFS requests by kind\n.*lookup/);
  });

  test('has its local filestores ranked as if NFS had not run', () => {
    const log = replay(workload, { filestore: 'lfs' });
    const [without, among] = [[runs[0]], runs].map((some) =>
      conclusionText({ format: RESULTS_FORMAT, runs: [...some, log] }),
    );
    expect(among.startsWith(without)).toBe(true);
  });

  test.each(['loss=2%', 'loss=2%:transport=tcp', 'crashes=3:uptime=300ms:leases=on'])('survives %s', (options) => {
    const { error, metrics } = replay(workload, { filestore: `nfs:${options}` });
    expect(error).toBeUndefined();
    expect(metrics['fs.fileBytes']).toBe(local['fs.fileBytes']);
    expect(metrics['nfs.retransmissions']).toBeGreaterThan(0);
  });
});

test('losses come from the seed', async () => {
  const workload = await workloadOf(writeFile('/a', 2 ** 20));
  const [first, again, other] = [1, 1, 2].map((seed) => replay(workload, { filestore: 'nfs:loss=5%', seed }).metrics);
  expect(again).toEqual(first);
  expect(other['nfs.waitUs']).not.toBe(first['nfs.waitUs']);
});

test.each(['nfs', 'nfs:leases=on'])(
  "under %s the figures of the disk are the server's, with the last flush",
  async (spec) => {
    const { metrics, bounds } = await run(writeFile('/a', 65536), spec, { machine: 'vax' });
    expect(metrics).toMatchObject({
      'nfs.writes': 8,
      'nfs.writtenBytes': 65536,
      'fs.fileBytes': 65536,
      'fs.allocatedBytes': 65536,
    });
    expect(metrics['disk.bytes']).toBeGreaterThan(65536);
    // The Ethernet alone needs 0.8 µs for each byte.
    expect(metrics['fs.settledUs']).toBeGreaterThan(0.8 * 65536);
    expect(bounds).toBeUndefined();
  },
);

test("the shares of the assumed prices have the server's disk, for which a writer mostly waits", async () => {
  const { assumedPrices, metrics } = await run(writeFile('/a', 2 ** 20), 'nfs', { machine: 'vax' });
  const { diskAccessNs, diskTransferNs } = assumedPrices.shares;
  expect(metrics['disk.busyUs']).toBeGreaterThan(0.8 * metrics['fs.settledUs']);
  expect(diskAccessNs + diskTransferNs).toBeGreaterThan(0.5);
  expect(Object.values(assumedPrices.shares).reduce((sum, share) => sum + share)).toBeLessThan(1.01);
});

test('TCP repeats only a lost segment, and so writes a large file sooner than UDP under loss', async () => {
  const [udp, tcp] = await Promise.all(
    ['udp', 'tcp'].map((each) => run(writeFile('/a', 2 ** 22), `nfs:loss=10%:transport=${each}`, { machine: 'vax' })),
  );
  // All six fragments arrive in 53% of the tries.
  expect(udp.metrics['nfs.bytes']).toBeGreaterThan(1.7 * 2 ** 22);
  expect(tcp.metrics['fs.settledUs']).toBeLessThan(udp.metrics['fs.settledUs']);
});

test("--disk-size limits the server's disk", async () => {
  const { metrics } = await run(writeFile('/a', 2 ** 24), 'nfs', { diskBytes: 2 ** 23 });
  expect(metrics['fs.noSpaceCalls']).toBeGreaterThan(0);
  expect(metrics['fs.fileBytes']).toBeLessThan(2 ** 23);
});

test('--crash-at and quotas say that they do not apply', async () => {
  await expect(run(LATE_WRITE, 'nfs', { crashAtNs: 1e9 })).rejects.toThrow('nfs:crashes=1 crashes the server');
  expect((await run([{ op: 'quotaon' }], 'nfs')).warnings.join()).toContain('no quota limited it');
});

describe('with a server that is down for good', () => {
  test('a hard mount hangs, and the run says why', async () => {
    const { error } = await run(LATE_WRITE, `nfs:${DIES}`);
    expect(error.message).toMatch(/its NFS server is down for good.*process 1 at line 4 waits for an NFS server/);
  });

  test('a soft mount gives up, and the run warns of it', async () => {
    const { error, warnings } = await run(LATE_WRITE, `nfs:${DIES}:mount=soft:retries=1`);
    expect(error).toBeUndefined();
    expect(warnings.join()).toContain('had no reply and failed');
  });

  test.each([
    ['interruptible', 'SIGINT', true],
    ['interruptible', 'SIGUSR1', false],
    ['hard', 'SIGINT', false],
  ])('on a mount that is %s, whether %s ends the wait is %s', async (kind, signal, ends) => {
    const killer = [sleep(20, 2), { pid: 2, op: 'kill', target: 1, signal }];
    const { error } = await run([{ op: 'fork', child: 2 }, ...LATE_WRITE, ...killer], `nfs:${DIES}:mount=${kind}`);
    expect(error === undefined).toBe(ends);
  });
});

describe('the mount op', () => {
  test.each([
    ['leases=off', 1],
    ['leases=on', 0],
  ])('makes two clients of one export, which with %s have %i stale reads', async (options, stale) => {
    const readAgain = { op: 'read', fd: 3, size: 100, offset: 0 };
    const { error, metrics } = await run([
      ...mount('/one', options),
      ...mount('/two', options),
      ...writeFile('/one/a', 100),
      { op: 'open', path: '/two/a', flags: 'O_RDONLY' },
      readAgain,
      ...writeFile('/one/a', 100).map((row) => ({ ...row, fd: row.fd && 4 })),
      readAgain,
    ]);
    expect(error).toBeUndefined();
    expect([metrics['proc.failedCalls'], metrics['nfs.staleReads']]).toEqual([0, stale]);
  });

  test('gives each client room for as many vnodes and names as one machine has', async () => {
    // The VAX has 488 of each, which is enough for one client's 300 files, and not for those of two.
    const eachFile = (rows) => Array.from({ length: 600 }, (_, at) => rows(`/${at % 2}/f${at}`)).flat();
    const made = [...mount('/0', ''), ...mount('/1', ''), ...eachFile((path) => writeFile(path, 0))];
    const stats = eachFile((path) => ({ op: 'stat', path }));
    const lookups = async (rows) => {
      const { tables } = await run(rows, 'ffs', { machine: 'vax' });
      return tables.nfsRequests.find(({ procedure }) => procedure === 'lookup').requests;
    };
    expect(await lookups([...made, ...stats, ...stats])).toBe(await lookups([...made, ...stats]));
  });

  test('has its options checked as the file is read', async () => {
    await expect(workloadOf(mount('/one', 'lease=on'))).rejects.toThrow(/workload.csv:3.*no parameter "lease"/);
    await expect(workloadOf(mount('/one', 'loss=90%'))).rejects.toThrow('a percentage from 0% to 50%');
  });

  test('cannot ask for another server than the one that runs', async () => {
    const { metrics } = await run([
      ...mount('/one', 'daemons=2'),
      ...mount('/two', ''),
      ...mount('/three', 'daemons=3'),
    ]);
    expect(metrics['proc.failedCalls']).toBe(1);
  });
});
