import { expect, test } from 'vitest';
import { packWorkload, unpackWorkload } from '../../../src/batch/pool/packed-workload.ts';
import { readWorkload, replay, together } from '../../../src/index.ts';
import { read } from '../../support/files.ts';
import { SAMPLES } from '../../support/samples.ts';

/** Copies each array on its own, as a pipe does. */
async function copyOf(workload) {
  const { structure, arrays } = packWorkload(workload);
  return unpackWorkload({ structure, arrays: arrays.map((array) => array.slice()) }, {});
}

test.each(Object.entries(SAMPLES))('a copy of a workload in %s replays as the original does', async (_, sample) => {
  const workload = await read(sample.text, sample.options);
  expect(replay(await copyOf(workload))).toEqual(replay(workload));
});

test('a copy of workloads that run together replays as the originals do', async () => {
  const both = together([await readWorkload('reset-window'), await read(['op,id,size', 'alloc,a,100'])]);
  expect(replay(await copyOf(both), { seed: 2 })).toEqual(replay(both, { seed: 2 }));
});
