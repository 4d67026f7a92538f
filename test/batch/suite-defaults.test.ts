import { mkdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readSuite } from '../../src/batch/suite/suite.ts';
import { readWorkload, replay } from '../../src/index.ts';
import { sampleCount } from '../support/sizes.ts';
import { allocatorThat, suiteWith, TRACE } from '../support/suites.ts';

const FILES = {
  'vax.csv': `# default-machine: vax\n# default-type-limit: a=1K\n# default-type-limit: b=2K\n${TRACE}`,
  'vax.yaml': 'kreplay: workload\nformat: 1\ndefaults: { machine: vax }\njobs: [a]\ncommands: { a: {} }\n',
};
const runsOf = async (lines, files = FILES) => (await readSuite(suiteWith(lines, files)('suite.yaml'))).runs;
const ALL = 'workloads: [a.csv, vax.csv, vax.yaml, { file: a.csv, name: kept, matrix: { frames: 9 } }]';

/** The workloads that a rule leaves out, of the first three. */
async function excludedBy(rule) {
  const left = await runsOf([ALL, `exclude: [{ workload: [a.csv, vax.csv, vax.yaml], ${rule} }]`]);
  return ['a.csv', 'vax.csv', 'vax.yaml'].filter((name) => !left.some(({ source }) => source.name === name)).join(' ');
}

describe('a rule of exclude matches a run by its defaults', () => {
  // The values are those of docs/machine.md and docs/policies.md.
  test.each([
    ['machine: amd64', 'a.csv'],
    ['machine: vax', 'vax.csv vax.yaml'],
    ['pageSize: 1K', 'vax.csv vax.yaml'],
    ['memory: 1G', 'a.csv'],
    ['swap: 2G', 'a.csv'],
    ['tables: dynamic, machine: amd64', 'a.csv'],
    ['maxProcs: 30000, machine: amd64', 'a.csv'],
    ['typeLimits: {}', 'a.csv vax.yaml'],
    ['typeLimits: { b: 2K, a: 1024 }', 'vax.csv'],
    ['copies: 1, scale: 1, cpuScale: 1, seed: 1, signals: bsd43, pager: bsd', 'a.csv vax.csv vax.yaml'],
    ['allocator: "bsd:minBucket=16"', 'a.csv vax.csv vax.yaml'],
    ['allocator: "bsd:cutoff=8K"', 'a.csv'],
    ['allocator: "bsd:cutoff=2048"', 'vax.csv vax.yaml'],
  ])('%s', async (rule, excluded) => expect(await excludedBy(rule)).toBe(excluded));

  test('and by nothing else', async () => {
    await expect(excludedBy('allocator: "bsd:minBucket=32"')).rejects.toThrow('this rule matches no run');
  });

  test('so it leaves out just the runs whose results would have its value', async () => {
    const at = suiteWith([], FILES);
    const workloads = { 'a.csv': await readWorkload(at('a.csv')), 'vax.csv': await readWorkload(at('vax.csv')) };
    const values = { machine: ['vax', 'amd64'], pageSize: [1024, 4096], tables: ['static', 'dynamic'] };
    const some = fc.record(
      Object.fromEntries(Object.entries(values).map(([key, list]) => [key, fc.constantFrom(...list)])),
      { requiredKeys: [] },
    );
    const property = fc.asyncProperty(some, some, async (matrix, rule) => {
      const isKept = (name) => {
        const { config } = replay(workloads[name], matrix);
        return Object.entries(rule).some(([key, value]) => config[key] !== value);
      };
      const kept = Object.keys(workloads).filter(isKept);
      const runs = runsOf([
        'workloads: [a.csv, vax.csv]',
        `matrix: ${JSON.stringify(matrix)}`,
        `exclude: [${JSON.stringify(rule)}]`,
      ]);
      if (kept.length === 1) expect((await runs).map(({ source }) => source.name)).toEqual(kept);
      else await expect(runs).rejects.toThrow(kept.length === 0 ? 'no run is left' : 'matches no run');
    });
    await fc.assert(property, { numRuns: sampleCount(25) });
  });

  test("a setting that a workload's own machine cannot have is refused, unless a rule leaves it out", async () => {
    const lines = ['workloads: [a.csv, vax.csv]', 'matrix: { memory: 8G }'];
    await expect(runsOf(lines)).rejects.toThrow('suite.yaml:3: the memory of vax must be');
    expect(await runsOf([...lines, 'exclude: [{ machine: vax }]'])).toHaveLength(1);
  });
});

describe('an accent in a path', () => {
  const [composed, decomposed] = ['caf\u00e9', 'cafe\u0301'];

  test.each([
    [decomposed, decomposed],
    [decomposed, composed],
    [composed, decomposed],
  ])('may be typed as %j and stored as %j', async (typed, stored) => {
    const at = suiteWith(
      [
        `workloads: [${typed}.csv, a.csv]`,
        `matrix: { allocator: ./${typed}.js }`,
        `exclude: [{ workload: a.csv, allocator: ./${stored}.js }]`,
        `include: [{ workload: ${stored}.csv }]`,
        `baseline: { results: ${typed}, allocator: ./${typed}.js }`,
      ],
      { [`${stored}.csv`]: TRACE, [`${stored}.js`]: allocatorThat('') },
    );
    mkdirSync(at(stored));
    const { runs, baselineResults } = await readSuite(at('suite.yaml'), { dryRun: true });
    expect(baselineResults).toBe(at(stored));
    expect(runs.map(({ source, options }) => [source.name, source.files, options.allocator])).toEqual([
      [`${composed}.csv`, [at(`${stored}.csv`)], `./${composed}.js`],
      [`${composed}.csv`, [at(`${stored}.csv`)], undefined],
    ]);
  });

  test('names the file that is spelled just so, if there are two', async () => {
    const at = suiteWith([`workloads: [{ file: ${decomposed}, name: d }, { file: ${composed}, name: c }]`]);
    for (const name of [composed, decomposed]) writeFileSync(at(name), TRACE);
    const { runs } = await readSuite(at('suite.yaml'));
    expect(runs.map(({ source }) => source.files[0])).toEqual([at(decomposed), at(composed)]);
  });
});
