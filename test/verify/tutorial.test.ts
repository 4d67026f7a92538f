import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { kreplay } from '../support/files.ts';
import { example, folderOf } from '../support/policies.ts';
import { resultsIn } from '../support/suites.ts';

const blocksOf = (page, language) =>
  [...readFileSync(`docs/${page}.md`, 'utf8').matchAll(/^```(\w+)\n(.*?)^```$/gms)]
    .filter(([, each]) => each === language)
    .map(([, , text]) => text);
const tutorial = (language) => blocksOf('writing-a-policy', language);

const [broken] = tutorial('ts');
const [, before, after] = /^-(.*)\n\+(.*)\n$/.exec(tutorial('diff')[0]);
const mended = broken.replace(before, after);

/** A folder in which kreplay is installed. */
function projectOf(files) {
  const folder = folderOf({ 'package.json': '{ "type": "module" }', 'node_modules/.keep': '', ...files });
  symlinkSync(resolve('.'), join(folder, 'node_modules/kreplay'));
  return folder;
}

test('the tutorial runs as it is written, outside the checkout', () => {
  const cwd = folderOf({ 'mine.ts': broken });
  const run = (commands) =>
    commands
      .trim()
      .split('\n')
      .map((line) => kreplay(line.split(' ').slice(1), { cwd }));
  const [first, second] = tutorial('sh');
  expect(run(first)).toMatchObject([{ status: 1, stdout: tutorial('text')[0] }]);
  writeFileSync(join(cwd, 'mine.ts'), mended);
  expect(run(second)).toMatchObject([{ status: 0 }, { status: 0 }]);

  const folder = readdirSync(join(cwd, 'results')).find((name) => !name.endsWith('.csv'));
  const [fifo, , shallow, deep] = resultsIn(join(cwd, 'results', folder)).runs.map(({ metrics }) => metrics);
  expect(shallow).toEqual(fifo);
  expect(deep['vm.pageouts']).toBeLessThan(fifo['vm.pageouts']);
});

test("the API's example of a module runs against the built package", () => {
  const cwd = projectOf({ 'main.js': blocksOf('api', 'js').at(-1), 'mine.ts': mended });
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
    ...Object.fromEntries(['allocator', 'scheduler', 'pager'].map((kind) => [`${kind}.ts`, example(kind)])),
    'mine.ts': mended,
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
