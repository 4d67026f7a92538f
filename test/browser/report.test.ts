// Opens real reports in Chromium: the one named by CHROMIUM, or else the one on the PATH.
import { execFileSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, expect, test } from 'vitest';
import { fileWith, kreplay, newFolder } from '../support/files.ts';

const executablePath = process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
const browser = await chromium.launch({ executablePath });
afterAll(() => browser.close());

/** The report of a run, with every chart drawn, and whatever went wrong on the way. */
async function openReport(args, viewport = { width: 1280, height: 900 }) {
  const out = newFolder();
  kreplay(['run', ...args, '--out', out]);
  const url = pathToFileURL(`${out}/index.html`).href;
  const page = await browser.newPage({ viewport, offline: true });
  const faults = [];
  page.on('console', (message) => faults.push(message.text()));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push('a dialog') && dialog.dismiss());
  page.on('request', (request) => request.url() === url || faults.push(request.url()));
  await page.goto(url);
  await page.waitForFunction(() =>
    [...document.querySelectorAll('.chart')].every((chart) => chart.querySelector('.role-mark > *')),
  );
  return { page, faults };
}

test('every chart draws offline, and the tables open', async () => {
  const { page, faults } = await openReport(['kernel-build', '--allocator', 'all']);
  expect(await page.locator('.chart svg').count()).toBe(5);
  expect(await page.locator('.chart').first().locator('.mark-rect.role-mark > path').count()).toBe(8);
  const details = page.locator('details').last();
  await details.locator('summary').click();
  expect(await details.getByRole('rowheader', { name: 'names_cache' }).isVisible()).toBe(true);
  expect(faults).toEqual([]);
});

test('the page fits the width of a phone', async () => {
  const { page } = await openReport(['kernel-build', '--allocator', 'all'], { width: 390, height: 800 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
});

test('names from a trace stay text', async () => {
  const hostile = '</script><img src=x onerror=alert(1)>';
  const file = fileWith(['op,id,size,type', `alloc,a,8,${hostile}`], '<img src=x onerror=alert(2)><!--<script>');
  const { page, faults } = await openReport([file]);
  expect(await page.getByRole('rowheader', { name: hostile }).count()).toBe(1);
  expect([await page.locator('img').count(), faults]).toEqual([0, []]);
});

test('a comparison of schedulers draws its six charts', async () => {
  const { page, faults } = await openReport(['thread-pool', '--scheduler', 'all']);
  expect([await page.locator('.chart svg').count(), faults]).toEqual([6, []]);
});

test('the charts of paging draw, with a line for each pager', async () => {
  const { page, faults } = await openReport(['sort-words', '--pager', 'bsd,clock,opt', '--frames', '32,64']);
  expect(await page.locator('.chart svg').count()).toBe(6);
  expect(await page.locator('.chart').first().locator('.mark-line.role-mark > path').count()).toBe(3);
  expect(faults).toEqual([]);
});
