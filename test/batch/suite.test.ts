import { readFileSync } from 'node:fs';
import Ajv from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { suiteJsonSchema } from '../../src/batch/suite/schema.ts';
import { readSuite } from '../../src/batch/suite/suite.ts';
import { InputError } from '../../src/index.ts';
import { sampleCount } from '../support/sizes.ts';
import { suiteWith } from '../support/suites.ts';

const runsOf = async (...lines) =>
  (await readSuite(suiteWith(lines)('suite.yaml'), { dryRun: true })).runs.map(({ source, options }) =>
    [source.name, ...Object.values(options)].join(' '),
  );
const EXAMPLE = /```yaml\n(.*?)```/s.exec(readFileSync('docs/suites.md', 'utf8'))[1];

test('there is a run for each combination', async () => {
  const some = (...values) => fc.subarray(values, { minLength: 1 });
  const axes = fc.record({
    allocator: some('bsd', 'slab', 'tlsf'),
    machine: some('vax', 'amd64'),
    seed: some(1, 2, 3),
    memory: some('8M', '16M'),
  });
  await fc.assert(
    fc.asyncProperty(axes, async (matrix) => {
      const runs = await runsOf('workloads: [a.csv, perl-words]', `matrix: ${JSON.stringify(matrix)}`);
      expect(new Set(runs).size).toBe(Object.values(matrix).reduce((product, values) => product * values.length, 2));
    }),
    { numRuns: sampleCount(15) },
  );
});

test('parameters multiply, a workload may have lists of its own, and exclude and include rules remove and add runs', async () => {
  expect(
    await runsOf(
      'workloads: [a.csv, { file: perl-words, name: perl, matrix: { allocator: [slab, tlsf] } }]',
      'matrix: { allocator: [slab:keep=0, buddy, { name: bsd, parameters: { cutoff: [4K, 8K], reuse: fifo } }] }',
      'exclude: [{ allocator: slab }]',
      'include: [{ workload: perl, allocator: [tlsf, kingsley] }]',
    ),
  ).toEqual([
    'a.csv buddy',
    'a.csv bsd:cutoff=4K:reuse=fifo',
    'a.csv bsd:cutoff=8K:reuse=fifo',
    'perl tlsf',
    'perl kingsley',
  ]);
});

test.each([
  [['workloads: a.csv', 'matrx: {}'], ':4: unknown key "matrx"; did you mean "matrix"?'],
  [
    ['workloads:', '  - a.csv', '  - kernel-biuld'],
    ':5: "kernel-biuld" is no file and no shipped workload; did you mean "kernel-build"?',
  ],
  [['workloads:', '  - fil: a.csv'], ':4: unknown key "fil"; did you mean "file"?'],
  [['workloads: [a.csv, a.csv]'], ':3: two workloads are named "a.csv"'],
  [
    ['workloads: a.csv', 'matrix:', '  allocator:', '    - bsd', '    - slb'],
    ':7: unknown allocator "slb"; did you mean "slab"?',
  ],
  [
    ['workloads: a.csv', 'matrix:', '  scheduler: { name: rr, parameters: { quantm: 1ms } }'],
    ':5: scheduler rr has no parameter "quantm"; did you mean "quantum"?',
  ],
  [['workloads: a.csv', 'matrix:', '  seed: [1,', '    two]'], ':6: seed: '],
  [['workloads: a.csv', 'matrix:', '  memory: lots'], ':5: memory: "lots" is not a whole number of bytes'],
  [['workloads: a.csv', 'matrix: { allocator: ./none.ts }'], ':4: ./none.ts: no such file'],
  [['workloads: a.csv', 'matrix: { machine: vax, memory: 8G }'], ':3: the memory of vax must be'],
  [['workloads: a.csv', 'exclude:', '  - { pager: lru }'], ':5: this rule matches no run'],
  [['workloads: a.csv', 'include:', '  - workload: a.cvs'], ':5: the suite has no workload "a.cvs"'],
  [['workloads: a.csv', 'baseline:', '  allocator: slab'], ':5: no run has the allocator "slab"'],
  [
    ['workloads: a.csv', `matrix: { allocator: all, scheduler: all, pager: all, seed: [${[...Array(200).keys()]}] }`],
    ':3: there are more runs than the limit of 100,000',
  ],
])('an error names its line: %#', async (lines, message) => {
  const error = await runsOf(...lines).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(`suite.yaml${message}`);
});

test('the published schema is current, takes the shipped suite and the manual’s, and refuses a mistake', () => {
  const schema = JSON.parse(readFileSync('schemas/suite.json', 'utf8'));
  const isValid = new Ajv({ strict: false }).compile(schema);
  const nightly = readFileSync('workloads/nightly.yaml', 'utf8');
  expect(schema).toEqual(suiteJsonSchema());
  expect(
    [nightly, EXAMPLE, nightly.replace('scheduler: mlfq', 'schedular: mlfq')].map((text) => isValid(parse(text))),
  ).toEqual([true, true, false]);
});

test("the manual's example has the runs that it says", async () => {
  expect(await runsOf(...EXAMPLE.split('\n').slice(2))).toHaveLength(2 * 4 * 2 - 2 + 2 * 3 + 1);
});
