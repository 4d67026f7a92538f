import { describe, expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { Random } from '../../../src/machine/random.ts';
import { jobs } from '../../support/jobs.ts';
import { times } from '../../support/kernel.ts';

describe('queueing formulas, at a load of 0.6', () => {
  const random = new Random(5);
  const exponential = (mean) => -mean * Math.log(1 - random.next());
  const poisson = (service) => {
    let at = 0;
    const arrival = () => {
      at += exponential(10 / 0.6);
      return [at.toFixed(3), 0, service().toFixed(3)];
    };
    return jobs(times(30_000, arrival));
  };
  const meanMs = (workload, scheduler) =>
    replay(workload, { machine: 'ideal', scheduler }).metrics['sched.meanTurnaroundUs'] / 1000;
  const near = (value, expected) => expect(Math.abs(value / expected - 1)).toBeLessThan(0.05);

  test('fifo is M/M/1: S / (1 - load)', async () => {
    near(meanMs(await poisson(() => exponential(10)), 'fifo'), 10 / 0.4);
  });

  test('with fixed service, fifo follows Pollaczek and Khinchine, and rr processor sharing', async () => {
    const workload = await poisson(() => 10);
    near(meanMs(workload, 'fifo'), 10 + (0.6 * 10) / (2 * 0.4));
    near(meanMs(workload, 'rr:quantum=200us'), 10 / 0.4);
  });
});
