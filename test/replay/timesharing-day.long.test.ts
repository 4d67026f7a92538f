import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay, writeReport } from '../../src/index.ts';
import { compareByWorkload } from '../../src/report/comparison.ts';
import { comparisonText } from '../../src/report/comparison-text.ts';
import { newFolder } from '../support/files.ts';

const DAY = 'timesharing-day';

describe('the day', async () => {
  const workload = await readWorkload(DAY);
  const result = replay(workload);
  const { metrics, tables, series, calibration } = result;

  test("has the requests and the blocks in use of the paper's Figure 1, and leaks nothing", () => {
    const counts = (rows) => Object.fromEntries(rows.map(({ type, inUse, requests }) => [type, [inUse, requests]]));
    expect(metrics['alloc.requests']).toBe(3_778_280);
    expect(counts(tables.types)).toEqual(counts(calibration.types));
    expect(tables.buckets.map(({ requests }) => requests)).toEqual([3_129_219, 0, 16, 648_771, 13, 157, 103, 0, 1]);
    expect(result.warnings).toEqual([]);
  });

  test('pages in the afternoon, and not in the night', () => {
    const leastFree = (from, to) =>
      Math.min(
        ...series.frames.filter(({ timeUs }) => timeUs > from * 3600e6 && timeUs < to * 3600e6).map(({ free }) => free),
      );
    expect(metrics['vm.references']).toBeGreaterThan(5e6);
    expect(metrics['vm.pageouts']).toBeGreaterThan(0);
    expect(leastFree(13, 18)).toBeLessThan(0.07 * 16_384);
    expect(leastFree(0, 8)).toBeGreaterThan(0.5 * 16_384);
  });

  test('is labelled in its report, beside the tables and the claims of the paper', async () => {
    const page = readFileSync(await writeReport([result], newFolder()), 'utf8');
    expect(page).toContain('synthetic, calibrated on Figure 1');
    expect(page).toContain('<td>3,099,066</td><td>3,099,066</td>');
    expect(page).toMatch(/<td>95 to 98%<\/td><td>99.99%<\/td><td[^>]*>an input: [^<]* give 99.99%/);
    expect(page.split('<script')[0]).not.toMatch(/\bholds</);
  });

  test('has as many requests for broadcasts as its caveat says', async () => {
    const path = join(newFolder(), 'quiet.yaml');
    const description = readFileSync(`workloads/${DAY}.yaml`, 'utf8');
    writeFileSync(path, description.replace(/^.*\{ traffic: (?!.*forward).*\n/gm, ''));
    const quiet = replay(await readWorkload(path)).metrics;
    const percent = Math.round(100 * (1 - quiet['alloc.requests'] / metrics['alloc.requests']));
    expect(calibration.caveats[0]).toContain(` ${percent}% of the requests are for broadcast packets`);
  });

  test.each([
    ['its own caveats', calibration, /69% of the requests are for broadcast.*\sUtilization follows from block sizes/],
    [
      'general caveats, if it was stored without any',
      { ...calibration, caveats: undefined },
      /counts of requests are inputs.*\sUtilization follows from block sizes/,
    ],
  ])('shows %s, beside the figures', async (_, stored, caveats) => {
    const run = { ...result, workload: 'renamed', calibration: stored };
    const blocks = (...runs) => comparisonText(compareByWorkload(runs)[0], false).split('\n\n');
    expect(blocks(run).find((block) => block.includes('\nAllocator  Utilization'))).toMatch(caveats);
    // Runs that differ only in their scheduler get no table of allocators.
    expect(blocks(run, { ...run, config: { ...run.config, scheduler: 'rr' } })[0]).toMatch(caveats);
    const page = readFileSync(await writeReport([run], newFolder()), 'utf8');
    expect(/<article class="card">.*?<\/article>/s.exec(page)[0]).toMatch(caveats);
  });

  test('says when a run is not the one that was calibrated', async () => {
    const pageOf = async (config) =>
      readFileSync(
        await writeReport([{ ...result, config: { ...result.config, ...config } }], newFolder()),
        'utf8',
      ).split('<script')[0];
    expect(await pageOf({})).not.toContain('not meant to match');
    expect(await pageOf({ scale: 2, tables: 'dynamic' })).toContain(
      'With a scale of 2 and dynamic tables, this run is not',
    );
  });

  test('makes the same requests under other policies, with dynamic tables adding their own', () => {
    const [plain, other, dynamic] = [
      {},
      { allocator: 'buddy', scheduler: 'fifo', pager: 'clock' },
      { tables: 'dynamic' },
    ].map((options) => replay(workload, { ...options, scale: 0.02 }));
    const requests = (run) => run.tables.types.map(({ type, requests: count }) => `${type} ${count}`);
    expect(requests(other)).toEqual(requests(plain));
    expect(requests(dynamic)).toEqual(expect.arrayContaining([...requests(plain), 'mount 12']));
    expect([...other.warnings, ...dynamic.warnings]).toEqual([]);
  });
});
