// Measures how many more clients one loaded NFS server carries with leases. docs/nfs.md discusses the figures.
// Each client is a copy of the workload with a CPU, a mount and a share of memory of its own.
//
//   node bench/nfs.mjs [andrew] [make-build]

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readWorkload, replay } from '../dist/index.js';
import { Random } from '../dist/machine/random.js';

const [KIB, MIB] = [2 ** 10, 2 ** 20];
const BLOCK = 8 * KIB;
/** The numbers of clients without leases whose completion times are to be matched. */
const LOADS = [4, 8, 16];
const MAX_CLIENTS = 64;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).flat();

/**
 * A synthetic workload with the five phases of the Andrew benchmark, which Macklem used: make directories, copy a tree,
 * stat it, read it, and compile part of it. The sizes and the CPU times are assumed. As in his runs, /tmp is local.
 */
function andrewCsv() {
  const random = new Random(1);
  const sized = (path, meanBytes) => ({ path, bytes: meanBytes / 2 + random.below(meanBytes) });
  const sources = times(70, (index) => sized(`d${index % 5}/f${index}.c`, 3 * KIB));
  const headers = times(20, (index) => sized(`/usr/include/h${index}.h`, 4 * KIB));
  const passes = ['cpp', 'ccom', 'as'].map((name) => sized(`/usr/bin/${name}`, 64 * KIB));
  const row = (op, { path = '', flags = '', fd = '', size = '', us = '', what = '', assumed = '' } = {}) =>
    [1, op, path, flags, fd, size, us, what, assumed].join();
  const transfer = (op, flags) => (path, bytes) => [
    row('open', { path, flags }),
    ...times(Math.ceil(bytes / BLOCK), (block) => row(op, { fd: 3, size: Math.min(BLOCK, bytes - block * BLOCK) })),
    row('close', { fd: 3 }),
  ];
  const [read, write] = [transfer('read', 'O_RDONLY'), transfer('write', 'O_WRONLY|O_CREAT|O_TRUNC')];
  const compute = (ms) => row('compute', { us: 1000 * ms });
  const compile = ({ path, bytes }) => [
    ...passes.flatMap((pass) => read(pass.path, pass.bytes)),
    ...read(`/work/${path}`, bytes),
    ...times(8, () => [headers[random.below(headers.length)]]).flatMap((header) => read(header.path, header.bytes)),
    ...write('/tmp/cc.s', 4 * bytes),
    compute(3000),
    ...read('/tmp/cc.s', 4 * bytes),
    row('unlink', { path: '/tmp/cc.s' }),
    ...write(`/work/${path}.o`, 2 * bytes),
  ];
  const compiled = sources.slice(0, 17);
  const existing = [...sources.map(({ path, bytes }) => ({ path: `/src/${path}`, bytes })), ...headers, ...passes];
  return [
    'pid,op,path,flags,fd,size,duration_us,what,assumed',
    ...existing.map(({ path, bytes }) => row('exists', { path, size: bytes, what: 'file', assumed: 'yes' })),
    ...['/tmp', '/work'].map((path) => row('mkdir', { path, assumed: 'yes' })),
    row('mount', { path: '/tmp', what: 'memory' }),
    ...times(5, (index) => row('mkdir', { path: `/work/d${index}` })),
    ...sources.flatMap(({ path, bytes }) => [...read(`/src/${path}`, bytes), ...write(`/work/${path}`, bytes)]),
    ...times(2, () => sources.map(({ path }) => row('stat', { path: `/work/${path}` }))),
    ...times(2, () => sources.flatMap(({ path, bytes }) => [...read(`/work/${path}`, bytes), compute(20)])),
    ...compiled.flatMap(compile),
    ...compiled.flatMap(({ path, bytes }) => read(`/work/${path}.o`, 2 * bytes)),
    ...write(
      '/work/lib.a',
      compiled.reduce((sum, { bytes }) => sum + 2 * bytes, 0),
    ),
    '',
  ].join('\n');
}

async function readAndrew() {
  const folder = mkdtempSync(join(tmpdir(), 'kreplay-nfs-'));
  writeFileSync(join(folder, 'andrew.csv'), andrewCsv());
  const workload = await readWorkload(join(folder, 'andrew.csv'));
  rmSync(folder, { recursive: true });
  return workload;
}

/** Returns a function that gives the metrics of a run with so many clients. */
function runner(workload, filestore, { machine, clientBytes }) {
  const runs = new Map();
  return (clients) => {
    if (!runs.has(clients)) {
      const options = { machine, filestore, copies: clients, cpus: clients, memoryBytes: clients * clientBytes };
      const { metrics, error } = replay(workload, { ...options, tables: 'dynamic' });
      if (error) throw new Error(error.message);
      runs.set(clients, metrics);
    }
    return runs.get(clients);
  };
}

/** The time until the last write has reached the server's disk, so that leases gain nothing by leaving work undone. */
const secondsOf = (metrics) => metrics['fs.settledUs'] / 1e6;

/** Finds by bisection how many clients finish in a given time, and interpolates between two whole numbers. */
function clientsWithin(run, seconds) {
  let [low, high] = [1, 2];
  const at = (clients) => secondsOf(run(clients));
  if (at(low) > seconds) return 0;
  for (; at(high) <= seconds; high *= 2) {
    if (high === MAX_CLIENTS) return Infinity;
    low = high;
  }
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (at(middle) <= seconds) low = middle;
    else high = middle;
  }
  return low + (seconds - at(low)) / (at(high) - at(low));
}

function measure(name, workload, setting) {
  const [plain, leased] = ['nfs', 'nfs:leases=on'].map((filestore) => runner(workload, filestore, setting));
  const percent = (share) => `${Math.round(100 * share)}%`;
  const summary = (metrics) => `${secondsOf(metrics).toPrecision(3)} s, ${metrics['nfs.requests']} requests`;
  console.log(`${name} on ${setting.machine}\n  1 client: ${summary(plain(1))}; with leases ${summary(leased(1))}`);
  for (const clients of LOADS) {
    const metrics = plain(clients);
    const disk = metrics['disk.busyUs'] / metrics['fs.settledUs'];
    const load = `server's CPU ${percent(metrics['nfs.serverBusyShare'])} and disk ${percent(disk)} busy`;
    const carried = clientsWithin(leased, secondsOf(metrics));
    const gain =
      carried > MAX_CLIENTS ? `over ${MAX_CLIENTS}` : `${carried.toFixed(1)} (${percent(carried / clients - 1)} more)`;
    console.log(`  ${clients} clients: ${summary(metrics)}, ${load}; with leases as fast: ${gain}`);
  }
}

const BENCHMARKS = {
  andrew: async () => measure('andrew (synthetic)', await readAndrew(), { machine: 'vax', clientBytes: 16 * MIB }),
  'make-build': async () =>
    measure('make-build (recorded)', await readWorkload('make-build'), { machine: 'amd64', clientBytes: 256 * MIB }),
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS)) await BENCHMARKS[name]();
