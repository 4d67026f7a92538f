import { describe, expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { Random } from '../../../src/machine/random.ts';
import { jobs } from '../../support/jobs.ts';
import { times } from '../../support/kernel.ts';

describe('queueing formulas, at a load of 0.6 or 0.7', () => {
  const random = new Random(5);
  const exponential = (mean) => -mean * Math.log(1 - random.next());
  const poisson = (service, cpus = 1, load = 0.6) => {
    let at = 0;
    const arrival = () => {
      at += exponential(10 / load / cpus);
      return [at.toFixed(3), 0, service().toFixed(3)];
    };
    return jobs(times(30_000, arrival));
  };
  const meanMs = (workload, scheduler, cpus = 1) =>
    replay(workload, { machine: 'ideal', scheduler, cpus }).metrics['sched.meanTurnaroundUs'] / 1000;
  const near = (value, expected) => expect(Math.abs(value / expected - 1)).toBeLessThan(0.05);

  test('fifo is M/M/1: S / (1 - load)', async () => {
    near(meanMs(await poisson(() => exponential(10)), 'fifo'), 10 / 0.4);
  });

  test.each([2, 3, 8])('fifo on %i CPUs is M/M/c: the wait follows from the formula of Erlang', async (cpus) => {
    const offered = 0.7 * cpus;
    const term = (k) => (k === 0 ? 1 : (term(k - 1) * offered) / k);
    const allBusy = term(cpus) / (1 - 0.7);
    const mustWait = allBusy / (allBusy + times(cpus, term).reduce((a, b) => a + b));
    const workload = await poisson(() => exponential(10), cpus, 0.7);
    // Separate queues would give 10 / 0.3 ms, and no waiting at all 10 ms. On 8 CPUs the formula gives 11.1 ms.
    near(meanMs(workload, 'fifo', cpus), 10 + (mustWait * 10) / (cpus - offered));
  });

  test('with fixed service, fifo follows Pollaczek and Khinchine, and rr processor sharing', async () => {
    const workload = await poisson(() => 10);
    near(meanMs(workload, 'fifo'), 10 + (0.6 * 10) / (2 * 0.4));
    near(meanMs(workload, 'rr:quantum=200us'), 10 / 0.4);
  });
});
