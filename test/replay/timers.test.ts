import { describe, expect, test } from 'vitest';
import { SCHEDULERS } from '../../src/kernel/sched/schedulers/index.ts';
import { run } from '../support/files.ts';

const HEADER = 'pid,op,signal,action,duration_us,interval_us,what,fd,size,target,mask';
const ticking = (pid, handlerUs, intervalUs = 1000, signal = 'SIGALRM', what = 'real') => [
  `${pid},sigaction,${signal},handler,${handlerUs},,,,,,`,
  `${pid},setitimer,,,${intervalUs},${intervalUs},${what},,,,`,
];
const pass = (pid, op, us) => `${pid},${op},,,${us},,,,,,`;
const blocked = (pid) => [`${pid},pipe,,,,,,,,,`, `${pid},read,,,,,,3,1,,`];
const ideal = (lines, scheduler = 'rr') => run([HEADER, ...lines], { machine: 'ideal', scheduler });

describe('handlers that take all of the CPU', () => {
  test.each([
    ['two blocked processes', [...ticking(1, 600), ...blocked(1), ...ticking(2, 600), ...blocked(2)], [5, 9]],
    ['a handler longer than its interval', [...ticking(1, 2000), pass(1, 'compute', 5000)], [4]],
    ['the profiling timer', [...ticking(1, 20_000, 10_000, 'SIGPROF', 'prof'), pass(1, 'compute', 50_000)], [4]],
  ])('%s cannot finish', async (_, lines, stuckAt) => {
    for (const { name } of SCHEDULERS) {
      const { error } = await ideal(lines, name);
      expect(error.message).toContain('the workload cannot finish');
      expect(error.waiting.map(({ line }) => line)).toEqual(stuckAt);
    }
  });

  test.each(['sleep', 'compute'])('another process may end them after a long %s', async (op) => {
    const killer = [pass(2, op, 10e6), '2,kill,SIGKILL,,,,,,,1,'];
    const { metrics } = await ideal([...ticking(1, 2000), pass(1, 'compute', 5000), ...killer]);
    expect(metrics['proc.killed']).toBe(1);
  });

  test('a fatal timer on CPU time ends them', async () => {
    const { metrics } = await ideal([
      '1,setitimer,,,10000000,,prof,,,,',
      ...ticking(1, 2000),
      pass(1, 'compute', 5000),
    ]);
    expect(metrics).toMatchObject({ 'proc.killed': 1, 'run.elapsedUs': 10e6 });
  });
});

test.each([
  ['compute', 10_000_900, 11_112_000], // 1 ms, and then 900 µs after each of 11,111 beats
  ['sleep', 10_000_500, 10_000_500],
])('a long %s between handlers finishes', async (op, us, elapsedUs) => {
  const { metrics } = await ideal([...ticking(1, 100), pass(1, op, us)]);
  expect(Math.abs(metrics['run.elapsedUs'] - elapsedUs)).toBeLessThanOrEqual(100);
});

describe('a periodic timer whose signal has no effect', () => {
  const HOUR_US = 3600e6;
  const IGNORE = '1,sigaction,SIGALRM,ignore,,,,,,,';

  test('if ignored, its expiries are counted without being stepped through', async () => {
    const { metrics } = await ideal([IGNORE, '1,setitimer,,,1,1,,,,,', pass(1, 'sleep', HOUR_US)]);
    expect(metrics).toMatchObject({ 'run.elapsedUs': HOUR_US, 'signal.sent': HOUR_US, 'signal.merged': 0 });
  });

  test('if blocked, all of its signals but the first are merged', async () => {
    const { metrics } = await ideal([
      '1,sigprocmask,,,,,block,,,,SIGALRM',
      ...ticking(1, 0, 1),
      pass(1, 'sleep', HOUR_US),
    ]);
    expect(metrics).toMatchObject({ 'signal.sent': HOUR_US, 'signal.merged': HOUR_US - 1 });
  });

  test('it keeps its phase for a handler that is installed later', async () => {
    const [handle, start] = ticking(1, 0);
    const { metrics } = await ideal([IGNORE, start, pass(1, 'sleep', 10_700), handle, pass(1, 'sleep', 2500)]);
    expect(metrics).toMatchObject({ 'signal.sent': 13, 'signal.caught': 3 }); // at 11, 12 and 13 ms
  });
});
