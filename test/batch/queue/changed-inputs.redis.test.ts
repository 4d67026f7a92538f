import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { pages, runsOf, suiteOf, test } from '../../support/cluster.ts';

test('on a queue, a trace that is rewritten or missing fails only its own runs', async ({ cluster }) => {
  const folder = suiteOf({
    files: { late: pages(50) },
    // A batch sends only a few runs ahead, so the second trace waits until a worker has come.
    workloads: [{ file: 'refs', matrix: { frames: [1, 2, 3, 4, 5, 6, 7, 8, 9] } }, 'late', 'missing'],
  });
  const outcomesOf = async (batch) =>
    (await runsOf(batch)).map(({ metrics, error }) => error?.message ?? metrics['vm.references']);
  const [others, missing] = [Array(9).fill(200), expect.stringContaining('is no file')];
  const batch = cluster.batch(folder);
  await batch.says(/no worker is on the queue/);
  writeFileSync(join(folder, 'late'), pages(70));
  cluster.worker();
  expect(await outcomesOf(batch)).toEqual([...others, 'late has changed since the command began', missing]);
  writeFileSync(join(folder, 'late'), pages(50));
  expect(await outcomesOf(cluster.batch(folder))).toEqual([...others, 50, missing]);
});

test('on a queue, a program takes its included file and its input along', async ({ cluster }) => {
  const program = ['include n.inc', 'procedure', 'read(, k:i(2))', 'write(, k*N:i(3))', 'end', ''].join('\n');
  const folder = suiteOf({ files: { 'p.e': program, 'n.inc': 'define N 6\n', 'p.in': ' 7\n' }, workloads: ['p.e'] });
  cluster.worker();
  const printed = async () => (await runsOf(cluster.batch(folder))).map(({ tables }) => tables.outputs[0].text);
  expect(await printed()).toEqual([' 42\n']);
  writeFileSync(join(folder, 'n.inc'), 'define N 2\n');
  expect(await printed()).toEqual([' 14\n']);
});
