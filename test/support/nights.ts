import { writeFileSync } from 'node:fs';
import { kreplay } from './files.ts';
import { resultsIn, suiteWith } from './suites.ts';

/**
 * Returns the folder of a real batch, with five made-up nights before it. Under bsd the utilization doubled on 3 January, and
 * under slab it has just fallen by a fifth.
 */
export function nightsWithSteps() {
  const path = suiteWith(['workloads: [a.csv]', 'matrix: { allocator: [bsd, slab] }']);
  kreplay(['batch', path('suite.yaml'), '--out', path('out')]);
  for (const day of [1, 2, 3, 4, 5]) {
    const night = resultsIn(path('out'));
    night.provenance.date = `2026-01-0${day}T02:00:00.000Z`;
    night.runs[0].metrics['alloc.utilization'] *= day < 3 ? 0.5 : 1;
    night.runs[1].metrics['alloc.utilization'] *= 1.25;
    writeFileSync(path('out', 'history', `2026-01-0${day}.json`), JSON.stringify(night));
  }
  kreplay(['report', path('out')]);
  return path('out');
}
