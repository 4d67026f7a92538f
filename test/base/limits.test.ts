import { readFileSync, truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import * as limits from '../../src/base/limits.ts';
import { formatBytes, formatCount, formatNs } from '../../src/base/units.ts';
import { readWorkload } from '../../src/index.ts';
import { fileWith, kreplay, read, run } from '../support/files.ts';
import { times } from '../support/kernel.ts';
import { SAMPLES } from '../support/samples.ts';

const MIB = 2 ** 20;
const DAY_US = 86_400e6;
const THOUSAND_YEARS_S = 1000 * 365 * 86_400;
const HEAD = ['kreplay: workload', 'format: 1'];
const job = (...steps) => [
  ...HEAD,
  'jobs: [a]',
  'commands:',
  '  a:',
  '    steps:',
  ...steps.map((step) => `      - ${step}`),
];

test('docs/limits.md states each limit', () => {
  const page = readFileSync('docs/limits.md', 'utf8');
  const shown = (name, value) => {
    if (name.endsWith('_BYTES')) return formatBytes(value);
    if (name.endsWith('_PRICE_NS')) return formatNs(value);
    if (name.endsWith('_NS')) return `${value / 1000 / DAY_US} days`;
    return name.endsWith('_SHARE') ? `${100 * value}%` : formatCount(value);
  };
  const numbers = Object.entries(limits).filter(([, value]) => typeof value === 'number');
  expect(numbers.filter(([name, value]) => !page.includes(` ${shown(name, value)} `))).toEqual([]);
});

test.each(['csv', 'mtrace'])('a line of %s may not pass 16 MiB', (format) =>
  expect(read(`${SAMPLES[format].text}${'x'.repeat(16 * MIB + 1)}\n`)).rejects.toThrow(
    ':5: the line is longer than the limit of 16 MiB',
  ),
);

test('a row may not pass 64 KiB', () =>
  expect(read(['op,id,size', `alloc,${'x'.repeat(70_000)},1`])).rejects.toThrow(
    ':2: the row is longer than the limit',
  ));

test('gzip data may not grow a thousandfold, or be packed over and over', async () => {
  const blanks = gzipSync(`${' '.repeat(MIB)}\n`);
  const bomb = Buffer.concat([gzipSync(SAMPLES.mtrace.text), ...times(1024, () => blanks)]);
  await expect(read(bomb)).rejects.toThrow('grows by more than the limit of 400 times');
  await expect(read(gzipSync(bomb))).rejects.toThrow('grows by more');
  await expect(read(gzipSync(gzipSync(bomb)))).rejects.toThrow('more than 2 times over');
});

test('a file that is too large is refused before any of it is parsed', () => {
  const path = fileWith(SAMPLES.pages.text);
  truncateSync(path, 2 ** 35 + 1); // a hole, which takes no room
  return expect(readWorkload(path)).rejects.toThrow('longer than the limit of 32 GiB');
});

const tenOf = (level, item) => `x${level + 1}: &x${level + 1} ${item(times(10, () => `*x${level}`).join(', '))}`;
test.each([
  ['lists of aliases', ['x0: &x0 [a]', ...times(12, (level) => tenOf(level, (all) => `[${all}]`))], ':9: once aliases'],
  [
    'merges',
    ['x0: &x0 { a: 1 }', ...times(12, (level) => tenOf(level, (all) => `{ <<: [${all}] }`))],
    ':9: once aliases',
  ],
  ['many aliases', ['x: &x 1', `y: [${'*x, '.repeat(5001)}]`], ':4: there are more aliases'],
  ['nesting', [`x: ${'['.repeat(20_000)}${']'.repeat(20_000)}`], ':3: there are more levels'],
  ['length', ['#'.repeat(MIB)], 'longer than the limit of 1 MiB'],
])('YAML is refused for %s', (_name, lines, message) => expect(read([...HEAD, ...lines])).rejects.toThrow(message));

test.each([
  [['op,duration_us', `sleep,${THOUSAND_YEARS_S}000000`], 2],
  [['op,time_us', `sleep,${101 * DAY_US}`], 2],
  [['op,signal,action,duration_us', `sigaction,INT,handler,${101 * DAY_US}`], 2],
  [['pid,op,time_us', `1,start,${101 * DAY_US}`], 2],
  [['op,duration_us', ...times(3, () => `sleep,${40 * DAY_US}`)], 4],
  [['pid,op,duration_us', ...times(3, (index) => `${index + 1},compute,${40 * DAY_US}`)], 4],
  [[`nanosleep({tv_sec=${THOUSAND_YEARS_S}, tv_nsec=0}, NULL) = 0`], 1],
  [[`1700000000.000000 syncfs(1) = 0 <${THOUSAND_YEARS_S}.000000>`], 1],
  [job(`sleep: ${THOUSAND_YEARS_S}s`), 7],
  [job('repeat: { times: 365000, steps: [{ sleep: 24h }] }'), 7],
])('a workload may not last for over 100 days: %#', (lines, line) =>
  expect(read(lines)).rejects.toThrow(new RegExp(`:${line}: .*the limit of 100 days of virtual time`)),
);

test('a workload that lasts for 99 days has an exact elapsed time', async () => {
  const { metrics } = await run(['op,duration_us', `sleep,${99 * DAY_US}.001`], { machine: 'ideal' });
  expect(metrics['run.elapsedUs']).toBe(99 * DAY_US + 0.001);
});

test('a timer may be set for later, but a run fails if it waits for that', async () => {
  const rows = ['pid,op,duration_us', `1,setitimer,${200 * DAY_US}`];
  expect((await run([...rows, '1,exit,'])).error).toBeUndefined();
  expect((await run([...rows, '1,pause,'])).error.message).toMatch(/within the limit of 100 days .* at line 3/);
});

test('options may not multiply a workload past the limits', async () => {
  const { error } = await run(['op,duration_us', `compute,${DAY_US}`], { cpuScale: 101 });
  expect(error.message).toContain('its CPU time is more than the limit');
  const crowd = await run(['pid,op', ...times(1001, (index) => `${index + 1},exit`)], { copies: 1000 });
  expect(crowd.error.message).toContain('more processes and threads than the limit');
  const list = times(400, (index) => index + 1).join();
  expect(kreplay(['run', 'reset-window', '--frames', list, '--copies', list]).stderr).toContain('more runs than');
});

test.each([
  [1_000_001, 0],
  [1, 1_000_000],
])('%i sessions with %i commands are refused before they are generated', { timeout: 3000 }, (sessions, ls) => {
  const users = `users: { ann: { sessions: ${sessions}, think: 1s, shell: sh, runs: { ls: ${ls} } } }`;
  return expect(read(['kreplay: workload', 'format: 1', 'commands: { sh: {}, ls: {} }', users])).rejects.toThrow(
    ':4: there are more processes and threads than the limit of 1,000,000',
  );
});
