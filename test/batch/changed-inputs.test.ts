import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Batch, localExecutor } from '../../src/batch/batch.ts';
import { readSuite } from '../../src/batch/suite/suite.ts';
import { FileHasher } from '../../src/io/file-hasher.ts';
import { readText } from '../../src/io/read-text.ts';
import { fileWith } from '../support/files.ts';
import { sampleCount } from '../support/sizes.ts';
import { allocatorThat, suiteWith, TRACE } from '../support/suites.ts';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const open = async (at, shard?) => Batch.open(await readSuite(at('suite.yaml')), at('out'), shard);

async function finish(batch) {
  await batch.run(localExecutor({ workers: 1 }), () => {});
  return batch.results().runs;
}

const LONGER = `${TRACE}alloc,d,9000\n`;
const exec = (command) => `2.0 execve("/bin/${command}", ["x"], 0x1) = 0\n3.0 exit_group(0) = ?\n`;
const PARENT = `1.0 fork() = 8\n${exec('a')}`;

test.each([
  ['a trace', 'a.csv', { 'a.csv': TRACE }, LONGER],
  ['a packed trace', 'a.gz', { 'a.gz': gzipSync(TRACE) }, gzipSync(LONGER)],
  ['a file of a set', 'log', { 'log.7': PARENT, 'log.8': exec('b') }, exec('c')],
  ['a trace, into nonsense', 'a.csv', { 'a.csv': TRACE }, 'nonsense'],
])('%s that is rewritten during a batch fails its runs, and nothing is stored', async (_, name, files, other) => {
  const at = suiteWith([`workloads: ${name}`], files);
  const [file, original] = Object.entries(files).at(-1);
  const batch = await open(at, { index: 1, count: 2 });
  writeFileSync(at(file), other);
  expect((await finish(batch))[0].error.message).toBe(`${name} has changed since the command began`);
  writeFileSync(at(file), original);
  const again = await open(at);
  expect(again.missing).toHaveLength(1);
  expect((await finish(again))[0].error).toBeUndefined();
});

test('a run fails while a file that its module imports is rewritten, and the next is made once it is restored', async () => {
  const files = { 'mine.js': `import './part.js';\n${allocatorThat('')}`, 'part.js': 'globalThis.part = 1;' };
  const at = suiteWith(['workloads: a.csv', 'matrix: { allocator: ./mine.js, seed: [1, 2] }'], files);
  const batch = await open(at);
  writeFileSync(at('part.js'), 'globalThis.part = 2;');
  await batch.run(localExecutor({ workers: 1 }), () => writeFileSync(at('part.js'), files['part.js']));
  const messages = batch.results().runs.map(({ error }) => error?.message);
  expect(messages).toEqual(['a.csv: ./mine.js has changed since the command began', undefined]);
  expect((await open(at)).missing.map(({ options }) => options.seed)).toEqual([1]);
});

test('a hash is of the bytes that were read, although the file has been restored since', async () => {
  for (const other of [LONGER, TRACE.slice(0, 20)]) {
    const [path, hasher] = [fileWith(other), new FileHasher()];
    for await (const _ of readText(path, path, undefined, hasher));
    writeFileSync(path, TRACE);
    expect(await hasher.hashOf(path)).toBe(sha256(other));
  }
});

test('a hash covers the whole file, wherever its reader stopped', async () => {
  const text = Array.from({ length: 150_000 }, (_, line) => `${(line * 7919) % 1_000_003}\n`).join('');
  const paths = [fileWith(text), fileWith(gzipSync(text, { level: 1 }))];
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...paths), fc.nat(5), async (path, chunks) => {
      const hasher = new FileHasher();
      let taken = 0;
      for await (const _ of readText(path, path, undefined, hasher)) if (taken++ === chunks) break;
      expect(await hasher.hashOf(path)).toBe(sha256(readFileSync(path)));
    }),
    { numRuns: sampleCount(12) },
  );
});
