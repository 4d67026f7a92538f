import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { expect, test } from 'vitest';
import * as api from '../src/index.ts';

/** What each folder of src/ may import, besides itself and the files at the top. */
const MAY_IMPORT = {
  machine: [],
  kernel: ['machine'],
  text: [],
  results: ['text'],
  workloads: ['machine', 'kernel', 'text', 'results'],
  locality: ['machine', 'kernel', 'workloads', 'results'],
  replay: ['machine', 'kernel', 'workloads', 'locality', 'results'],
  batch: ['machine', 'kernel', 'text', 'workloads', 'results', 'replay'],
  verify: ['machine', 'kernel', 'workloads', 'results', 'replay'],
  report: ['results'],
  cli: ['machine', 'kernel', 'workloads', 'results', 'replay', 'batch', 'verify', 'report'],
};
const EMULATED = ['machine', 'kernel'];

test('every folder of src/ has its rule', () => {
  const folders = readdirSync('src', { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(folders.map(({ name }) => name).sort()).toEqual(Object.keys(MAY_IMPORT).sort());
});

test.each(Object.entries(MAY_IMPORT))('%s imports only %j', (layer, allowed) => {
  const files = readdirSync(join('src', layer), { recursive: true }).filter((file) => file.endsWith('.ts'));
  const wrong = files.flatMap((file) => {
    const path = join('src', layer, file);
    const targets = [...readFileSync(path, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(
      ([, target]) => target,
    );
    const breaks = (target) => {
      if (!target.startsWith('.')) return EMULATED.includes(layer);
      const [folder] = relative('src', join(dirname(path), target)).split(sep);
      return ![
        layer,
        ...allowed,
        'units.ts',
        'limits.ts',
        'shell.ts',
        'input-error.ts',
        ...(EMULATED.includes(layer) ? [] : ['package-files.ts']),
      ].includes(folder);
    };
    return targets.filter(breaks).map((target) => `${path}: ${target}`);
  });
  expect(files.length).toBeGreaterThan(0);
  expect(wrong).toEqual([]);
});

test('the public API is what docs/api.md lists', () => {
  const documented = [...readFileSync('docs/api.md', 'utf8').matchAll(/^\| `(\w+)/gm)].map(([, name]) => name);
  expect(Object.keys(api).sort()).toEqual(documented.sort());
});
