import { describe, expect, test } from 'vitest';
import { loadPolicy } from '../../src/index.ts';
import { builtInNames } from '../../src/replay/axes.ts';
import { parametersOfSpec, parameterValuesOf } from '../../src/replay/policy-choice.ts';
import { POLICY_KINDS } from '../../src/results/axes.ts';
import { policiesAt, spaceOf } from '../../src/tune/space.ts';
import { fileWith } from '../support/files.ts';

const space = (policies, options = {}) => spaceOf(policies, { pageSizes: [4096], ...options });
const named = ({ parameters }, id) => parameters.find((each) => each.id === id);
const defaultOf = ({ values, start }) => values[start];

const WITH_PARAMETERS = POLICY_KINDS.flatMap((kind) => builtInNames(kind).map((name) => [kind, name])).filter(
  ([kind, name]) => parametersOfSpec(kind, name).length > 0,
);

/** These set the trouble that a run meets, what counts as success, or the hardware, so no search should choose them. */
const NFS_CONDITIONS = [
  'mount',
  'retries',
  'loss',
  'root',
  'export',
  'memory',
  'slack',
  'crashes',
  'uptime',
  'downtime',
];

test.each(WITH_PARAMETERS)('every parameter of the %s %s is searched, over distinct values', (kind, name) => {
  const whole = space({ [kind]: name });
  const start = whole.parameters.map((each) => each.start);
  expect(whole.unsearched.map((each) => each.name)).toEqual(name === 'nfs' ? NFS_CONDITIONS : []);
  expect(policiesAt(whole, start)).toEqual({ [kind]: name });
  for (const [at, { id, values }] of whole.parameters.entries()) {
    const specs = values.map((_, index) => policiesAt(whole, start.with(at, index))[kind]);
    expect(new Set(specs.map((spec) => parameterValuesOf(kind, spec, 4096).get(id))).size).toBe(values.length);
  }
});

describe('the values of a parameter', () => {
  test('reach a hundredth and a hundred times the default, where it has no bounds', () => {
    const { values } = named(space({ scheduler: 'mlfq' }), 'quantum');
    expect([values[0], values.at(-1)]).toEqual(['100us', '1s']);
    expect(values).toEqual(expect.arrayContaining(['1ms', '1.5ms', '2ms', '5ms', '10ms', '20ms', '50ms']));
  });

  test('take in zero, a word for never, and each ten percent', () => {
    const { values } = named(space({ allocator: 'jemalloc' }), 'dirtyDecayMs');
    expect([values[0], values[1], values.at(-1)]).toEqual(['0', '100', '-1']);
    expect(named(space({ pager: 'bsd' }), 'inactive').values).toEqual(expect.arrayContaining(['33', '70', '90']));
  });

  test('have the default for the page size', () => {
    const cutoffAt = (...pageSizes) => named(space({ allocator: 'bsd' }, { pageSizes }), 'cutoff');
    expect([cutoffAt(1024), cutoffAt(4096), cutoffAt(1024, 4096)].map(defaultOf)).toEqual(['2K', '8K', 'default']);
    expect(cutoffAt(1024, 4096).values).toEqual(expect.arrayContaining(['2K', '8K']));
  });

  test('follow a range or a list, where a default outside is only the baseline', () => {
    const ranges = ['cutoff=1K..4K', 'minBucket=8,64,default', 'reuse=fifo'];
    expect(space({ allocator: 'bsd' }, { ranges }).parameters).toMatchObject([
      { values: ['1K', '2K', '4K', '8K'], excludesStart: true },
      { values: ['8', '16', '64'], excludesStart: false },
      { values: ['default', 'fifo'], excludesStart: true },
      { values: ['move', 'resize'] },
    ]);
  });
});

test('a parameter that is given or held is not searched', () => {
  const held = space({ allocator: 'bsd:reuse=fifo', scheduler: 'cfs' }, { held: ['cutoff', 'scheduler'] });
  expect(held.parameters.map(({ id }) => id)).toEqual(['minBucket', 'realloc']);
  expect(held.unsearched).toContainEqual({ kind: 'allocator', name: 'reuse', reason: 'it was given as reuse=fifo' });
  expect(policiesAt(held, [0, 0])).toEqual({ allocator: 'bsd:reuse=fifo:minBucket=8', scheduler: 'cfs' });
});

test("a module's parameter without a sound domain is searched only over a list", async () => {
  const pager = await loadPolicy(
    fileWith(
      `import { parameter } from 'kreplay';
      const byHand = { summary: '', accepts: '', fallback: 0.5, fallbackText: '0.5', parse: Number };
      export default {
        parameters: { ratio: byHand, odd: { ...byHand, domain: 'reals' }, quantum: parameter.count('', 2, 1, 3) },
        create() {},
      };`,
      'mine.ts',
    ),
  );
  expect(space({ pager }).unsearched.map(({ name, reason }) => [name, /no domain/.test(reason)])).toEqual([
    ['ratio', true],
    ['odd', true],
  ]);
  expect(named(space({ pager }, { ranges: ['ratio=0.1,0.5,0.9'] }), 'ratio')).toMatchObject({ size: 3, start: 1 });
  const both = { scheduler: 'rr', pager };
  expect(space(both).parameters.map(({ id }) => id)).toEqual(['scheduler.quantum', 'pager.quantum']);
  expect(() => space(both, { held: ['quantum'] })).toThrow('may be scheduler.quantum or pager.quantum');
});

test.each([
  ['bsd', ['cutof=1K..2K'], 'did you mean "cutoff"'],
  ['bsd', ['cutoff'], 'is not name=low..high'],
  ['bsd', ['cutoff=4K..1K'], 'is not a range from low to high'],
  ['bsd', ['cutoff=3K..8K'], 'is not a power of two'],
  ['bsd', ['cutoff=1K', 'cutoff=2K'], 'given twice'],
  ['bsd', ['reuse=lifo..fifo'], 'list them'],
  ['bsd:cutoff=1K', ['cutoff=1K..2K'], 'because it was given as cutoff=1K'],
  ['kingsley', [], 'the allocator kingsley has no parameters'],
  ['buddy:chunk=8K', [], 'nothing to tune'],
])('%s with the ranges %j is refused', (allocator, ranges, message) => {
  expect(() => space({ allocator }, { ranges })).toThrow(message);
});
