import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeReport } from '../../src/index.ts';
import { newFolder, run } from '../support/files.ts';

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
