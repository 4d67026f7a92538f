// Whole runs in which realloc, the CPUs' caches, the checks, type limits and a shortage of memory come together.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ALLOCATORS } from '../../../src/kernel/malloc/allocators/index.ts';
import { run } from '../../support/files.ts';
import { sampleCount } from '../../support/sizes.ts';

const KIB = 1024;

const call = fc.record({
  pid: fc.integer({ min: 1, max: 3 }),
  op: fc.constantFrom('alloc', 'alloc', 'realloc', 'realloc', 'free', 'sleep'),
  size: fc.oneof(fc.nat(200), fc.nat(200), fc.nat(40 * KIB)),
  type: fc.constantFrom('a', 'b'),
  flags: fc.constantFrom('M_NOWAIT', 'M_WAITOK|M_ZERO'),
  victim: fc.nat(),
});

const options = fc.record(
  {
    machine: fc.constantFrom('amd64', 'vax'),
    cpus: fc.constantFrom(1, 3),
    cpuCache: fc.constantFrom(0, 1, 16),
    memoryBytes: fc.constantFrom(256 * KIB, 2048 * KIB),
    diagnostic: fc.boolean(),
    mallocDebug: fc.constant('size=64-128'),
    typeLimits: fc.constant({ a: 20 * KIB }),
  },
  { requiredKeys: ['machine', 'cpus', 'cpuCache', 'memoryBytes'] },
);

/** Any process may use any block. The first one frees those that are left. */
function rowsOf(calls) {
  const live = [];
  const rows = calls.map(({ pid, op, size, type, flags, victim }, index) => {
    if (op === 'sleep') return `${pid},sleep,,,,,2000000`;
    if (op === 'alloc' || live.length === 0) {
      live.push(index);
      return `${pid},alloc,${index},${size},${type},${flags},`;
    }
    const at = victim % live.length;
    return op === 'free'
      ? `${pid},free,${live.splice(at, 1)},,,,`
      : `${pid},realloc,${live[at]},${size},${type},${flags},`;
  });
  return ['pid,op,id,size,type,flags,duration_us', ...rows, ...live.map((id) => `1,free,${id},,,,`)];
}

test.each(ALLOCATORS.map(({ name }) => name))(
  '%s frees every block, and its figures are possible',
  async (allocator) => {
    const calls = fc.array(call, { minLength: 30, maxLength: 120, size: 'max' });
    const property = fc.asyncProperty(calls, options, async (calls, options) => {
      const { error, metrics, tables, series } = await run(rowsOf(calls), { ...options, allocator });
      expect(error).toBeUndefined();
      expect(Object.entries(metrics).filter(([name, value]) => name.startsWith('alloc.') && !(value >= 0))).toEqual([]);
      expect(series.memory.filter(({ requestedBytes, requiredBytes }) => requestedBytes > requiredBytes)).toEqual([]);
      const own = tables.types.filter(({ type }) => type === 'a' || type === 'b');
      expect(own.filter(({ inUse, memUseBytes }) => inUse !== 0 || memUseBytes !== 0)).toEqual([]);
    });
    await fc.assert(property, { numRuns: sampleCount(12) });
  },
);
