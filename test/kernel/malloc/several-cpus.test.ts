// The allocator's lock and the CPUs' caches. Expected values are worked out from the prices and the sizes.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { ALLOCATORS } from '../../../src/kernel/malloc/allocators/index.ts';
import { Arena } from '../../../src/kernel/malloc/arena.ts';
import { CpuCaches } from '../../../src/kernel/malloc/cpu-caches.ts';
import { M_NOWAIT } from '../../../src/kernel/malloc/flags.ts';
import { AllocatorLock } from '../../../src/kernel/malloc/lock.ts';
import { shutDown } from '../../../src/kernel/shutdown.ts';
import { Machine } from '../../../src/machine/machine.ts';
import { planRun } from '../../../src/replay/plan.ts';
import { compareByWorkload } from '../../../src/report/comparison.ts';
import { CheckedAllocator } from '../../../src/verify/allocator.ts';
import { CallMonitor } from '../../../src/verify/monitor.ts';
import { read, run } from '../../support/files.ts';
import { boot, times } from '../../support/kernel.ts';
import { onMachine } from '../../support/prices.ts';
import { sampleCount } from '../../support/sizes.ts';

const KIB = 1024;

describe('the lock', () => {
  /** Each copy makes 100 calls, each of which takes 100 ns, with `cpuUs` of its own work before each. */
  async function metricsOf(options, { cpuUs = 0, ...prices } = {}) {
    const rows = times(50, () => [`alloc,a,64,${cpuUs}`, `free,a,,${cpuUs}`]).flat();
    const workload = await read(['op,id,size,cpu_us', ...rows]);
    const changes = { prices: { mallocNs: 100, freeNs: 100, ...prices } };
    return onMachine(changes, (machine) => replay(workload, { ...machine, ...options }).metrics);
  }

  test('one CPU has none', async () => {
    const metrics = await metricsOf({ copies: 2 }, { lockNs: 7, lockHandoffNs: 30 });
    expect(metrics['run.elapsedUs']).toBe(20);
    expect(Object.keys(metrics).filter((name) => /lock(Wait)|[cC]ache(Hit|d)/.test(name))).toEqual([]);
  });

  test('a CPU that has it to itself pays the lower price, and never waits', async () =>
    expect(await metricsOf({ cpus: 2 }, { lockNs: 7, lockHandoffNs: 30 })).toMatchObject({
      'alloc.meanCostNs': 107,
      'alloc.lockWaitUs': 0,
    }));

  test('CPUs that do nothing else take turns, and each call waits for all the others', async () => {
    const metrics = await metricsOf({ cpus: 4, copies: 4 }, { lockNs: 30, lockHandoffNs: 30 });
    // The first calls wait for 0, 1, 2 and 3 holds of 130 ns, and the other 396 for 3.
    expect(metrics['alloc.lockWaitUs']).toBeCloseTo((6 + 396 * 3) * 0.13);
    expect(metrics['alloc.lockWaitShare']).toBe(399 / 400);
    expect(metrics['run.elapsedUs']).toBeCloseTo(400 * 0.13);
  });

  test('they take turns call by call, although a CPU may lead by a context switch', async () => {
    const metrics = await metricsOf({ cpus: 2, copies: 2 }, { lockHandoffNs: 30, switchNs: 1500 });
    expect(metrics['alloc.lockWaitShare']).toBe(199 / 200);
    expect(metrics['alloc.lockWaitUs']).toBeCloseTo(0.1 + 198 * 0.13);
  });

  test('CPUs with enough other work wait only until they are out of step', async () =>
    expect(await metricsOf({ cpus: 4, copies: 4 }, { cpuUs: 1 })).toMatchObject({
      'alloc.lockWaitUs': 0.6,
      'alloc.lockWaitShare': 3 / 400,
    }));

  test('a call that its cache meets does not take it', async () => {
    const metrics = await metricsOf({ cpus: 4, copies: 4, cpuCache: 8 });
    expect(metrics).toMatchObject({ 'alloc.lockWaitUs': 0.6, 'alloc.cacheHitShare': 396 / 400 });
    expect(metrics['run.elapsedUs']).toBeCloseTo(0.3 + 10);
  });

  test('a CPU that is behind does not wait for a hold in its future, unless it would run into it', () => {
    const lock = new AllocatorLock({ lockNs: 0, lockHandoffNs: 0 });
    const holds = [
      [0, 1000, 100],
      [1, 0, 100],
      [1, 950, 100],
      [2, 1150, 10],
    ];
    expect(holds.map((hold) => lock.hold(...hold))).toEqual([0, 0, 150, 50]);
  });

  test('a CPU waits for the whole of a run of calls, and then pays for the handoff', () => {
    const lock = new AllocatorLock({ lockNs: 5, lockHandoffNs: 20 });
    const holds = [
      [0, 0, 95],
      [0, 100, 95],
      [1, 50, 80],
      [1, 300, 10],
    ];
    expect(holds.map((hold) => lock.hold(...hold))).toEqual([5, 5, 150 + 20, 5]);
  });

  test('no two holds overlap, in whatever order they come', () => {
    const holds = fc.array(fc.tuple(fc.nat(3), fc.nat(2000), fc.integer({ min: 1, max: 90 })), { maxLength: 60 });
    const property = fc.property(holds, (holds) => {
      const lock = new AllocatorLock({ lockNs: 0, lockHandoffNs: 0 });
      const periods = holds.map(([cpu, atNs, ns]) => ({ fromNs: atNs + lock.hold(cpu, atNs, ns), ns }));
      periods.sort((a, b) => a.fromNs - b.fromNs);
      expect(periods.filter(({ fromNs, ns }, index) => fromNs + ns > periods[index + 1]?.fromNs)).toEqual([]);
    });
    fc.assert(property, { numRuns: sampleCount(50) });
  });

  test('it keeps its latest holds however many there have been', () => {
    const lock = new AllocatorLock({ lockNs: 0, lockHandoffNs: 0 });
    // CPU 0 runs one hold ahead, and CPU 1 comes in the middle of its hold before that.
    lock.hold(0, 0, 10);
    for (let call = 0; call < 10_000; call++) {
      lock.hold(0, 100 * (call + 1), 10);
      lock.hold(1, 100 * call + 5, 10);
    }
    expect([lock.waits, lock.waitedNs]).toEqual([10_000, 5 * 10_000]);
  });
});

