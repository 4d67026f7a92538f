import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../src/index.ts';
import { totalOfRequest } from '../../src/results/requests.ts';
import { SHIPPED } from '../../src/workloads/read/shipped.ts';
import { quickOrLong } from '../support/sizes.ts';

/** Replays a shipped workload once for each set of options. */
const metricsOf = async (name, ...runs) => {
  const workload = await readWorkload(name);
  return runs.map((options) => replay(workload, options).metrics);
};

// The day has a file of its own. The other descriptions are also replayed by the tests below.
const ALL_BUT_THE_DAY = SHIPPED.map(({ name }) => name).filter((name) => name !== 'timesharing-day');

test.each(quickOrLong(['job-control', 'sort-words', 'tight-memory', 'reset-window'], ALL_BUT_THE_DAY))(
  '%s finishes, and leaks nothing',
  async (name) => {
    expect(replay(await readWorkload(name)).error).toBeUndefined();
  },
);

test('the parallel build takes about its recorded time, and gains nothing past a CPU for each file', async () => {
  const runs = [1, undefined, 16, 64].map((cpus) => ({ scheduler: 'eevdf', cpus }));
  const [one, recorded, sixteen, many] = (await metricsOf('parallel-build', ...runs)).map(
    (run) => run['run.elapsedUs'],
  );
  const seconds = gunzipSync(readFileSync('workloads/parallel-build.perf.txt.gz'))
    .toString()
    .match(/\d+\.\d{6}(?=:)/g);
  expect(Math.abs(recorded / 1e6 / (seconds.at(-1) - seconds[0]) - 1)).toBeLessThan(0.1);
  expect(one / sixteen).toBeGreaterThan(4);
  expect(many / sixteen).toBeCloseTo(1, 1);
});

test("Redis's slowest requests wait behind gzip, and far longer if nothing preempts it", async () => {
  const workload = await readWorkload('redis-gzip');
  const [fifo, eevdf] = ['fifo', 'eevdf'].map((scheduler) => replay(workload, { scheduler }));
  for (const { metrics } of [fifo, eevdf]) {
    // The script asks for 600 requests in each of two tests, and the benchmark first reads the server's settings.
    expect(metrics).toMatchObject({ 'net.requests': 1201, 'fidelity.brokenOrders': 0 });
  }
  expect(fifo.metrics['net.maxRequestUs']).toBeGreaterThan(10 * eevdf.metrics['net.maxRequestUs']);
  const tail = fifo.tables.requestTimes.find(({ group }) => group === 'tail');
  const behindGzip = [...tail.aheadOfServer, ...tail.aheadOfClient].filter(({ command }) => command === 'gzip');
  expect(behindGzip.reduce((sum, { us }) => sum + us, 0)).toBeGreaterThan(totalOfRequest(tail) / 2);
});

test('after a burst of one size, bsd-reclaim has the pages back that bsd strands', async () => {
  const [bsd, reclaim] = await metricsOf('stranded-pages', {}, { allocator: 'bsd-reclaim' });
  expect(bsd['alloc.finalRequiredBytes']).toBeGreaterThan(16_000 * 128);
  expect(reclaim['alloc.finalRequiredBytes']).toBeLessThan(bsd['alloc.finalRequiredBytes'] / 10);
  expect([bsd['vm.pageouts'] > 0, reclaim['vm.pageouts']]).toEqual([true, 0]);
});

test('a type limit stops the runaway at 512 routes, and spares the others from paging', async () => {
  const [held, loose] = await metricsOf('runaway', {}, { typeLimits: { routetbl: 2 ** 30 } });
  expect([held['alloc.failures'], held['vm.pageouts']]).toEqual([24_000 + 1 - 512, 0]);
  expect([loose['alloc.failures'], loose['vm.pageouts'] > 0]).toEqual([0, true]);
});

test('the storms make the calls that they describe', async () => {
  const [[forks], [signals]] = [await metricsOf('fork-storm', {}), await metricsOf('signal-storm', {})];
  expect(forks['proc.execs']).toBe(1 + 40 * 10 * 12);
  expect(signals['signal.caught']).toBeGreaterThan(20 * 100 * 3);
  expect(signals['signal.merged']).toBeGreaterThan(0);
});

test('users get their replies sooner from a scheduler that favours sleepers', async () => {
  const [bsd, rr] = await metricsOf('users-and-batch', {}, { scheduler: 'rr' });
  expect(bsd['tty.medianReplyUs']).toBeLessThan(rr['tty.medianReplyUs'] / 2);
});

test('the product by rows faults at each element of a, and that by columns at each of its pages', async () => {
  const { tables } = replay(await readWorkload('product'), { pager: 'lru', frames: 16 });
  const faultsOf = (comment) => {
    const { line } = tables.lines.find(({ text }) => text.endsWith(comment));
    return tables.accesses.find((row) => row.line === line && row.variable === 'a').faults;
  };
  expect([faultsOf('by rows'), faultsOf('by columns')]).toEqual([2 * 1024 * 32, 2 * 32]);
  const last = Array.from({ length: 32 }, (_, at) => ((1025 + at) % 7) * ((2 * (at + 1)) % 5)).reduce((a, b) => a + b);
  expect(tables.outputs[0].text).toMatch(new RegExp(` ${last}\\.0, differences +0\\n$`));
});

test('both sorts sort, and with 8 frames heapsort has far more faults than quicksort', async () => {
  const { tables } = replay(await readWorkload('large-sort'), { frames: 8 });
  let seed = 1;
  const numbers = Array.from({ length: 16_384 }, () => (seed = (75 * seed + 74) % 65_537)).sort((a, b) => a - b);
  expect(tables.outputs[0].text).toMatch(new RegExp(` ${numbers[8191]}, out of order +0\\n$`));
  const [heaped, parted] = ['heaped', 'parted'].map((name) =>
    tables.variables.find(({ variable }) => variable === name),
  );
  expect(heaped.faults).toBeGreaterThan(50 * parted.faults);
});
