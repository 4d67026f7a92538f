import { spawnSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { example, folderOf } from '../support/policies.ts';
import { codeBlocksOf, FIXED_PAGER } from '../support/tutorial.ts';

/** A folder in which kreplay is installed. */
function projectOf(files) {
  const folder = folderOf({ 'package.json': '{ "type": "module" }', 'node_modules/.keep': '', ...files });
  symlinkSync(resolve('.'), join(folder, 'node_modules/kreplay'));
  return folder;
}

test("the API's example of a module runs against the built package", () => {
  const cwd = projectOf({ 'main.js': codeBlocksOf('api', 'js').at(-1), 'mine.ts': FIXED_PAGER });
  const { stdout, stderr } = spawnSync(process.execPath, ['main.js'], { cwd, encoding: 'utf8' });
  expect([stderr, stdout]).toEqual(['', expect.stringMatching(/^\d+\n$/)]);
});

test("the examples and the tutorial fit the built package's types, which refuse a wrong policy", () => {
  const types = [
    ...readFileSync('docs/api.md', 'utf8')
      .split('## Types for policies')[1]
      .matchAll(/`([A-Z]\w+)`/g),
  ];
  const cwd = projectOf({
    ...Object.fromEntries(
      ['allocator', 'scheduler', 'per-cpu-scheduler', 'pager'].map((kind) => [`${kind}.ts`, example(kind)]),
    ),
    'mine.ts': FIXED_PAGER,
    'listed.ts': `export type { ${[...new Set(types.map(([, name]) => name))]} } from 'kreplay';`,
    'wrong.ts': example('scheduler', ['sliceNs: () => quantumNs', "sliceNs: () => 'long'"]),
    'tsconfig.json': JSON.stringify({
      compilerOptions: {
        strict: true,
        noEmit: true,
        module: 'nodenext',
        target: 'es2023',
        types: [],
        skipLibCheck: true,
      },
    }),
  });
  const { stdout } = spawnSync(process.execPath, [resolve('node_modules/typescript/bin/tsc')], {
    cwd,
    encoding: 'utf8',
  });
  expect(stdout.match(/^\S+(?=\(\d+,\d+\): error)/gm), stdout).toEqual(['wrong.ts']);
});
