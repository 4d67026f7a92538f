import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { AddressKeys } from '../../../src/workloads/read/formats/address-keys.ts';
import { readLines } from '../../../src/workloads/read/lines/read-lines.ts';
import { Diagnostics } from '../../../src/workloads/trace/diagnostics.ts';
import { summarise } from '../../../src/workloads/trace/summary.ts';
import { newFolder, read, run } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { SAMPLES, SAVED, SURROUNDED } from '../../support/samples.ts';
import { quickOrLong } from '../../support/sizes.ts';

describe.each(Object.entries(SAMPLES))('%s', (format, { text, metrics, options }) => {
  // The quick run tries every way of saving on three formats, and only the first way on the others.
  const triesAll = quickOrLong(['csv', 'perf', 'pages'].includes(format), true);
  const waysOf = (ways) => Object.entries(ways).slice(0, triesAll ? undefined : 1);

  test.each(waysOf(SAVED))('is detected and read, even strictly, with %s', async (_name, save) => {
    const workload = await read(save(text), { ...options, strict: true });
    expect(workload.format).toBe(format);
    expect(replay(workload).metrics).toMatchObject(metrics);
  });

  test.each(waysOf(SURROUNDED))('is read with a warning, and strictly refused, with %s', async (_name, save) => {
    const result = replay(await read(save(text), options));
    expect(result).toMatchObject({ traceFormat: format, metrics });
    expect(result.warnings.join()).toMatch(/trace:1: .*not (?:recognised|UTF-8)/);
    await expect(read(save(text), { ...options, strict: true })).rejects.toThrow('trace:1: --strict refuses');
  });
});

describe('a code page', () => {
  const files = {
    csv: (name) => `op,id,size,type\nalloc,a,1,${name}\n`,
    mtrace: (name) => `= Start\n@ ${name} + 0xa0 0x10\n`,
  };

  describe.each(Object.entries(files))('in %s', (_format, naming) => {
    test('is taken for Windows-1252 with a warning, and what is UTF-8 stays so', async () => {
      const mixed = Buffer.from(naming('\x80\xe9\x81_\xc3\xa9'), 'latin1');
      const { trace, warnings } = await read(mixed);
      expect(trace.typeNames).toEqual(['€é\x81_é']);
      expect(warnings).toEqual([expect.stringMatching(/:2: .*windows-1252; --encoding names/)]);
    });

    test.each([
      ['windows-1251', 'буфер'],
      ['cp850', 'größe'],
      ['shift_jis', '表示'],
    ])('is %s where --encoding says so', async (encoding, name) => {
      const { trace, warnings } = await read(iconv.encode(naming(name), encoding), { encoding });
      expect([trace.typeNames, warnings]).toEqual([[name], []]);
    });
  });

  test('gives way to a byte-order mark', async () => {
    expect((await read(`\ufeff${files.csv('é')}`, { encoding: 'cp850' })).trace.typeNames).toEqual(['é']);
  });

  test('is refused if it is unknown, or does not fit', async () => {
    const latin = Buffer.from(files.csv('é'), 'latin1');
    await expect(read(latin, { encoding: 'ansi' })).rejects.toThrow('unknown encoding "ansi"');
    await expect(read(latin, { encoding: 'utf-8' })).rejects.toThrow(':2: this is not utf-8 text');
  });
});

