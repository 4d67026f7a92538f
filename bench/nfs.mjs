// Measures how many more clients one loaded NFS server carries with leases. docs/nfs.md discusses the figures.
// The machine is the emulated VAX, to which each client adds a CPU, a mount, and memory for 2 MiB of buffers.
//
//   node bench/nfs.mjs [compile] [compile-128M] [compile-remote-tmp] [andrew] [andrew-16M] [make-build]

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readWorkload, replay } from '../dist/index.js';
import { Random } from '../dist/machine/random.js';

const [KIB, MIB] = [2 ** 10, 2 ** 20];
const BLOCK = 8 * KIB;
/** The numbers of clients without leases whose completion times are to be matched. */
const LOADS = [4, 10];
const CLIENT_BYTES = 40 * MIB;
/** The VAX has room for no more. */
const MAX_CLIENTS = 25;
/** These are from Macklem's "Not Quite NFS": his server, his clients, and the CPU time of their last phase. */
const [SERVER_MEMORY, BIODS, COMPILE_MS] = ['8M', 6, 127_000];

const percent = (share) => `${Math.round(100 * share)}%`;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).flat();

const COLUMNS = [
  'pid',
  'op',
  'path',
  'new_path',
  'options',
  'flags',
  'fd',
  'size',
  'duration_us',
  'what',
  'child',
  'assumed',
];

const transfer = (op, flags) => (path, bytes) => [
  { op: 'open', path, flags },
  ...times(Math.ceil(bytes / BLOCK), (block) => ({ op, fd: 3, size: Math.min(BLOCK, bytes - block * BLOCK) })),
  { op: 'close', fd: 3 },
];
const [read, write] = [transfer('read', 'O_RDONLY'), transfer('write', 'O_WRONLY|O_CREAT|O_TRUNC')];
const compute = (ms) => ({ op: 'compute', duration_us: 1000 * ms });

/**
 * One client of a synthetic workload with the five phases of the Andrew benchmark, which Macklem used: make directories,
 * copy a tree, stat it, read it, and compile part of it. He timed the last phase apart, so it can run alone. The sizes
 * are assumed. As in his runs, the compiler is on the server, and its temporary files are local unless `remoteTmp` is set.
 */
function andrewClient(client, options, { onlyCompiles, remoteTmp }) {
  const random = new Random(1);
  const sized = (path, meanBytes) => ({ path, bytes: meanBytes / 2 + random.below(meanBytes) });
  const root = `/n${client}`;
  const work = `${root}/work${client}`;
  const temporary = `${remoteTmp ? work : '/tmp'}/cc${client}.s`;
  const sources = times(70, (index) => sized(`d${index % 5}/f${index}.c`, 3 * KIB));
  const headers = times(20, (index) => sized(`${root}/include/h${index}.h`, 4 * KIB));
  const passes = ['cpp', 'ccom', 'as'].map((name) => sized(`${root}/bin/${name}`, 64 * KIB));
  const compiled = sources.slice(0, 17);
  const tree = onlyCompiles ? work : `${root}/src`;
  const existing = [...sources.map(({ path, bytes }) => ({ path: `${tree}/${path}`, bytes })), ...headers, ...passes];
  const setUp = [
    { op: 'mkdir', path: root, assumed: 'yes' },
    { op: 'mount', path: root, what: 'nfs', new_path: 'home', options },
    ...existing.map(({ path, bytes }) => ({ op: 'exists', path, size: bytes, what: 'file', assumed: 'yes' })),
  ];
  const earlyPhases = [
    ...[work, ...times(5, (index) => `${work}/d${index}`)].map((path) => ({ op: 'mkdir', path })),
    ...sources.flatMap(({ path, bytes }) => [...read(`${tree}/${path}`, bytes), ...write(`${work}/${path}`, bytes)]),
    ...times(2, () => sources.map(({ path }) => ({ op: 'stat', path: `${work}/${path}` }))),
    ...times(2, () => sources.flatMap(({ path, bytes }) => [...read(`${work}/${path}`, bytes), compute(20)])),
  ];
  const compile = ({ path, bytes }) => [
    ...passes.flatMap((pass) => read(pass.path, pass.bytes)),
    ...read(`${work}/${path}`, bytes),
    ...times(8, () => headers[random.below(headers.length)]).flatMap((header) => read(header.path, header.bytes)),
    ...write(temporary, 4 * bytes),
    compute(Math.round(COMPILE_MS / compiled.length)),
    ...read(temporary, 4 * bytes),
    { op: 'unlink', path: temporary },
    ...write(`${work}/${path}.o`, 2 * bytes),
  ];
  const archiveBytes = compiled.reduce((sum, { bytes }) => sum + 2 * bytes, 0);
  const phases = [
    ...(onlyCompiles ? [] : earlyPhases),
    ...compiled.flatMap(compile),
    ...compiled.flatMap(({ path, bytes }) => read(`${work}/${path}.o`, 2 * bytes)),
    ...write(`${work}/lib.a`, archiveBytes),
  ];
  return { setUp, phases: phases.map((row) => ({ ...row, pid: 2 + client })) };
}

