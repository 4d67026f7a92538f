import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError, replay } from '../../../../src/index.ts';
import { readResults } from '../../../../src/results/read.ts';
import { fileWith, kreplay, newFolder, read, run } from '../../../support/files.ts';
import { times } from '../../../support/kernel.ts';
import { mutantsOf } from '../../../support/mutants.ts';
import { sampleCount } from '../../../support/sizes.ts';

/** Belady's string, on which LRU has 10 faults with three frames. */
const STRING = [1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5];

function recordsOf(ids, { never = -1n, size = 4096 } = {}) {
  const records = Buffer.alloc(24 * ids.length);
  const nextById = new Map();
  for (let index = ids.length - 1; index >= 0; index--) {
    records.writeUInt32LE(index >> 2, 24 * index);
    records.writeBigUInt64LE(BigInt(ids[index]), 24 * index + 4);
    records.writeUInt32LE(size, 24 * index + 12);
    records.writeBigInt64LE(nextById.get(ids[index]) ?? never, 24 * index + 16);
    nextById.set(ids[index], BigInt(index + 1));
  }
  return records;
}

test.each([
  ['plain', recordsOf(STRING)],
  ['packed', gzipSync(recordsOf(STRING))],
  ['with the largest number for never', recordsOf(STRING, { never: 2n ** 63n - 1n })],
  ['with hashed ids that differ only in their last bit', recordsOf(STRING.map((id) => 2n ** 64n - BigInt(id)))],
])('records are detected and replayed: %s', async (_, content) => {
  expect(await run(content, { pager: 'lru', frames: 3 })).toMatchObject({
    traceFormat: 'oracle-general',
    metrics: { 'vm.references': 12, 'vm.faults': 10, 'vm.pageouts': 0 },
    warnings: [],
  });
});

test('records fault as the same numbers in text do', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.nat(9), { minLength: 1, maxLength: 60 }), async (ids) => {
      const options = { pager: 'fifo', frames: 4 };
      const text = replay(await read(ids.map(String), { format: 'pages' }), options);
      expect((await run(recordsOf(ids), options)).metrics).toEqual(text.metrics);
    }),
    { numRuns: sampleCount(20) },
  ));

test('a long trace that begins with a scan is detected, and its records may span chunks', async () => {
  expect((await read(recordsOf(times(60_000, (n) => n % 30_000)))).trace.references.count).toBe(60_000);
});

test('a cut last record is left out with a warning', async () => {
  const { trace, warnings } = await read(recordsOf(STRING).subarray(0, -5));
  expect([trace.references.count, warnings]).toEqual([11, [expect.stringContaining(':12: the last record is cut')]]);
});

test('bytes that are lost in the middle are an error', () => {
  const records = recordsOf(times(9000, (n) => n % 50));
  const damaged = Buffer.concat([records.subarray(0, 24 * 5000), records.subarray(24 * 5000 + 16)]);
  return expect(read(damaged)).rejects.toThrow(':5001: this record of 24 bytes');
});

test.each([
  ['zeros', Buffer.alloc(24 * 5000)],
  ['64-bit page numbers', Buffer.from(BigUint64Array.from(times(30_000, (n) => BigInt((n * n) % 9973))).buffer)],
  ['64-bit addresses', Buffer.from(BigUint64Array.from(times(300, (n) => BigInt(0x601000 + 8 * n))).buffer)],
  ['random bytes', Buffer.from(fc.sample(fc.noBias(fc.nat(255)), 2400))],
])('%s are not taken for records', (_, content) => expect(read(content)).rejects.toThrow('binary data'));

test('damaged records are replayed or refused', async () => {
  for (const mutant of mutantsOf(recordsOf(STRING).toString('latin1'), sampleCount(60)))
    await read(mutant, { format: 'oracle-general' }).then(replay, (error) => expect(error).toBeInstanceOf(InputError));
});

test('what the reader assumes is stated by the table, the report, the results, inspect and convert', async () => {
  const [file, out] = [fileWith(recordsOf(STRING, { size: 0 })), newFolder()];
  const sentences = /Assuming that each object is one page.*Assuming that requests of size zero count/s;
  const { stdout } = kreplay(['run', file, '--out', out]);
  expect(stdout).toContain('(synthetic, oracle-general)');
  expect(stdout).toMatch(sentences);
  expect(readFileSync(join(out, 'index.html'), 'utf8')).toMatch(sentences);
  expect((await readResults(join(out, 'results.json'))).runs[0].assumptions).toHaveLength(2);
  expect(kreplay(['inspect', file]).stdout).toMatch(sentences);
  expect(kreplay(['convert', file]).stderr).toMatch(sentences);
});
