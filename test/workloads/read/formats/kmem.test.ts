import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../../../src/index.ts';
import { M_CANFAIL, M_NOWAIT, M_WAITOK, M_ZERO } from '../../../../src/kernel/malloc/flags.ts';
import { summarise } from '../../../../src/workloads/trace/summary.ts';
import { fixture, read, run } from '../../../support/files.ts';

const ALLOC = 'call_site=f+0x1 ptr=0xffff888000001000 bytes_req=100 bytes_alloc=128 gfp_flags=GFP_KERNEL';
const FREE = 'call_site=g+0x2 ptr=0xffff888000001000';
const perf = (event, fields, time = '1.000000') => `              sh  9000 [001]     ${time}: kmem:${event}: ${fields}`;
const alloc = (ptr, size = 8) =>
  perf('kmalloc', `call_site=f+0x1 ptr=${ptr} bytes_req=${size} bytes_alloc=8 gfp_flags=GFP_KERNEL`);
const free = (ptr) => perf('kfree', `call_site=g+0x2 ptr=${ptr}`);
const skips = (workload) => Object.fromEntries(workload.trace.skipped.map(({ reason, count }) => [reason, count]));

test('the shipped recording has the totals that perf kmem stat gives for it', async () => {
  const { metrics } = replay(await readWorkload('kernel-build'));
  expect(metrics).toMatchObject({ 'alloc.requests': 21_063, 'alloc.requestedBytes': 36_367_026 });
});

test('perf script gives the same events with call stacks or with fewer columns', async () => {
  const all = await Promise.all(['stacks', 'bare'].map((form) => readWorkload(fixture(`true.perf-${form}.txt.gz`))));
  const [stacks, bare] = all.map(summarise);
  expect(all.flatMap(({ warnings }) => warnings)).toEqual([]);
  expect(stacks).toMatchObject({ requests: 103, requestedBytes: 94168 }); // from perf kmem stat
  expect(bare.types).toEqual(stacks.types);
});

test.each([
  ['perf', '              sh  9000 [001]   494.438186: kmem:EVENT: '],
  ['perf', 'sh 9 1.000000123:          1 kmem:EVENT: '],
  ['perf', ' Web Content: a-b 10/11 [001]     1.000000:    kmem:EVENT: '],
  ['perf', '   a 1.0: kfree:    10 [001]     1.000000:    kmem:EVENT: '],
  ['perf', 'kmem:EVENT: '],
  ['ftrace', '    kworker/u8:2-123   [000] .N..     0.170000: EVENT: '],
  ['ftrace', '           <...>-17    (-------) [000] d..1.    12.000001: EVENT: '],
  ['ftrace', '  my task: one-2-17    [000]     0.170000: EVENT:              '],
  ['ftrace', '            init-1       0.170000: EVENT: '],
  ['ftrace', '            init-1     [000] ....  123456: EVENT: '],
])('%s line: %s', async (format, frame) => {
  const workload = await read([frame.replace('EVENT', 'kmalloc') + ALLOC, frame.replace('EVENT', 'kfree') + FREE]);
  expect(workload).toMatchObject({ format, origin: 'recorded', warnings: [] });
  expect(summarise(workload)).toMatchObject({ requests: 1, frees: 1, requestedBytes: 100 });
});

test('trace-cmd is known by its header', async () => {
  const workload = await read([
    'version = 6',
    'CPU 1 is empty',
    'cpus=2',
    `   sh-1  [000]   1.500000: kmalloc_node:   (f+0x1) ${ALLOC} node=0`,
  ]);
  expect(workload).toMatchObject({ format: 'trace-cmd', warnings: [] });
});

test.each([
  ['call_site=c104de4f ptr=c143de20', 'c104de4f'],
  ['call_site=vm_dup+0x1e/0x90 [ext4] ptr=000000005a1b2c3d', 'vm_dup+0x1e'],
  ['(vm_dup+0x1e) call_site=ffffffff8117b797 ptr=0xffff8800d38c0000', 'vm_dup+0x1e'],
  ['call_site=vm_dup+0x1e ptr=0xffff8800d38c0000 name=my cache', 'my cache'],
])('the type of %s is %s', async (fields, type) => {
  expect((await read([perf('kmem_cache_alloc', `${fields} bytes_req=8`)])).trace.typeNames).toEqual([type]);
});

