import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import * as api from '../src/index.ts';
import { ALLOCATOR_FILE } from '../src/replay/plugins/instrument-built-in.ts';

const WORKLOADS = ['workloads/trace', 'workloads/order', 'workloads/generate', 'workloads/program', 'workloads/read'];
const EMULATED = ['machine', 'kernel'];

/** What each folder of src/ may import, besides itself and `base`. */
const MAY_IMPORT = {
  base: [],
  io: [],
  machine: [],
  kernel: ['machine'],
  efl: EMULATED,
  results: ['io'],
  'workloads/trace': [...EMULATED, 'io', 'results'],
  'workloads/order': [...EMULATED, 'workloads/trace'],
  'workloads/generate': [...EMULATED, 'io', 'results', 'workloads/trace'],
  'workloads/program': [...EMULATED, 'efl', 'results', 'workloads/trace'],
  'workloads/read': [...EMULATED, 'efl', 'io', 'results', ...WORKLOADS],
  native: ['io', 'results', 'workloads/trace'],
  record: ['io', 'native', 'workloads/trace', 'workloads/read'],
  replay: [...EMULATED, 'io', 'results', 'workloads/trace', 'workloads/read'],
  batch: [...EMULATED, 'io', 'results', ...WORKLOADS, 'native', 'replay'],
  calibrate: ['machine', 'io', 'results', 'native', 'replay'],
  verify: [...EMULATED, 'io', 'results', ...WORKLOADS, 'replay'],
  tune: [...EMULATED, 'io', 'results', ...WORKLOADS, 'replay', 'batch'],
  report: ['io', 'results'],
  cli: [
    'efl',
    ...EMULATED,
    'io',
    'results',
    ...WORKLOADS,
    'native',
    'record',
    'replay',
    'batch',
    'calibrate',
    'verify',
    'tune',
    'report',
  ],
};

const SOURCES = readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.ts'));
const layerOf = (file) => Object.keys(MAY_IMPORT).find((layer) => file.startsWith(`${layer}/`));

