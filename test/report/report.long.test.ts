import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeReport } from '../../src/index.ts';
import { kreplay, newFolder, run } from '../support/files.ts';
import { nightsWithSteps } from '../support/nights.ts';

test('a report of 500 runs whose series do not compress stays under 15 MB', async () => {
  const model = await run(['op,id,size', 'alloc,a,100', 'alloc,b,4096', 'free,a,']);
  let state = 1;
  const noise = () => {
    state = (state * 48271) % 2147483647;
    return state;
  };
  const memory = () =>
    Array.from({ length: 1500 }, (_, call) => ({
      call,
      timeUs: call,
      requestedBytes: noise(),
      requiredBytes: noise(),
    }));
  const runs = Array.from({ length: 500 }, (_, at) => ({
    ...model,
    workload: `w${at % 5}`,
    config: { ...model.config, allocator: `a${at}` },
    series: { memory: memory() },
  }));
  expect(statSync(await writeReport(runs, newFolder())).size).toBeLessThan(15e6);
});

test('a batch that is run again at once still tells of the regression since the night before', () => {
  const folder = nightsWithSteps();
  kreplay(['batch', join(folder, '../suite.yaml'), '--out', folder]);
  // Nights are named finely enough to tell them apart, and these two batches may fall in one second.
  expect(readFileSync(join(folder, 'index.html'), 'utf8')).toMatch(
    /last night, 2026-01-05(?: 02:00(?::00(?:\.000)?)?)?, 1 of \d+ figures got worse/,
  );
});
