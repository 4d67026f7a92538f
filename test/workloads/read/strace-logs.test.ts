// Short logs of several kinds. The right values are worked out from their lines.

import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { fixture } from '../../support/files.ts';

const within = (least: number, most: number) => expect.toSatisfy((value) => value >= least && value <= most);

test.each([
  ['attached', {}, { 'proc.forks': 1, 'proc.exits': 2, 'cpu.userUs': within(490_539, 510_561) }],
  ['pid-namespace', { cpuScale: 0.1 }, { 'proc.forks': 2, 'proc.exits': 3, 'run.elapsedUs': within(97_582, 103_618) }],
  ['whole-seconds', {}, { 'proc.exits': 1, 'run.elapsedUs': within(1_960_000, 2_040_000) }],
  [
    'wait-no-durations',
    {},
    { 'proc.forks': 2, 'cpu.userUs': within(0, 5000), 'run.elapsedUs': within(3_920_980, 4_081_020) },
  ],
  ['read-no-durations', {}, { 'cpu.userUs': within(0, 5000), 'run.elapsedUs': within(4_900_686, 5_100_714) }],
  ['untraced-thread', {}, { 'proc.threads': 1, 'fidelity.agreement': 1 }],
  ['handler-before-log', {}, { 'signal.caught': 1, 'fidelity.agreement': 1 }],
  ['filter-without-exec', {}, { 'proc.exits': 2 }],
])('%s', async (name, options, metrics) => {
  const workload = await readWorkload(fixture(`strace-logs/${name}.strace`));
  expect(replay(workload, options).metrics).toMatchObject(metrics);
  expect(workload.warnings.join().includes('filtered')).toBe(name.startsWith('filter'));
});
