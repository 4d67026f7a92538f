import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BELADY, FIFO, OLDEST, victim } from '../../support/fifo-module.ts';
import { kreplay } from '../../support/files.ts';
import { resultsIn, suiteWith } from '../../support/suites.ts';

test('a suite runs a module on its workers, and again when it or a file that it imports is edited', () => {
  const at = suiteWith(
    ['workloads: { file: refs, format: pages }', 'matrix: { pager: [fifo, ./mine.ts], frames: [3, 4] }'],
    {
      refs: BELADY,
      'mine.ts': FIFO.replace('./lib/', './'),
      'victim.ts': OLDEST,
    },
  );
  const batch = () => {
    const { stderr } = kreplay(['batch', at('suite.yaml'), '--out', at('out'), '--workers', '2']);
    const own = resultsIn(at('out')).runs.filter(({ config }) => config.pager === './mine.ts');
    return [stderr.match(/^\[\d+\/\d+/gm)?.length ?? 0, ...own.map(({ metrics }) => metrics['vm.faults'])];
  };
  expect([batch(), batch()]).toEqual([
    [4, 9, 10],
    [0, 9, 10],
  ]);
  // When the newest leaves, pages 1 and 2 stay, with 3 too in four frames; the others take turns in the last frame.
  writeFileSync(at('victim.ts'), victim('return frames.pop()'));
  expect(batch()).toEqual([2, 8, 7]);
  writeFileSync(at('mine.ts'), FIFO.replace('./lib/', './').replace('frames.push', 'frames.unshift'));
  expect(batch()).toEqual([2, 9, 10]);
});
