import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../../src/index.ts';
import { shareReader } from '../../../src/workloads/read/detect/signatures.ts';
import { FORMATS } from '../../../src/workloads/read/formats/index.ts';
import { read } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { FORMS, SAMPLES } from '../../support/samples.ts';
import { sampleCount } from '../../support/sizes.ts';

const named = (name) => FORMATS.find((format) => format.name === name);
const haveOneReader = (one, other) => shareReader(named(one), named(other));

/** Gives the workload, or undefined if the file is refused as bad input. */
const readOrRefuse = (content, options?) =>
  read(content, options).catch((error) => {
    if (!(error instanceof InputError)) throw error;
  });

const DETECTED = Object.entries(SAMPLES).flatMap(([name, { text, options }]) => (options ? [] : [[name, text]]));
const ALL = [...DETECTED, ...FORMS];

// A program is not cleaned up as a pasted trace is, and cannot be converted. It has its tests in ../program/.
test('each format of text but efl has a sample', () => {
  const names = FORMATS.flatMap((format) => ('signature' in format && format.name !== 'efl' ? format.name : []));
  expect(Object.keys(SAMPLES).sort()).toEqual(names.sort());
});

describe.each(FORMATS.map(({ name }) => name).filter((name) => ALL.some(([own]) => own === name)))('%s', (format) => {
  const texts = ALL.flatMap(([name, text]) => (name === format ? text : []));
  const others = FORMATS.map(({ name }) => name).filter((name) => name !== 'columns' && !haveOneReader(name, format));

  test('is detected in each of its forms', async () => {
    for (const text of texts) expect((await read(text)).format, text).toBe(format);
  });

  test('is refused by every other reader, or read with a warning', async () => {
    const tried = [texts[0], ...fc.sample(fc.constantFrom(...texts), sampleCount(2))];
    for (const text of new Set(tried))
      for (const other of others) {
        const workload = await readOrRefuse(text, { format: other });
        if (workload) expect(workload.warnings, `as ${other}: ${text}`).not.toEqual([]);
      }
  });

  test('is taken for no other format when its start or its end is lost, or its lines repeat', () =>
    fc.assert(
      fc.asyncProperty(fc.constantFrom(...texts), fc.nat(), fc.nat(), fc.nat(3), async (text, from, length, more) => {
        const all = text.split('\n').slice(0, -1);
        // A line or two can be a whole file of another format, and so can the four numbers at the top of a .rep file.
        const least = Math.min(5, all.length);
        const start = from % (all.length - least + 1);
        const part = all.slice(start, start + least + (length % all.length));
        const workload = await readOrRefuse(times(1 + more, () => part).flat());
        if (workload) expect(haveOneReader(workload.format, format), `${workload.format}: ${part}`).toBe(true);
      }),
      { numRuns: sampleCount(15) },
    ));
});

describe('a file of which most lines fit no format', () => {
  const prose = times(10_002, (n) => `line ${n} of something else`);
  const dinero = times(5, (n) => `0 7ff0a${n}00`);

  test.each([
    ['before', [...dinero, ...prose], 6],
    ['after', [...prose, ...dinero], 1],
  ])('is refused, with a few lines of Dinero %s them', (_, lines, at) =>
    expect(read(lines)).rejects.toThrow(
      new RegExp(`trace:${at}: .* only 5 of 10,007 lines seem to be dinero.*--format dinero`),
    ),
  );

  test('is read with a warning once its format is named', async () => {
    const { trace, warnings } = await read([...dinero, ...prose], { format: 'dinero' });
    expect([trace.references.count, warnings]).toEqual([5, [expect.stringContaining('and 10,001 more')]]);
  });

  test('is not blamed for one bad line', () =>
    expect(read([...dinero, '0 is not an address', ...prose])).rejects.toThrow('like most, fits no format'));

  test('gains nothing from blank lines and comments', () =>
    expect(read([...dinero, ...prose.slice(0, 6), ...times(20, (n) => (n % 2 ? '' : '# note'))])).rejects.toThrow(
      'only 5 of 11 lines',
    ));

  test('is not one of which half the lines fit', async () => {
    expect((await read([...dinero, ...prose.slice(0, 5)])).format).toBe('dinero');
  });
});

describe("a tracer's log with its program's output", () => {
  const calls = times(20, (n) => `write(1, "${n}\\n", 2) = 2`);
  const numbers = (count) => times(count, String);

  test('is the log, though the output begins the file and is a trace too', async () => {
    expect((await read([...numbers(3), ...calls, ...numbers(6)])).format).toBe('strace');
  });

  test('is asked about if that output is most of it', () =>
    expect(read([...calls, ...numbers(200)])).rejects.toThrow('give --format strace or --format pages'));
});

