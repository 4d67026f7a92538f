import { expect, test } from 'vitest';
import { readWorkload, replay, together } from '../../src/index.ts';
import { compareRuns } from '../../src/report/comparison.ts';
import { comparisonText } from '../../src/report/comparison-text.ts';
import { conclusionText } from '../../src/report/conclusion.ts';
import { View } from '../../src/report/model/view.ts';
import { renderPage } from '../../src/report/sections/page.ts';
import { resultsSchema } from '../../src/results/schema.ts';
import { fileWith } from '../support/files.ts';

const WALKS = [
  'real a(1024, 12)',
  'integer i, k',
  'do i = 1, 1024, 4',
  '  do k = 1, 12',
  '    a(i,k) = 1 # <img src=x> \x1b[2J',
  'do k = 1, 12',
  '  do i = 1, 1024, 4',
  '    a(i,k) = 2',
  'write(, "<script>")',
];

async function resultsOf(lines, ...runs) {
  const workload = await readWorkload(fileWith(['procedure', ...lines, 'end'], 'p.e'));
  return { format: 1, runs: runs.map((options) => replay(workload, options)) };
}

const conclusionOf = (results) => conclusionText(results).replace(/\n +/g, ' ');
const topOf = (results, view = '') => renderPage({ results }, new View(view)).body.text.split('id="w1"')[0];

test('the conclusion names the line that thrashes, the line that does not, and the memory that cures it', async () => {
  const text = conclusionOf(await resultsOf(WALKS, { frames: 32 }, { frames: 6 }));
  expect(text).toMatch(/6 frames, line 6 thrashes: .* another page of "a" at nearly every reference\./);
  expect(text).toMatch(/The 12 pages of "a" \(48 KiB\) do not fit in 6 frames, and come in about 2\d\d times each\./);
  expect(text).toMatch(/Line 9 makes as many references to "a", but changes page once in 2\d\d references/);
  expect(text).toMatch(/32 frames, line 6 has 1[23] faults\./);
});

test('a line thrashes on a machine whose disk takes no time too, and not where its pages fit', async () => {
  expect(conclusionOf(await resultsOf(WALKS, { frames: 6, machine: 'ideal' }))).toMatch(/line 6 thrashes/);
  expect(conclusionOf(await resultsOf(WALKS, { frames: 32 }))).toMatch(/line \d takes the most time/);
});

test('an array that would fit by itself is said to share its frames', async () => {
  const text = conclusionOf(await resultsOf(WALKS, { frames: 12 }));
  expect(text).toMatch(/The 12 pages of "a" \(48 KiB\) share 12 frames with the rest of the line's data, and come in/);
});

test("beside a trace, a program's line is named with its file", async () => {
  const parts = [fileWith(['procedure', ...WALKS, 'end'], 'p.e'), fileWith(['0x1000 R', '0x2000 W'], 't.txt')];
  const workload = together(await Promise.all(parts.map((path) => readWorkload(path))));
  expect(conclusionOf({ format: 1, runs: [replay(workload)] })).toMatch(/p\.e:\d takes the most time of any line/);
});

test('first touches are no thrashing, in however many processes', async () => {
  expect(conclusionOf(await resultsOf(WALKS, { copies: 5, machine: 'ideal' }))).not.toMatch(/thrashes/);
});

test('a line that faults little only because another has just brought its page in is not held up as better', async () => {
  const lines = [...WALKS.slice(0, 4), '{ a(i,k) = 1', 'a(i,k) = 2 }'];
  const text = conclusionOf(await resultsOf(lines, { frames: 6 }));
  expect([text.includes('line 6 thrashes'), text.includes('Line 7')]).toEqual([true, false]);
});

test("the source and the output stay text, and the reader can pick another run's tables", async () => {
  const results = await resultsOf(WALKS, { frames: 32 }, { frames: 6 });
  expect(resultsSchema.parse(results).runs[0].tables).toHaveProperty('accesses');
  const page = renderPage({ results }, new View()).body.text;
  const terminal = comparisonText(compareRuns(results.runs), false);
  expect(topOf(results)).toMatch(/line 6 thrashes.*<samp>a\(i,k\) = 1 # &#60;img src=x&#62; \\x1b\[2J</s);
  expect(page).toContain('&#60;script&#62;');
  for (const raw of ['<img', '<script', '\x1b']) expect(page).not.toContain(raw);
  expect(terminal).toContain('a(i,k) = 1 # <img src=x> \\x1b[2J');
  expect(terminal).toMatch(/p\.e in every run:\n {2}<script>/);
  expect(topOf(results, 'profile.1=1')).not.toContain('thrashes');
});

test('runs that print different things are shown apart', async () => {
  const lines = [...WALKS.slice(0, -1), 'if(clock() > 0.01) write(, "slow") else write(, "quick")'];
  const { runs } = await resultsOf(lines, { frames: 32 }, { frames: 6 }, { frames: 5 });
  const text = comparisonText(compareRuns(runs), false);
  expect(text).toMatch(/under bsd, 32 frames:\n {2}quick/);
  expect(text).toMatch(/under bsd, 6 frames and 1 other run:\n {2}slow/);
});
