import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kreplay, newFolder } from '../support/files.ts';

test('a batch whose report cannot be written is left out of the history, so the next try still shows the regression', () => {
  const cwd = newFolder();
  const batchOf = (size) => {
    writeFileSync(join(cwd, 'trace.csv'), `op,id,size\nalloc,a,${size}\n`);
    return kreplay(['batch', 's.yaml', '--out', '.'], { cwd }).status;
  };
  const page = join(cwd, 'index.html');
  writeFileSync(join(cwd, 's.yaml'), 'kreplay: suite\nformat: 1\nworkloads: trace.csv\n');
  batchOf(16384);
  rmSync(page);
  mkdirSync(page);
  expect(batchOf(20480)).toBe(2);
  rmSync(page, { recursive: true });
  batchOf(20480);
  expect(readFileSync(page, 'utf8')).toMatch(/\d+ figures worse than on the last good night/);
});