test.each([
  ['GFP_KERNEL', M_WAITOK | M_CANFAIL],
  ['GFP_KERNEL|GFP_ZERO', M_WAITOK | M_CANFAIL | M_ZERO],
  ['GFP_NOFS|__GFP_NOFAIL', M_WAITOK],
  ['GFP_ATOMIC|__GFP_ZERO', M_NOWAIT | M_ZERO],
  ['__GFP_KSWAPD_RECLAIM|__GFP_RECLAIMABLE', M_NOWAIT],
])('%s becomes flags %i', async (gfp, flags) => {
  expect((await read([perf('kmalloc', ALLOC.replace('GFP_KERNEL', gfp))])).trace.batches[0].flags[0]).toBe(flags);
});

test('pointers that differ only beyond 53 bits are different blocks', async () => {
  const { metrics } = await run([
    alloc('0xffff888000001000'),
    alloc('0xffff888000001001'),
    alloc('0x7fff888000001000'),
  ]);
  expect(metrics['trace.impliedFrees']).toBe(0);
});

test('null, failed and zero-size pointers are no events', async () => {
  const nulls = ['(nil)', '  (null)', '0000000000000000', '0x0'];
  const workload = await read([
    alloc('0x1000'),
    ...nulls.map(free),
    alloc('(nil)', '18446744073709551615'),
    alloc('0x10', 0),
    free('0x10'),
  ]);
  expect(summarise(workload)).toMatchObject({ requests: 1, frees: 0, unmatchedFrees: 0 });
  expect(skips(workload)).toEqual({ 'null free': 4, 'failed allocation': 1, 'zero-size pointer': 2 });
});

test('unknown frees are skipped, even under DIAGNOSTIC, and a reused address implies a free', async () => {
  const lines = [free('0x2000'), alloc('0x1000', 10), alloc('0x1000', 20), free('0x1000'), free('0x1000')];
  expect((await run(lines, { diagnostic: true })).metrics).toMatchObject({
    'alloc.frees': 2,
    'alloc.peakRequestedBytes': 20,
    'trace.unmatchedFrees': 2,
    'trace.impliedFrees': 1,
  });
});

test('timestamps become virtual time, and one that runs backward adds none', async () => {
  const lines = ['5.999990', '6.000015', '2.000000', '2.000001'].map((time) => perf('kmalloc', ALLOC, time));
  expect((await run(lines, { machine: 'ideal' })).metrics['run.elapsedUs']).toBe(25 + 1);
});

test('other events and call stacks are counted, whatever their text holds', async () => {
  const workload = await read([
    alloc('0x1000'),
    `            bash-7     [000] ....     1.000000: tracing_mark_write: kfree: ${FREE}`,
    '            bash-7     [000] ....     1.000000: <stack trace>',
    ' => kmem_cache_alloc',
    '\tffffffff8123abcd kmalloc_trace+0x25 ([kernel.kallsyms])',
  ]);
  expect(skips(workload)).toEqual({ 'event tracing_mark_write': 1, 'call stack': 3 });
  expect(workload.warnings).toEqual([]);
});

test.each([
  'CPU:1 [LOST 2213 EVENTS]',
  'CPU:0 [148307 EVENTS DROPPED]',
  '              sh  9000 [001]     1.000000: PERF_RECORD_LOST lost 12',
  '# entries-in-buffer/entries-written: 10/20   #P:1',
])('warns of lost events: %s', async (line) => {
  expect((await read([alloc('0x1000'), line])).warnings).toEqual([
    expect.stringContaining(':2: the tracer lost events'),
  ]);
});

test('warns of pointers that the kernel hid', async () => {
  expect((await read([alloc('0x1000'), alloc('(____ptrval____)')])).warnings.join()).toContain('no_hash_pointers');
});

describe('bad lines', () => {
  test.each([
    [alloc('0x10zz'), ':2: ptr is "0x10zz", not an address'],
    [alloc('0x1000', '-5'), ':2: bytes_req is "-5", not a number of bytes'],
    [perf('kmalloc', 'call_site=f ptr=0x1000'), ':2: an allocation with no bytes_req= field'],
    [perf('kfree', 'call_site=f'), ':2: a kmem event with no ptr= field'],
  ])('%s', async (line, message) => {
    await expect(read([alloc('0x1000'), line, free('0x1000')])).rejects.toThrow(message);
  });

  test.each([perf('kmalloc', ALLOC), perf('kfree', FREE)])(
    'cut anywhere, the last line warns and is never misread',
    async (last) => {
      const first = alloc('0xffff888000002000', 7);
      for (let length = last.indexOf('sh') + 1; length < last.length; length++) {
        const workload = await read(`${first}\n${last.slice(0, length)}`);
        const { requestedBytes, unmatchedFrees } = summarise(workload);
        expect([7, 107]).toContain(requestedBytes);
        expect(unmatchedFrees).toBe(0);
        expect(workload.warnings).toEqual([expect.stringMatching(/:2: the last line .*cut short/)]);
      }
    },
  );
});