/** All its clients mount one export, and so share the compiler and the sources. */
const andrew = (variant) => async (clients, options) => {
  const all = times(clients, (client) => andrewClient(client, options, variant));
  const rows = [
    { op: 'mkdir', path: '/tmp', assumed: 'yes' },
    { op: 'mount', path: '/tmp', what: 'memory' },
    ...all.flatMap(({ setUp }) => setUp),
    ...times(clients, (client) => ({ op: 'fork', child: 2 + client })),
    ...all.flatMap(({ phases }) => phases),
  ];
  const lines = rows.map((row) => COLUMNS.map((column) => ({ pid: 1, ...row })[column] ?? '').join());
  const folder = mkdtempSync(join(tmpdir(), 'kreplay-nfs-'));
  writeFileSync(join(folder, 'andrew.csv'), [COLUMNS.join(), ...lines, ''].join('\n'));
  const workload = await readWorkload(join(folder, 'andrew.csv'));
  rmSync(folder, { recursive: true });
  return [workload, { filestore: `nfs:${options}`, diskBytes: variant.diskBytes }];
};

/** Each copy has an export of its own. */
const makeBuild = async (copies, options) => [
  await readWorkload('make-build'),
  { filestore: `nfs:${options}`, copies },
];

/** Returns a function that gives the metrics of a run with so many clients. */
function runner(prepare, memory, leases) {
  const runs = new Map();
  return async (clients) => {
    if (!runs.has(clients)) {
      const [workload, options] = await prepare(clients, `memory=${memory}:biods=${BIODS}:leases=${leases}`);
      const machine = { machine: 'vax', tables: 'dynamic', cpus: clients, memoryBytes: clients * CLIENT_BYTES };
      const { metrics, error } = replay(workload, { ...machine, ...options });
      if (error || metrics['fs.noSpaceCalls'] > 0) throw new Error(error?.message ?? 'the disk ran out of space');
      runs.set(clients, metrics);
    }
    return runs.get(clients);
  };
}

/** Steps from `clients` to the number with leases that take as long as they do without, and interpolates. */
async function gainOf(plain, leased, clients, metric) {
  const allowed = (await plain(clients))[metric];
  const at = async (count) => (await leased(count))[metric];
  let low = clients;
  while (low > 1 && (await at(low)) > allowed) low--;
  while (low < MAX_CLIENTS && (await at(low + 1)) <= allowed) low++;
  if (low === MAX_CLIENTS) return `over ${percent(low / clients - 1)}`;
  return percent((low + (allowed - (await at(low))) / ((await at(low + 1)) - (await at(low)))) / clients - 1);
}

function summaryOf(metrics) {
  const [elapsed, disk] = ['run.elapsedUs', 'disk.busyUs'].map((name) => (metrics[name] / 1e6).toFixed(1));
  const requests = `${metrics['nfs.rpcs']} requests (${metrics['nfs.writes']} writes)`;
  return `${elapsed} s, ${requests}, disk busy ${disk} s, CPU ${percent(metrics['nfs.serverBusyShare'])}`;
}

/** Macklem timed the clients until they ended. With leases some writes are still delayed then, so both times are used. */
async function measure(name, prepare, memory = SERVER_MEMORY) {
  const [plain, leased] = ['off', 'on'].map((leases) => runner(prepare, memory, leases));
  console.log(`${name}, with a server of ${memory}`);
  for (const clients of [1, ...LOADS]) {
    console.log(`  ${clients}: ${summaryOf(await plain(clients))}; with leases ${summaryOf(await leased(clients))}`);
    if (clients === 1) continue;
    const gain = (metric) => gainOf(plain, leased, clients, metric);
    console.log(`     gain ${await gain('run.elapsedUs')}, or ${await gain('fs.settledUs')} until all is written`);
  }
}

const BENCHMARKS = {
  compile: () => measure('compile (synthetic)', andrew({ onlyCompiles: true })),
  'compile-128M': () =>
    measure('compile, on 128 MiB of disk (synthetic)', andrew({ onlyCompiles: true, diskBytes: 128 * MIB })),
  'compile-remote-tmp': () =>
    measure('compile, /tmp on the server (synthetic)', andrew({ onlyCompiles: true, remoteTmp: true })),
  andrew: () => measure('andrew (synthetic)', andrew({})),
  'andrew-16M': () => measure('andrew (synthetic)', andrew({}), '16M'),
  'make-build': () => measure('make-build (recorded)', makeBuild),
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS)) await BENCHMARKS[name]();
