import { expect, test } from 'vitest';
import { kreplay } from '../support/files.ts';
import { expectReadRightly, RUSSIAN } from '../support/reading-options.ts';
import { suiteWith } from '../support/suites.ts';

test("a suite's workload takes the reading options, and each is part of its runs' keys", () => {
  const batch = (settings, ...args) => {
    const lines = [`workloads: [{ file: b.csv, ${settings} }]`, 'matrix: { allocator: [bsd, slab] }'];
    const inSuite = suiteWith(lines, { 'b.csv': RUSSIAN });
    return kreplay(['batch', inSuite('suite.yaml'), '--json', '--out', inSuite('out'), ...args]);
  };
  expectReadRightly(batch('encoding: windows-1251, decimal: comma', '--strict'), 'b.csv');
  const keys = ['', 'encoding: cp850', 'decimal: point', 'strict: true'].map(
    (settings) => JSON.parse(batch(settings, '--dry-run').stdout).planned[0].key,
  );
  expect(new Set(keys).size).toBe(4);
  expect(batch('encoding: ansi').stderr).toContain('suite.yaml:3: unknown encoding');
});
