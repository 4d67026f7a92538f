import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError, readWorkload, replay } from '../../src/index.ts';
import { KeyTable } from '../../src/workloads/input/key-table.ts';
import { readLines } from '../../src/workloads/input/lines.ts';
import { Notes } from '../../src/workloads/notes.ts';
import { summarise } from '../../src/workloads/summary.ts';
import { newFolder, read } from '../support/files.ts';
import { times } from '../support/kernel.ts';

/** The same calls in each format: 16 and 32 bytes are allocated, and the first block is freed. */
const kmem = (frame) =>
  [
    `${frame}kmalloc: call_site=f ptr=0xa0 bytes_req=16 bytes_alloc=16`,
    `${frame}kmalloc: call_site=f ptr=0xb0 bytes_req=32 bytes_alloc=32`,
    `${frame}kfree: call_site=f ptr=0xa0`,
    '',
  ].join('\n');
const SAMPLES = {
  perf: kmem('              sh     9 [000]     1.000000: kmem:'),
  ftrace: kmem('              sh-9     [000] ....     1.000000: '),
  mtrace: '= Start\n@ a:[0x1] + 0xa0 0x10\n+ 0xb0 0x20\n- 0xa0\n',
  valgrind: '==9== Memcheck\n--9-- malloc(16) = 0xA0\n--9-- calloc(2,16) = 0xB0\n--9-- free(0xA0)\n',
  rep: '100\n2\n3\n1\na 0 16\na 1 32\nf 0\n',
  csv: 'op,id,size\nalloc,a,16\nalloc,b,32\nfree,a,\n',
};
const FORMS = {
  plain: (text) => text,
  gzip: (text) => gzipSync(text),
  'two gzip members': (text) => Buffer.concat([gzipSync(text.slice(0, 20)), gzipSync(text.slice(20))]),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n\n')}`,
  'a prompt above': (text) => `$ cat trace\n${text}`,
};

describe.each(Object.entries(SAMPLES))('%s', (format, text) => {
  test.each(Object.entries(FORMS))('is detected and read with %s', async (_name, save) => {
    const workload = await read(save(text));
    expect(workload.format).toBe(format);
    expect(summarise(workload)).toMatchObject({ requests: 2, frees: 1, requestedBytes: 48 });
  });

  test('damaged at random, it gives a result or an error that names the file', async () => {
    const edit = fc.tuple(
      fc.nat(text.length),
      fc.nat(6),
      fc.string({ maxLength: 3, unit: fc.constantFrom(...'\n ,"-=(0x9f:é') }),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
        const damaged = edits.reduce((now, [at, cut, added]) => now.slice(0, at) + added + now.slice(at + cut), text);
        const outcome = await read(damaged, { format }).then(replay, (error) => error);
        if (outcome instanceof InputError) expect(outcome.message).toMatch(/trace(:\d+)?: /);
        else expect(Object.values(outcome.metrics).every(Number.isFinite)).toBe(true);
      }),
    );
  });
});

test.each([
  ['', 'the file is empty'],
  [Buffer.from('op,id,size\nalloc,café,1\n', 'latin1'), ':2: id is not UTF-8'],
  ['PERFILE2\0\0', 'perf script -i'],
  ['\x7fELF\0\0', 'binary data'],
  ['\nDear diary,\n', ':2: "Dear diary," begins no trace that kreplay knows'],
  ['  sh 9 [000] 1.000000: irq:softirq_entry: vec=1\n', 'event irq:softirq_entry: 1'],
  [gzipSync(SAMPLES.csv).subarray(0, 30), 'the gzip data stops early'],
])('a wrong file is explained: %#', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('so are a folder and a missing file', async () => {
  await expect(readWorkload(newFolder())).rejects.toThrow('this is a folder');
  await expect(readWorkload('no-such-trace')).rejects.toThrow('no-such-trace: no such file');
});

test('lines that are not recognised are counted, and the first is shown', async () => {
  const { warnings } = await read(`${SAMPLES.mtrace}oops\nagain\n`);
  expect(warnings).toEqual([expect.stringMatching(/:5: skipped a line that is not recognised: "oops" \(and 1 more\)/)]);
});

test('lines and their numbers do not depend on where chunks end', async () => {
  const lines = fc.array(fc.stringMatching(/^[a-zé]{0,9}$/), { maxLength: 20 });
  await fc.assert(
    fc.asyncProperty(lines, fc.integer({ min: 1, max: 12 }), async (texts, chunkBytes) => {
      const bytes = Buffer.from(texts.map((text) => `${text}\n`).join(''));
      const chunks = times(Math.ceil(bytes.length / chunkBytes), (n) =>
        bytes.subarray(n * chunkBytes, (n + 1) * chunkBytes),
      );
      const notes = new Notes();
      const seen = [];
      await readLines(chunks, notes, (line) => seen.push([notes.line, line.text()]) > 0);
      expect(seen).toEqual(texts.map((text, index) => [index + 1, text]).filter(([, text]) => text));
    }),
  );
});

test('the key table numbers addresses as a Map would, while it grows', () => {
  const [table, model] = [new KeyTable(), new Map()];
  for (const [high, low, space] of fc.sample(
    fc.tuple(fc.integer({ min: -1, max: 1 }), fc.nat(3000), fc.nat(1)),
    20_000,
  )) {
    const key = `${high} ${low} ${space}`;
    if (!model.has(key)) model.set(key, model.size);
    if (table.intern(high, low << 20, space) !== model.get(key)) expect.fail(key);
  }
  expect(table.find(5, 5)).toBe(-1);
});

test('a trace of many batches keeps every size exact', async () => {
  const sizes = times(70_000, (index) => (index === 69_000 ? 2 ** 40 + 1 : index));
  const { requestedBytes } = summarise(await read(sizes.map((size, id) => `a ${id} ${size}`)));
  expect(requestedBytes).toBe((69_999 * 70_000) / 2 - 69_000 + 2 ** 40 + 1);
});