test('a file that is half one format and half another is asked about', () =>
  expect(read(times(20, (n) => (n % 2 ? `l 0x7ffa${n}` : `7ffa${n} W`)))).rejects.toThrow(
    '10 of its first lines fit read-write, and 10 fit load-store',
  ));

test('a header settles the format of rows that another would take too', async () => {
  expect((await read(['op,page', ...times(500, (n) => `load,${4096 * n}`)])).format).toBe('csv');
});

test('a wrong --format is pointed out, even if that reader takes the lines', async () => {
  const { warnings } = await read(SAMPLES.ltrace.text, { format: 'strace' });
  expect(warnings.join()).toContain('this seems to be ltrace, but --format says strace');
});

const JOBS = ['1 3600 0 30 1 -1 -1 1 60 -1 1 3 1 -1 1 -1 -1 -1', '2 3610 20 5 1 -1 -1 1 60 -1 1 4 1 -1 1 -1 -1 -1'];
const TIMEHIST = times(6, (n) => `     100.0${n}0000 [0000]  alpha[201]          0.000      0.000     10.000`);
const GVISOR = 'I0312 08:10:00.100110    5120 strace.go:599] [   4:   4] tally X close(0x3 /rows) = 0 (0x0) (2.5µs)';

test.each([
  ['perf sched timehist', ['           time    cpu  task name      wait time  sch delay   run time', ...TIMEHIST]],
  ['perf sched timehist', TIMEHIST],
  [
    'summaries of perf sched',
    [' Task    |   Runtime ms  | Switches | Avg delay ms |', ' sh:9 | 1.0 ms | 2 | avg: 0.1 ms'],
  ],
  ['vmstat -m', ['         Type InUse MemUse HighUse Requests  Size(s)', '       devbuf    20    40K  -  25  16,512']],
  ['vmstat -m', ['            Type  Use Memory Req Size(s)', '            temp    3 1.0K 7000 16,64']],
  [
    'vmstat -m',
    ['Memory statistics by bucket size', '    Size   In Use   Free', ...times(9, (n) => ` ${16 << n} 70 9`)],
  ],
  ['vmstat -m', ['Cache                       Num  Total   Size  Pages', 'dentry   48     48   192     21']],
  ["kernel's caches", ['slabinfo - version: 2.1', 'dentry 60 63 192 21 1 : tunables 0 0 0 : slabdata 3 3 0']],
  ['strace -c', ['% time     seconds  usecs/call     calls    errors syscall', '------ -----------']],
  ['strace -c', ['syscall              calls', '---------------- ---------', 'read                     1']],
  ['ltrace -c', ['% time     seconds  usecs/call     calls      function']],
  ['truss -c', ['syscall                     seconds   calls  errors', 'read   0.000020       1       0']],
  ['gVisor', [GVISOR]],
  ['gVisor', [JSON.stringify({ msg: GVISOR.slice(30), level: 'info' })]],
  ['Standard Workload Format', ['; Version: 2.2', '; MaxJobs: 2', ...JOBS]],
  ['Standard Workload Format', JOBS],
  ['dtruss', ['SYSCALL(args) \t\t = return', 'close(0x3)\t\t = 0 0']],
  ['perf trace', ['     0.031 ( 0.002 ms): ls/712 close(fd: 3)                = 0']],
])('%s is named: %#', (what, lines) => expect(read(lines)).rejects.toThrow(what));

test('a log is still read if a summary, or the log of another tool, comes after its first call', async () => {
  const summary = ['% time     seconds  usecs/call     calls    errors syscall', '------ -----------'];
  expect((await read(`${SAMPLES.strace.text}${[...summary, GVISOR].join('\n')}\n`)).format).toBe('strace');
});

test('source code is not taken for a strace log, though one line looks like a call', async () => {
  const body = times(20, (n) => `  total += ${n};`);
  await expect(read(['reset(', ...body, '  cell(i) = 0', 'report(total)', ...body])).rejects.toThrow(
    'only 1 of 43 lines',
  );
});

test('docs/formats.md lists each format', () => {
  const page = readFileSync('docs/formats.md', 'utf8');
  expect(FORMATS.map(({ name }) => name).filter((name) => !page.includes(`| \`${name}\``))).toEqual([]);
});
