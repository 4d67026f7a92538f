import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { read, run } from '../../support/files.ts';

const EXAMPLES = [...readFileSync('docs/mounts.md', 'utf8').matchAll(/```csv\n([^`]+)```/g)].map(([, text]) => text);

test.each([0, 1, 2])('example %i of the manual replays as it says, and again after conversion', async (index) => {
  const { metrics, warnings } = await run(EXAMPLES[index]);
  expect([metrics['fidelity.agreement'], warnings]).toEqual([1, []]);
  expect((await run([...workloadCsv(await read(EXAMPLES[index]))].join(''))).metrics).toEqual(metrics);
});

test.each(['ffs', 'lfs', 'old'])('the check after a crash on %s takes a whiteout for no file', async (filestore) => {
  const { metrics, error } = await run(`${EXAMPLES[0]}1,unlink,/src/sh.h,,,,,,0\n1,sync,,,,,,,0\n`, {
    filestore,
    crashAtNs: 100e9,
  });
  expect([error, metrics['crash.repairs']]).toEqual([undefined, 0]);
});
