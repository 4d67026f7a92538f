import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kreplay } from '../support/files.ts';
import { folderOf } from '../support/policies.ts';
import { resultsIn } from '../support/suites.ts';
import { BROKEN_PAGER, FIXED_PAGER, tutorialBlocks } from '../support/tutorial.ts';

test('the tutorial runs as it is written, outside the checkout', () => {
  const cwd = folderOf({ 'mine.ts': BROKEN_PAGER });
  const run = (commands) =>
    commands
      .trim()
      .split('\n')
      .map((line) => kreplay(line.split(' ').slice(1), { cwd }));
  const [first, second] = tutorialBlocks('sh');
  expect(run(first)).toMatchObject([{ status: 1, stdout: tutorialBlocks('text')[0] }]);
  writeFileSync(join(cwd, 'mine.ts'), FIXED_PAGER);
  expect(run(second)).toMatchObject([{ status: 0 }, { status: 0 }]);

  const folder = readdirSync(join(cwd, 'results')).find((name) => !name.endsWith('.csv'));
  const [fifo, , shallow, deep] = resultsIn(join(cwd, 'results', folder)).runs.map(({ metrics }) => metrics);
  expect(shallow).toEqual(fifo);
  expect(deep['vm.pageouts']).toBeLessThan(fifo['vm.pageouts']);
});
