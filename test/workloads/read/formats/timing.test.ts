import { expect, test } from 'vitest';
import { readHeader } from '../../../../src/workloads/read/read.ts';
import { fileWith, read } from '../../../support/files.ts';
import { SAMPLES } from '../../../support/samples.ts';

const FORK = [
  'sh 10 [003] 100.000000: sched:sched_process_fork: comm=sh pid=10 child_comm=sh child_pid=11',
  'sh 11 [005] 100.250000: sched:sched_process_exit: comm=sh pid=11 prio=120',
];

test.each([
  [[], 2, undefined],
  [['# nrcpus online : 8', '# nrcpus avail : 16'], 8, 8],
  [['# cpus allowed : 4', '# nrcpus online : 8'], 4, 4],
  [['cpus=6'], 6, 6],
  [['# tracer: nop', '# entries-in-buffer/entries-written: 2/2   #P:12'], 12, 12],
  [['# nrcpus online : 384'], 384, 256],
  [['# nrcpus online : 0'], 2, undefined],
])('the count of CPUs under the header %j', async (header, cpus, byDefault) => {
  const text = `${[...header, ...FORK].join('\n')}\n`;
  const { trace, defaults } = await read(text);
  expect(trace.timing).toEqual({ elapsedNs: 250e6, cpus, showsSwitches: false });
  expect([defaults?.cpus, (await readHeader([fileWith(text)], 'a', {})).defaults?.cpus]).toEqual([
    byDefault,
    byDefault,
  ]);
});

test('a log of allocations alone has neither a timing nor a default count', async () => {
  const { text } = SAMPLES['trace-cmd'];
  const { trace, defaults } = await read(text);
  const header = await readHeader([fileWith(text)], 'a', {});
  expect([trace.timing, defaults, header.defaults]).toEqual([undefined, undefined, undefined]);
});

test('a strace log has a timing only if it has times', async () => {
  const { text } = SAMPLES.strace;
  expect((await read(text)).trace.timing).toEqual({ elapsedNs: 1_100_000, cpus: undefined, showsSwitches: false });
  expect((await read(text.replace(/ 17\S+| <[\d.]+>/g, ''))).trace.timing).toBeUndefined();
});
