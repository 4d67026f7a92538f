// Holds the readers of heap logs to each other, and to the figures of the tools that wrote the logs.

import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readWorkload } from '../../../../src/index.ts';
import { EventKind, forEachEvent } from '../../../../src/workloads/trace/events.ts';
import { summarise } from '../../../../src/workloads/trace/summary.ts';
import { fixture, newFolder, read } from '../../../support/files.ts';

/** Gives the three figures that heaptrack_print has. */
function heapFigures(workload) {
  const sizeBySlot = [];
  const { requests, peakRequestedBytes, requestedBytes } = summarise(workload);
  let leaked = requestedBytes;
  for (const { length, kind, block, size } of workload.trace.batches) {
    for (let row = 0; row < length; row++) {
      if (kind[row] === EventKind.Alloc || kind[row] === EventKind.Realloc) sizeBySlot[block[row]] = size[row];
      else leaked -= sizeBySlot[block[row]];
    }
  }
  return { calls: requests, peak: peakRequestedBytes, leaked };
}

/** Counts the requests of each function, and the frees that are no part of a realloc, as `ltrace -c` does. */
function callCounts(workload) {
  const { batches, typeNames } = workload.trace;
  const counts = {};
  for (const kind of [EventKind.Alloc, EventKind.Realloc])
    forEachEvent(batches, kind, ({ type }, row) => {
      counts[typeNames[type[row]]] = (counts[typeNames[type[row]]] ?? 0) + 1;
    });
  return { ...counts, frees: summarise(workload).frees - counts.realloc };
}

const fromLtraceSummary = ({ malloc, calloc, realloc, free, _Znwm, _Znam, _ZdlPvm, _ZdaPv }) => ({
  ...{ malloc, calloc, realloc, 'operator new': _Znwm, 'operator new[]': _Znam },
  frees: free + _ZdlPvm + _ZdaPv,
});

describe('recordings of heap-demo.cc', () => {
  // These come from heaptrack_print 1.4.0 with --disable-builtin-suppressions. The bytes are the sums of its flame graphs.
  test.each(['heap-demo.heaptrack', 'heap-demo.heaptrack-raw'])("%s has heaptrack's own figures", async (name) => {
    const workload = await readWorkload(fixture(name), { strict: true });
    expect(heapFigures(workload)).toEqual({ calls: 18, peak: 74_244, leaked: 680 });
  });

  test("the interpreted file's types are the program's functions", async () => {
    const { typeNames } = (await readWorkload(fixture('heap-demo.heaptrack'))).trace;
    expect(typeNames).toEqual(
      expect.arrayContaining(['main', expect.stringMatching(/^grow/), expect.stringMatching(/^makeArray/)]),
    );
  });

  test("ltrace's log has the counts of ltrace -f -c", async () => {
    const workload = await readWorkload(fixture('heap-demo.ltrace'), { strict: true });
    const calls = { free: 7, realloc: 6, _Znam: 2, malloc: 6, calloc: 1, _Znwm: 1, _ZdlPvm: 1, _ZdaPv: 1 };
    expect(callCounts(workload)).toEqual(fromLtraceSummary(calls));
  });
});

