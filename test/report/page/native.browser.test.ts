import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { chartOf, drawAll, open, saved, seriousFindings } from '../../support/browser.ts';
import { kreplay, newFolder } from '../../support/files.ts';
import { nativeRun, nightOf } from '../../support/results.ts';

const HOSTILE = 'jemalloc:A=</script><img src=x onerror=alert(1)>';
const workload = 'kernel-build';

/** Writes the report of the last of seven nights, in which glibc's memory doubles on the fourth. */
function reportWith(models) {
  const folder = newFolder();
  mkdirSync(`${folder}/history`);
  for (let night = 0; night < 7; night++) {
    const runs = [
      nativeRun('glibc', { workload, bytes: [night < 3 ? 2 ** 19 : 2 ** 20, 0], ns: [10, 1] }),
      nativeRun(HOSTILE, { workload, bytes: [2 ** 19, 8192], ns: [300, 20] }),
      nativeRun('./libmine.so', { workload, error: `killed by SIGSEGV ${HOSTILE}` }),
    ];
    const text = JSON.stringify(nightOf(night, [...models, ...runs]));
    for (const name of [`history/${night}`, 'results']) writeFileSync(`${folder}/${name}.json`, text);
  }
  expect(kreplay(['report', folder]).stderr).toBe('');
  return folder;
}

const alone = reportWith([]);
const beside = reportWith([replay(await readWorkload(workload))]);

test.each([
  ['light, on a desktop', { colorScheme: 'light' }],
  ['dark, on a phone', { colorScheme: 'dark', viewport: { width: 390, height: 800 } }],
])('%s, the charts of real allocators draw, the page fits, and axe finds nothing serious', async (_, options) => {
  for (const [folder, charts] of [
    [alone, 4],
    [beside, 5],
  ]) {
    const page = await open(folder, options);
    await drawAll(page);
    expect(await page.locator('#w1-native .chart').count()).toBe(charts);
    expect(await seriousFindings(page)).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBeLessThanOrEqual(0);
  }
});

test('the ranking sorts by speed, settings stay text, and a step is listed only with the real allocators', async () => {
  const page = await open(beside);
  const names = () => page.locator('[id="native-ranking.1"] tbody th').allTextContents();
  expect(await names()).toEqual([HOSTILE, 'glibc']);
  await page.getByRole('button', { name: 'Speed rank' }).click();
  expect(await names()).toEqual(['glibc', HOSTILE]);
  expect(await page.locator('img').count()).toBe(0);
  expect(await page.locator('#w1-native').textContent()).toContain('host.peakResidentBytesworse512 KiB1 MiB+100%');
  expect(await page.locator('#w1').textContent()).not.toContain('native:');
  const figure = page.locator('figure', { has: await chartOf(page, 'native-memory') });
  expect(await saved(figure.getByRole('button', { name: /CSV/ }))).toContain('glibc,1000,1024');
});
