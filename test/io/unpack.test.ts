// The fixtures were made by the zstd and xz commands. Each `squares` holds n * n % 97 for n from 1 to 3,000, one a line.
// `blank-lines.xz` holds 40 million line ends.

import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readBytes } from '../../src/io/read-text.ts';
import { textSizeOf } from '../../src/io/text-size.ts';
import { fileWith, fixture, read, run } from '../support/files.ts';
import { times } from '../support/kernel.ts';
import { sampleCount } from '../support/sizes.ts';

const SQUARES = times(3000, (n) => `${(n + 1) ** 2 % 97}\n`).join('');
const packed = (name) => readFileSync(fixture(`packed/${name}`));

async function unpacked(content) {
  let text = '';
  for await (const chunk of readBytes(fileWith(content), 'trace')) text += chunk.toString('latin1');
  return text;
}

describe.each([
  ['gzip', gzipSync(SQUARES)],
  ['zstd', packed('squares.zst')],
  ['xz', packed('squares.xz')],
])('%s', (name, data) => {
  test('is read, whatever the file is called', async () => {
    // There are 49 squares modulo 97, counting zero.
    const { metrics } = await run(data, { pager: 'lru', frames: 49 });
    expect(metrics).toMatchObject({ 'vm.references': 3000, 'vm.faults': 49 });
    expect(await textSizeOf(fileWith(data))).toEqual({ bytes: SQUARES.length, isExact: false });
  });

  test('files that were joined are read to the end', async () => {
    expect(await unpacked(Buffer.concat([data, data, data]))).toBe(SQUARES.repeat(3));
  });

  test('may be inside gzip', async () => {
    expect(await unpacked(gzipSync(data))).toBe(SQUARES);
  });

  test('is refused wherever it is cut', () =>
    fc.assert(
      fc.asyncProperty(fc.integer({ min: 6, max: data.length - 1 }), async (length) => {
        await expect(unpacked(data.subarray(0, length))).rejects.toThrow(`trace: the ${name} data stops early`);
      }),
      { numRuns: sampleCount(20) },
    ));

  test('never gives another text when a bit is changed', () =>
    fc.assert(
      fc.asyncProperty(fc.noBias(fc.integer({ min: 6, max: data.length - 1 })), fc.nat(7), async (at, bit) => {
        const damaged = Buffer.from(data);
        damaged[at] ^= 1 << bit;
        const outcome = await unpacked(damaged).catch((error) => error.message);
        if (outcome !== SQUARES) expect(outcome).toMatch(new RegExp(`^trace: the ${name} data `));
      }),
      { numRuns: sampleCount(40) },
    ));
});

/** A zstd frame with no checksum and a window of 2 ** (10 + exponent), whose blocks each repeat one line end. */
function frameOfLineEnds(blocks, exponent = 7) {
  const block = (isLast) => [Number(isLast) | 2, 0, 0x10, 0x0a];
  const header = [0x28, 0xb5, 0x2f, 0xfd, 0, exponent << 3];
  return Buffer.from([...header, ...times(blocks, (n) => block(n === blocks - 1)).flat()]);
}

test('zstd and xz are held to the limit on growth', async () => {
  expect(await unpacked(frameOfLineEnds(2))).toBe('\n'.repeat(2 * 2 ** 17));
  await expect(read(frameOfLineEnds(8192))).rejects.toThrow('zstd data grows by more than the limit of 400 times');
  await expect(unpacked(packed('blank-lines.xz'))).rejects.toThrow('xz data grows by more than the limit of 400 times');
});

test('a zstd window of 1 GiB is refused before it is allocated', () =>
  expect(read(frameOfLineEnds(1, 20))).rejects.toThrow('window of more than the limit of 128 MiB'));

test("zstd's skippable frames, which pzstd writes, are skipped", async () => {
  const skippable = Buffer.from('502a4d1804000000deadbeef', 'hex');
  expect(await unpacked(Buffer.concat([skippable, packed('squares.zst'), skippable]))).toBe(SQUARES);
});

test('an xz file does not wait for another that is open', async () => {
  const open = readBytes(fixture('packed/squares.xz'), 'first')[Symbol.asyncIterator]();
  await open.next();
  expect(await unpacked(packed('squares.xz.xz'))).toBe(SQUARES);
  await open.return();
});