describe('with the real tools', () => {
  const cwd = newFolder();
  const tool = (program, ...args) => spawnSync(program, args, { cwd, env: { PATH: '/usr/bin:/bin' }, timeout: 20_000 });
  const works = (...argv) => tool(...argv).status === 0;
  const build = () =>
    works('g++', '-g', '-fno-builtin', '-pthread', '-Wl,-z,lazy', fixture('heap-demo.cc'), '-o', 'demo');

  // heaptrack's script opens its GUI if there is one.
  const hasHeaptrack = works('heaptrack_print', '--version') && !works('sh', '-c', 'command -v heaptrack_gui');

  test.runIf(hasHeaptrack)("a new recording has heaptrack_print's figures", async ({ skip }) => {
    if (!build()) skip();
    tool('heaptrack', '-o', 'heap', './demo');
    const file = readdirSync(cwd).find((name) => name.startsWith('heap.'));
    const total = (cost) => {
      tool(
        'heaptrack_print',
        '--disable-builtin-suppressions',
        '-f',
        file,
        '-F',
        'stacks',
        '--flamegraph-cost-type',
        cost,
      );
      return readFileSync(join(cwd, 'stacks'), 'utf8')
        .match(/\d+$/gm)
        .reduce((sum, count) => sum + Number(count), 0);
    };
    const expected = { calls: total('allocations'), peak: total('peak'), leaked: total('leaked') };
    expect(heapFigures(await readWorkload(join(cwd, file)))).toEqual(expected);
  });

  test.runIf(works('ltrace', '-V'))('a new log has the counts of ltrace -c', async ({ skip }) => {
    if (!build()) skip();
    tool('ltrace', '-f', '-o', 'log', './demo');
    const rows = String(tool('ltrace', '-f', '-c', './demo').stderr).matchAll(/ (\d+) (\w+)$/gm);
    const calls = Object.fromEntries([...rows].map(([, count, name]) => [name, Number(count)]));
    // ltrace sees nothing where ptrace is not permitted, or in a program built for a newer kind of PLT.
    if (!calls.malloc) skip();
    expect(callCounts(await readWorkload(join(cwd, 'log')))).toEqual(fromLtraceSummary(calls));
  });
});

test('one history of a heap gives the same figures in every form', () => {
  const hex = (value) => value.toString(16);
  const SIZES = [0, 8, 24, 1000, 70_000];
  const heaptrackTop = ['v 10400 3', 'X demo', 'I 1000 1'];
  /** Each form is its first lines, and how it writes a request and a free. */
  const forms = [
    [
      [...heaptrackTop, ...SIZES.map((size) => `a ${hex(size)} 0`)],
      (_, size) => `+ ${SIZES.indexOf(size)}`,
      (_, size) => `- ${SIZES.indexOf(size)}`,
    ],
    [heaptrackTop, (at, size) => `+ ${hex(size)} 0 ${hex(at)}`, (at) => `- ${hex(at)}`],
    [[], (at, size) => `malloc(${size}) = 0x${hex(at)}`, (at) => `free(0x${hex(at)}) = <void>`],
    [
      [],
      (at, size) =>
        `7 a->_Znwm(${size}, 1 <unfinished ...>\n7 malloc@libc.so.6(${size || 1}) = 0x${hex(at)}\n7 <... _Znwm resumed> ) = 0x${hex(at)}`,
      (at) =>
        `7 a->_ZdlPv(0x${hex(at)}, 1 <unfinished ...>\n7 free@libc.so.6(0x${hex(at)}) = <void>\n7 <... _ZdlPv resumed> ) = 0`,
    ],
    [
      [],
      (at, size) => `--7-- _ZnwmSt11align_val_t(${size}, 64) = 0x${hex(at)}`,
      (at) => `--7-- realloc(0x${hex(at)},0) = 0x0`,
    ],
    [[], (at, size) => `a ${at} ${size}`, (at, size) => `f ${at} ${size}`],
    [['id,op,size'], (at, size) => `#${at},alloc,${size}`, (at) => `#${at},free,`],
  ];
  const history = fc.array(fc.tuple(fc.nat(5), fc.constantFrom(...SIZES)), {
    minLength: 1,
    maxLength: 40,
    size: 'max',
  });
  const property = fc.asyncProperty(history, async (steps) => {
    const live = new Map();
    const expected = { calls: 0, peak: 0, leaked: 0 };
    const calls = steps.map(([block, newSize]) => {
      const [at, isFree, size] = [0x7f00_0000_0000 + block * 2 ** 20, live.has(block), live.get(block) ?? newSize];
      if (!live.delete(block)) live.set(block, size);
      expected.calls += isFree ? 0 : 1;
      expected.leaked += isFree ? -size : size;
      expected.peak = Math.max(expected.peak, expected.leaked);
      return { at, size, isFree };
    });
    for (const [top, request, free] of forms) {
      const lines = [...top, ...calls.map(({ at, size, isFree }) => (isFree ? free : request)(at, size))];
      expect(heapFigures(await read(lines, { strict: true }))).toEqual(expected);
    }
  });
  return fc.assert(property, { seed: 16, numRuns: 25 });
});
