// Small files of each form. The values are worked out from their own lines.

import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../../../src/index.ts';
import { fixture } from '../../../support/files.ts';

const readFile = (name) => readWorkload(fixture(`tracepoints/${name}`));

test.each([
  ['first-burst.ftrace', {}, 'cpu.userUs', 800_000],
  ['out-of-order.ftrace', { cpus: 1 }, 'run.elapsedUs', 900_000],
  ['latency-format.ftrace', {}, 'cpu.userUs', 50_001],
  ['seven-flags.ftrace', { cpuScale: 0.1 }, 'run.elapsedUs', 1_000_100],
  ['timer-without-symbols.perf', { cpuScale: 0.1 }, 'run.elapsedUs', 2_010_000],
  ['event-modifier.perf', {}, 'cpu.userUs', 20_000],
  ['raw.trace-cmd', {}, 'cpu.userUs', 40_000],
])("%s with %j has %s of %i, apart from the kernel's own time", async (name, options, metric, us) => {
  const { metrics } = replay(await readFile(name), options);
  expect(Math.abs(metrics[metric] / us - 1)).toBeLessThan(0.02);
});

test.each([
  ['trailing-symbol.perf', { 'proc.forks': 1, 'proc.exits': 2 }],
  ['page-faults.perf', { 'vm.references': 5 }],
  [
    'fields-option.ftrace',
    { 'alloc.requests': 3, 'alloc.frees': 2, 'alloc.requestedBytes': 748, 'alloc.peakRequestedBytes': 700 },
  ],
])('%s has %j', async (name, metrics) => {
  expect(replay(await readFile(name)).metrics).toMatchObject(metrics);
});

test('cycle-clock.ftrace is refused', () => expect(readFile('cycle-clock.ftrace')).rejects.toThrow('clock'));
