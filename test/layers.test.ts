import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import * as api from '../src/index.ts';

const WORKLOADS = ['workloads/trace', 'workloads/order', 'workloads/generate', 'workloads/read'];
const EMULATED = ['machine', 'kernel'];

/** What each folder of src/ may import, besides itself and `base`. */
const MAY_IMPORT = {
  base: [],
  io: [],
  machine: [],
  kernel: ['machine'],
  results: ['io'],
  'workloads/trace': [...EMULATED, 'io', 'results'],
  'workloads/order': [...EMULATED, 'workloads/trace'],
  'workloads/generate': [...EMULATED, 'io', 'results', 'workloads/trace'],
  'workloads/read': [...EMULATED, 'io', 'results', ...WORKLOADS],
  record: ['workloads/trace', 'workloads/read'],
  replay: [...EMULATED, 'io', 'results', 'workloads/trace', 'workloads/read'],
  batch: [...EMULATED, 'io', 'results', ...WORKLOADS, 'replay'],
  verify: [...EMULATED, 'io', 'results', ...WORKLOADS, 'replay'],
  report: ['io', 'results'],
  cli: [...EMULATED, 'io', 'results', ...WORKLOADS, 'record', 'replay', 'batch', 'verify', 'report'],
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

test('the machine and the kernel import no package, and so do no I/O on the host', () => {
  const emulated = SOURCES.filter((file) => EMULATED.includes(layerOf(file)));
  expect(emulated.flatMap((file) => importsOf(file).packages)).toEqual([]);
});

test('the public API is what docs/api.md lists', () => {
  const documented = [...readFileSync('docs/api.md', 'utf8').matchAll(/^\| `(\w+)/gm)].map(([, name]) => name);
  expect(Object.keys(api).sort()).toEqual(documented.sort());
});
