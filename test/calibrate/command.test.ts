// These run the real benchmarks, and hold no time to any figure.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../../src/io/programs.ts';
import { PRICE_NAMES } from '../../src/machine/profiles.ts';
import { MAIN } from '../support/batches.ts';
import { fileWith, kreplay, newFolder } from '../support/files.ts';
import { TRACE } from '../support/suites.ts';

const QUICKLY = ['calibrate', '--time', '0s'];

describe.skipIf(process.platform !== 'linux' || !findProgram('cc'))('calibrate', () => {
  test('writes the prices that it prints as a file that run takes, and leaves nothing else', () => {
    const [out, TMPDIR] = [join(newFolder(), 'host.yaml'), newFolder()];
    const { status, stdout } = kreplay([...QUICKLY, '--out', out, '--json'], { env: { ...process.env, TMPDIR } });
    const { prices, rounds } = JSON.parse(stdout);
    expect([status, rounds, readdirSync(TMPDIR)]).toEqual([0, 6, []]);
    expect(prices.map(({ name }) => name)).toEqual(PRICE_NAMES);
    const measured = prices.filter(({ ns }) => ns !== undefined);
    expect(measured.map(({ name }) => name)).toEqual(expect.arrayContaining(['mallocNs', 'syscallNs', 'forkNs']));
    for (const { low, ns, high } of measured) expect(low <= ns && ns <= high).toBe(true);

    const [{ machine }] = JSON.parse(kreplay(['run', fileWith(TRACE), '--machine', out, '--json']).stdout).runs;
    expect(machine.prices).toEqual(Object.fromEntries(prices.map(({ name, ns, amd64Ns }) => [name, ns ?? amd64Ns])));
  });

  test.skipIf(!findProgram('taskset'))('on one CPU keeps the prices that need two, and replaces its own file', () => {
    const out = fileWith('# Written by kreplay calibrate, earlier\n', 'host.yaml');
    const [, cpu] = /^Cpus_allowed_list:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'));
    const args = ['-c', cpu, process.execPath, resolve(MAIN), ...QUICKLY, '--out', out];
    const { status, stdout, stderr } = spawnSync('taskset', args, { encoding: 'utf8' });
    expect(status).toBe(0);
    expect(stdout).toMatch(/^syscallNs +[\d.]+ .s +[\d.]+ .s to /m);
    expect(stderr).toMatch(/could not be measured here.*migrationNs, ipiNs, shootdownNs/);
    expect(readFileSync(out, 'utf8')).toContain('# ipiNs is that of amd64: it needs two CPUs');
  });

  test('does not replace a machine file that a person wrote', () => {
    const text = 'kreplay: machine\nformat: 1\nprices: { forkNs: 1 }\n';
    const out = fileWith(text, 'mine.yaml');
    const { status, stdout, stderr } = kreplay([...QUICKLY, '--out', out]);
    expect([status, stdout, readFileSync(out, 'utf8')]).toEqual([2, '', text]);
    expect(stderr).toContain('a machine file that kreplay calibrate wrote');
  });

  test('says what to install if there is no compiler', () => {
    const { status, stderr } = kreplay(QUICKLY, { env: { PATH: newFolder() } });
    expect([status, stderr]).toEqual([2, expect.stringMatching(/^kreplay: error: cc is not on the PATH; install /)]);
  });
});