test.each([
  ['', 'the file is empty'],
  ['\ufeff\r\n', 'the file is empty'],
  ['PERFILE2\0\0', 'perf script -i'],
  [gzipSync('PERFILE2\0\0'), 'perf script -i'],
  [`KTR${'\0'.repeat(61)}`, 'kdump -T -f'],
  ['\x10\0\0\0\x02\0\0\0\x46\0\0\0ktrace\0\0', 'kdump -T -f'],
  ['\0\0\0\x10\0\x02\0\x02\0\0\0\x46ktrace\0\0', 'kdump -T -f'],
  ['syscall                     seconds   calls  errors\n', 'truss -fdDH'],
  ['\x7fELF\0\0', 'kreplay record'],
  [Buffer.from(times(256, (byte) => byte)), 'binary data'],
  [Buffer.from('04224d186440', 'hex'), 'unlz4'],
  [`PK\x03\x04${'\0'.repeat(26)}[Content_Types].xml`, 'save the sheet as CSV'],
  ['\nMemory not freed:\n-----------------\n           Address     Size     Caller\n', 'MALLOC_TRACE'],
  ["- 0x000055d0c0de12a0 Free 2 was never alloc'd 0x4005\nNo memory leaks.\n", 'MALLOC_TRACE'],
  ['% time     seconds  usecs/call     calls    errors syscall\n', 'record without -c'],
  ['  true 283  3264.285512:     250000 cpu-clock:ppp:  ffffffff82301e39 clear_page+0x7\n', "perf's samples"],
  ['  true 283  3264.285512:     1 cpu_core/cycles/P:  ffffffff82301e39 clear_page+0x7\n', "perf's samples"],
  ['==7== Memcheck, a memory error detector\n==7== Command: ls\n', 'record with --trace-malloc=yes'],
  ['==7== Memcheck, a memory error detector\n--7-- free(0x0)\n', 'nothing to replay'],
  ['workload,origin,allocator,scheduler\nx,recorded,bsd,bsd\n', "kreplay's results"],
  ['kreplay: suite\nformat: 1\n', 'kreplay batch'],
  ['{"format":1,"runs":[]}\n', 'kreplay compare'],
  ['op,page\nload,1\nop,page\nload,2\n', ':3: the header comes again'],
  [Buffer.concat([Buffer.from('1\n2\n'), Buffer.from('1234\r\n', 'utf16le')]), 'later part of this text is UTF-16'],
  ['name,bytes\nx,1\n', 'a CSV needs a column named op'],
  ['\nDear diary,\n', ':2: "Dear diary," begins no trace that kreplay knows'],
  ['  sh 9 [000] 1.000000: irq:softirq_entry: vec=1\n', 'event irq:softirq_entry: 1'],
  [gzipSync(SAMPLES.csv.text).subarray(0, 30), 'the gzip data stops early'],
])('a wrong file is explained: %#', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('a folder and a missing file are explained', async () => {
  await expect(readWorkload(newFolder())).rejects.toThrow('this is a folder');
  await expect(readWorkload('no-such-trace')).rejects.toThrow('no-such-trace: no such file');
});

test('lines that are not recognised are counted, and three different ones are shown', async () => {
  const { warnings } = await read('= Start\n+ 0xa0 0x10\noops\noops\nagain\nstill\nmore\n', { format: 'mtrace' });
  expect(warnings).toEqual([
    expect.stringMatching(
      /:3: .* not recognised: "oops" \(and 4 more, such as "again" at line 5 and "still" at line 6\)$/,
    ),
  ]);
});

test('UTF-16 that is appended to a long log is named as that', async () => {
  const log = `= Start\n${'+ 0xa0 0x10\n- 0xa0\n'.repeat(300)}`;
  const { warnings } = await read(Buffer.concat([Buffer.from(log), Buffer.from('+ 0xb0 0x10\r\n', 'utf16le')]));
  expect(warnings[0]).toContain(':602: skipped text that is UTF-16');
});

test('an indented strace log is detected', async () => {
  expect((await read(['    7 close(1) = 0', '    7 exit_group(0) = ?'])).format).toBe('strace');
});

test('strict reading refuses a cut last line', () =>
  expect(read('= Start\n+ 0xa0 0x10\n+ 0xb0', { strict: true })).rejects.toThrow(/:3: --strict .* cut short/));

test.each([
  ['7', 1],
  ['7\n8\n', 2],
  ['# pages\r\n7\r\n8\r\n7\r\n9\r\n', 4],
])('a few page numbers need no --format: %j', async (text, references) => {
  expect((await run(text)).metrics['vm.references']).toBe(references);
});

test('lines and their numbers do not depend on where chunks end', async () => {
  const lines = fc.array(fc.stringMatching(/^[a-zé]{0,9}$/), { maxLength: 20 });
  await fc.assert(
    fc.asyncProperty(lines, fc.integer({ min: 1, max: 12 }), async (texts, chunkBytes) => {
      const bytes = Buffer.from(texts.map((text) => `${text}\n`).join(''));
      const chunks = times(Math.ceil(bytes.length / chunkBytes), (n) =>
        bytes.subarray(n * chunkBytes, (n + 1) * chunkBytes),
      );
      const diagnostics = new Diagnostics();
      const seen = [];
      await readLines(chunks, diagnostics, (line) => seen.push([diagnostics.line, line.text()]) > 0);
      expect(seen).toEqual(texts.map((text, index) => [index + 1, text]).filter(([, text]) => text));
    }),
  );
});

test('the key table numbers addresses as a Map would, while it grows', () => {
  const [table, model] = [new AddressKeys(), new Map()];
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