/** The packages that a source file imports, and the files, as paths below src/. Imports of types count too. */
function importsOf(file) {
  const targets = [...readFileSync(join('src', file), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(
    ([, target]) => target,
  );
  return {
    packages: targets.filter((target) => !target.startsWith('.')),
    files: targets.filter((target) => target.startsWith('.')).map((target) => join(dirname(file), target)),
  };
}

test('every source file but the public API is in a folder with a rule', () => {
  expect(SOURCES.filter((file) => !layerOf(file))).toEqual(['index.ts']);
});

test.each(Object.entries(MAY_IMPORT))('%s imports only %j', (layer, allowed) => {
  const files = SOURCES.filter((file) => layerOf(file) === layer);
  const wrong = files.flatMap((file) =>
    importsOf(file)
      .files.filter((target) => ![layer, 'base', ...allowed].includes(layerOf(target)))
      .map((target) => `${file}: ${target}`),
  );
  expect(files.length).toBeGreaterThan(0);
  expect(wrong).toEqual([]);
});

/** What each subsystem of the kernel may import, besides itself and `common`. The files at its top may import any. */
const SUBSYSTEM_MAY_IMPORT = {
  common: [],
  extent: [],
  malloc: ['extent'],
  time: [],
  sched: ['time'],
  descriptor: ['malloc'],
  vm: ['extent', 'malloc', 'descriptor'],
  futex: ['malloc', 'vm'],
  buffer: ['time', 'vm'],
  filestore: ['malloc', 'time', 'vm', 'buffer'],
  fs: ['malloc', 'time', 'descriptor', 'vm', 'buffer', 'filestore'],
  ufs: ['malloc', 'descriptor', 'vm', 'buffer', 'filestore', 'fs'],
  nullfs: ['fs'],
  unionfs: ['descriptor', 'fs'],
  net: ['malloc', 'time'],
  nfs: ['malloc', 'time', 'descriptor', 'vm', 'buffer', 'filestore', 'fs', 'ufs', 'net'],
  ipc: ['malloc', 'descriptor', 'fs', 'net'],
  proc: ['malloc', 'time', 'sched', 'descriptor', 'vm', 'fs'],
  signal: ['time', 'descriptor', 'proc'],
  tty: ['time', 'descriptor', 'fs', 'proc', 'signal'],
  event: ['malloc', 'time', 'descriptor', 'fs', 'ipc', 'proc', 'signal'],
  io: ['malloc', 'descriptor', 'ipc', 'signal'],
  system: ['time', 'fs'],
  lifecycle: ['extent', 'descriptor', 'vm', 'futex', 'fs', 'proc', 'signal'],
  miscfs: ['malloc', 'time', 'sched', 'descriptor', 'fs', 'ipc', 'proc', 'signal', 'lifecycle'],
};
const SUBSYSTEMS = Object.keys(SUBSYSTEM_MAY_IMPORT);
const subsystemOf = (file) => /^kernel\/(\w+)\//.exec(file)?.[1];

test('every folder of the kernel has a rule, which names only the folders before it', () => {
  expect([...new Set(SOURCES.flatMap((file) => subsystemOf(file) ?? []))].sort()).toEqual(SUBSYSTEMS.toSorted());
  for (const [index, subsystem] of SUBSYSTEMS.entries())
    expect(SUBSYSTEMS.slice(0, index)).toEqual(expect.arrayContaining(SUBSYSTEM_MAY_IMPORT[subsystem]));
});

test.each(Object.entries(SUBSYSTEM_MAY_IMPORT))('kernel/%s imports only %j', (subsystem, allowed) => {
  const isWrong = (target) =>
    layerOf(target) === 'kernel' && ![subsystem, 'common', ...allowed].includes(subsystemOf(target));
  const wrong = SOURCES.filter((file) => subsystemOf(file) === subsystem).flatMap((file) =>
    importsOf(file)
      .files.filter(isWrong)
      .map((target) => `${file}: ${target}`),
  );
  expect(wrong).toEqual([]);
});

/** Finds cycles by a depth-first search: one for each import that leads back to a file on the search's path. */
function importCycles() {
  const cycles = [];
  const visited = new Set();
  function visit(file, path) {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file]);
    if (visited.has(file) || !SOURCES.includes(file)) return;
    visited.add(file);
    for (const target of importsOf(file).files) visit(target, [...path, file]);
  }
  for (const file of SOURCES) visit(file, []);
  return cycles;
}

test('no file imports itself through others, even for a type', () => {
  expect(importCycles().map((cycle) => cycle.join(' > '))).toEqual([]);
});

test('the machine and the kernel import no package, and so do no I/O on the host', () => {
  const emulated = SOURCES.filter((file) => EMULATED.includes(layerOf(file)));
  expect(emulated.flatMap((file) => importsOf(file).packages)).toEqual([]);
});

test('an allocator calls no code whose operations go uncounted', () => {
  const isCounted = (file) => ALLOCATOR_FILE.test(join('src', file));
  // These hold constants, declare parameters, or count for themselves.
  const exempt = /^(base\/units|kernel\/common\/(policy|panic)|machine\/(code-counter|counted-bits))\.ts$/;
  const counted = SOURCES.filter(isCounted);
  const wrong = counted.flatMap((file) =>
    [...readFileSync(join('src', file), 'utf8').matchAll(/^import (?!type )[^;]*from '([^']+)'/gm)]
      .map(([, target]) => join(dirname(file), target))
      .filter((target) => !isCounted(target) && !exempt.test(target))
      .map((target) => `${file}: ${target}`),
  );
  expect(counted).toContain('kernel/malloc/allocators/bsd.ts');
  expect(wrong).toEqual([]);
});

test('the public API is what docs/api.md lists', () => {
  const documented = [...readFileSync('docs/api.md', 'utf8').matchAll(/^\| `(\w+)/gm)].map(([, name]) => name);
  expect(Object.keys(api).sort()).toEqual(documented.sort());
});
