import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { textSizeOf } from '../../../src/io/text-size.ts';
import { lineCounter, rejectIfTooManyLines } from '../../../src/workloads/read/early-limit.ts';
import { FORMATS } from '../../../src/workloads/read/formats/index.ts';
import { pages } from '../../../src/workloads/read/formats/references/pages.ts';
import { fileWith, kreplay, read } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { sampleCount } from '../../support/sizes.ts';

test('the counter agrees with a test of each line', () => {
  const lines = fc.array(fc.constantFrom('1\n', '22\r\n', '1\r2\n', '\n', 'x1\n', '1x\n'), {
    maxLength: 300,
    size: 'max',
  });
  const count = lineCounter(/\d+/);
  fc.assert(
    fc.property(lines, (all) => {
      expect(count(Buffer.from(`${all.join('')}3`))).toBe(all.filter((line) => /^\d+\r?\n$/.test(line)).length);
    }),
    { numRuns: sampleCount(100) },
  );
});

const COUNTING = FORMATS.filter((format) => format.countedLines).map((format) => [format.name, format.countedLines]);

test.each(COUNTING)('each line of %s that is counted adds to the trace', async (format, { pattern, things }) => {
  const lines = fc.array(fc.stringMatching(new RegExp(`^(?:${pattern.source})$`)), { minLength: 1 });
  const property = fc.asyncProperty(lines, async (all) => {
    const { trace } = await read(all, { format });
    expect(things === 'events' ? trace.eventCount : trace.references.count).toBeGreaterThanOrEqual(all.length);
  });
  await fc.assert(property, { numRuns: sampleCount(30) });
});

const numbers = (count) => times(count, (index) => `${(index * 7919) % 100_003}\n`).join('');
const LIMIT = 100_000;

test.each([
  ['too many lines', numbers(2 * LIMIT), true],
  ['just as many as fit', numbers(LIMIT), false],
  ['a first part that suggests too many, and then comments', numbers(LIMIT / 2) + '# 1\n'.repeat(4 * LIMIT), false],
])('a file with %s', async (_, text, isRefused) => {
  for (const content of [text, gzipSync(text)]) {
    const file = { path: fileWith(content), name: 'trace', head: Buffer.from(text.slice(0, 4096)) };
    const message = await rejectIfTooManyLines(file, pages.countedLines, LIMIT).catch((error) => error.message);
    expect(message).toBe(isRefused ? 'trace: there are more references than the limit of 100,000' : undefined);
  }
});

test("a file's size is that of its text only if it is neither packed nor marked as Unicode", async () => {
  const contents = ['{"a":1}\n', Buffer.from('\ufeff{"a":1}\n', 'utf16le'), gzipSync('{"a":1}\n')];
  expect(await Promise.all(contents.map((content) => textSizeOf(fileWith(content))))).toEqual([
    { bytes: 8, isExact: true },
    { bytes: 18, isExact: false },
    { bytes: 8, isExact: false },
  ]);
});

test('results that are too long are refused', () => {
  const path = fileWith(`{${' '.repeat(2 ** 21)}`);
  truncateSync(path, 2 ** 30);
  expect(kreplay(['report', path]).stderr).toContain('its text is longer than the limit of 500 MiB');
});