test("the allocator's table is shown where the caches vary, or CPUs wait long for the lock", async () => {
  const hasTable = async (cpuUs, ...runs) => {
    const workload = await read(['op,id,size,cpu_us', ...times(1000, (id) => `alloc,${id},64,${cpuUs}`)]);
    const [{ runTables }] = compareByWorkload(runs.map((options) => replay(workload, { copies: 4, ...options })));
    return runTables.some(({ kind }) => kind === 'allocator');
  };
  expect(await hasTable(100, { cpuCache: 0 }, { cpuCache: 8 })).toBe(true);
  expect(await hasTable(100, { cpus: 1 }, { cpus: 4 })).toBe(false);
  expect(await hasTable(0, { cpus: 1 }, { cpus: 4 })).toBe(true);
});

describe('the caches', () => {
  const allocs = (count, size) => times(count, (id) => `alloc,${id},${size}`);
  const frees = (count) => times(count, (id) => `free,${id},`);

  test('refill and flush by half their capacity, and their blocks count as free', async () => {
    const { metrics, tables } = await run(['op,id,size', ...allocs(16, 100), ...frees(16)], { cpuCache: 8 });
    // Every fourth request refills. The 9th and the 13th free find the list full.
    expect(metrics).toMatchObject({ 'alloc.cacheHitShare': (32 - 6) / 32, 'alloc.peakCachedBytes': 8 * 128 });
    expect(tables.buckets).toMatchObject([{ size: 128, inUse: 0, free: 32, requests: 16 }]);
  });

  test('serve every size that the allocator rounds to one class from one list', async () => {
    const rows = [70, 100, 70, 100].flatMap((size) => [`alloc,a,${size}`, 'free,a,']);
    const { metrics } = await run(['op,id,size', ...rows, 'alloc,a,70', 'realloc,a,100'], {
      allocator: 'bsd:realloc=resize',
      cpuCache: 2,
    });
    expect(metrics['alloc.cacheHitShare']).toBe(8 / 10);
  });

  test('pass over blocks of more than 1 KiB', async () =>
    expect((await run(['op,id,size', ...allocs(4, 1025), ...frees(4)], { cpuCache: 8 })).metrics).toMatchObject({
      'alloc.cacheHitShare': 0,
      'alloc.peakCachedBytes': 0,
    }));

  test("are in the bookkeeping: a table of classes, and each CPU's heads and counts", async () => {
    const bytes = async (cpuCache) =>
      (await run(['op,id,size', 'alloc,a,1'], { cpus: 4, cpuCache })).metrics['alloc.bookkeepingBytes'];
    expect((await bytes(1)) - (await bytes(0))).toBe(128 * 2 + 4 * 128 * (8 + 2));
  });

  test("keep a CPU's blocks from the others, until memory is short", () => {
    const { machine, malloc } = boot({ allocator: 'tlsf', cpus: 2, cpuCache: 64, memoryBytes: 64 * KIB });
    const type = malloc.type('temp');
    const blocks = times(50, () => malloc.allocate(1000, type, M_NOWAIT));
    for (const block of blocks) malloc.free(block, type, 1000);
    machine.core = machine.cores[1];
    expect(malloc.caches.cachedBytes).toBeGreaterThan(50_000);
    expect(malloc.allocate(1000, type, M_NOWAIT)).toBe(Math.min(...blocks));
    expect(malloc.caches.cachedBytes).toBe(31 * 1008);
  });

  test('are drained when the pageout daemon wakes', async () => {
    const rows = [...allocs(256, 1000), ...frees(256)].map((row) => `${row},`);
    const touches = times(200, (page) => `store,,,${page}`);
    const options = { allocator: 'slab', cpuCache: 256, memoryBytes: 1024 * KIB };
    const { metrics } = await run(['op,id,size,page', ...rows, ...touches], options);
    expect(metrics['alloc.peakCachedBytes']).toBe(256_000);
    expect(metrics['alloc.finalRequiredBytes']).toBeLessThan(32 * KIB);
  });

  test('are drained at shutdown', () => {
    const { kernel, malloc } = boot({ cpuCache: 8 });
    malloc.allocate(100, malloc.type('temp'), 0);
    expect(malloc.caches.cachedBytes).toBe(3 * 128);
    shutDown(kernel);
    expect(malloc.caches.cachedBytes).toBe(0);
  });

  test.each(ALLOCATORS.map(({ name }) => name))("keep verify's rules in front of %s", (allocator) => {
    const size = fc.oneof(fc.nat(40), fc.nat(1100), fc.constantFrom(24, 1024, 9000));
    const call = fc.record({ cpu: fc.nat(2), kind: fc.nat(3), size, victim: fc.nat() });
    const options = fc.constantFrom({ machine: 'amd64' }, { machine: 'vax', memoryBytes: 48 * KIB });
    const calls = fc.array(call, { maxLength: 200, size: 'max' });
    const property = fc.property(options, fc.constantFrom(1, 3, 16), calls, (options, capacity, calls) => {
      const plan = planRun({ ...options, allocator, cpus: 3 });
      const machine = new Machine(plan.profile);
      const arena = new Arena(machine);
      const caches = new CpuCaches(machine, arena, plan.kernel.malloc.createAllocator(arena), capacity);
      const checked = new CheckedAllocator(arena, () => caches, new CallMonitor());
      const live = [];
      for (const { cpu, kind, size, victim } of calls) {
        machine.core = machine.cores[cpu];
        const at = victim % live.length;
        if (kind < 2 || live.length === 0) live.push(...[checked.allocate(size)].filter(Boolean));
        else if (kind === 2) checked.free(live.splice(at, 1)[0]);
        else live[at] = checked.resizeBlock(live[at], size) || live[at];
      }
      checked.audit();
      caches.drain();
      expect(caches.cachedBytes).toBe(0);
      checked.audit();
    });
    fc.assert(property, { numRuns: sampleCount(15) });
  });
});
