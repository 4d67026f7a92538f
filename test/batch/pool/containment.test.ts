import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { batchArgs, startBatch } from '../../support/batches.ts';
import { kreplay } from '../../support/files.ts';
import { childrenOf, stillAlive, until } from '../../support/processes.ts';
import { quickOrLong, withLongCases } from '../../support/sizes.ts';
import { allocatorThat, resultsIn, suiteWith } from '../../support/suites.ts';

const FS = "process.getBuiltinModule('node:fs')";
const fillHeap = (mib) => `globalThis.kept ??= Array.from({ length: ${mib} }, () => new Array(2 ** 17).fill(0.5))`;
const fillBuffer = (mib) => `globalThis.kept ??= Buffer.alloc(${mib} * 2 ** 20, 1)`;

/** Writes a suite with an allocator for each piece of code, which runs at each request, and then `bsd`. */
function suiteOfAllocators(codes, ...lines) {
  const files = Object.fromEntries(codes.map((code, index) => [`p${index}.js`, allocatorThat(code)]));
  const names = Object.keys(files).map((name) => `./${name}`);
  return suiteWith(['workloads: a.csv', `matrix: { allocator: [${names}, bsd] }`, ...lines], files);
}

/** Runs the suite on one worker, so that each run follows the one before it. */
function runInTurn(at, env = {}) {
  const ended = kreplay(batchArgs(at, 'out', '--workers', '1', '--json'), { env: { ...process.env, ...env } });
  return { ...ended, errors: JSON.parse(ended.stdout).runs.map(({ error }) => error?.message) };
}

const QUICK_FAULTS = [
  ['const all = []; for (;;) all.push(all.length)', /took more than 128 MiB of the host's memory/],
  ['process.exit(0)', /p1\.js:7: the run called process\.exit\(0\)/],
];
const SLOW_FAULTS = [
  ["throw new Error('no luck')", /p2\.js:7: no luck/],
  ['for (;;)', /stopped after 6 s/],
  ['Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)', /stopped after 6 s/],
  ['for (const all = []; ; ) all.push(new Array(1e5).fill(0.5))', /more than 128 MiB/],
  ['for (const all = []; all.length < 2000; ) all.push(new Uint8Array(1e6).fill(1))', /more than 128 MiB/],
  ['process.abort()', /ended with SIGABRT/],
  ["process.kill(process.pid, 'SIGSEGV')", /ended with SIGSEGV/],
  ["process.kill(process.pid, 'SIGKILL')", /ended with SIGKILL/],
  ["Promise.reject(new Error('too late'))", /p10\.js:7: an error was not caught: too late/],
  ['(function deeper() { deeper(); })()', /call stack/],
];

test('a run that exhausts memory, exits, hangs or crashes fails alone with its cause, and is not stored', () => {
  const faults = withLongCases(QUICK_FAULTS, SLOW_FAULTS);
  const codes = faults.map(([code]) => code);
  const at = suiteOfAllocators(codes, 'hostMemory: 128M', `timeout: ${quickOrLong('1min', '6s')}`);
  const { status, stderr, errors } = runInTurn(at);
  expect(errors).toEqual([...faults.map(([, cause]) => expect.stringMatching(cause)), undefined]);
  expect(status).toBe(1);
  expect(stderr).not.toMatch(/FATAL|0x[0-9a-f]{5}|\n\s+at /);
  expect(readFileSync(at('out', 'index.html'), 'utf8')).toContain('the run called process.exit(0)');
  expect(readdirSync(at('out', 'runs'))).toHaveLength(1);
});

test('run refuses a module that would end the command as it loads', () => {
  const at = suiteWith([], { 'exits.js': `process.exit(0);\n${allocatorThat('')}` });
  const { status, stderr } = kreplay(['run', at('a.csv'), '--allocator', at('exits.js')]);
  expect([status, stderr]).toEqual([2, expect.stringContaining('loading it ended the process with status 0')]);
});

test.each(withLongCases(['SIGKILL'], ['SIGTERM']))('no worker outlives a batch that gets %s', async (signal) => {
  const at = suiteOfAllocators([`${FS}.writeFileSync(process.env.MARK, ''); for (;;)`]);
  const batch = startBatch(batchArgs(at, 'out', '--workers', '2'), { MARK: at('looping') });
  await until(() => existsSync(at('looping')));
  const children = childrenOf(batch.pid);
  expect(children.length).toBeGreaterThanOrEqual(2);
  batch.kill(signal);
  await expect.poll(() => stillAlive(children), { timeout: 30_000 }).toEqual([]);
});

const longTest = test.runIf(quickOrLong(false, true));

longTest('an array that grows for ever fails its run under the default limit too', () => {
  const { status, errors } = runInTurn(suiteOfAllocators([QUICK_FAULTS[0][0]]));
  // Node 20 aborts when the array reaches its largest size, and Node 24 throws.
  expect([status, errors]).toEqual([1, [expect.stringMatching(/filled the heap|Invalid array length/), undefined]]);
});

longTest.each([
  ['--max-old-space-size=8000', '128M', expect.stringMatching(/more than 128 MiB/)],
  ['--max-old-space-size=128 --max-semi-space-size=8', '1G', undefined],
])('under NODE_OPTIONS=%s, a run that keeps 300 MiB is held to %s', (NODE_OPTIONS, limit, error) => {
  const at = suiteOfAllocators([fillHeap(300), fillBuffer(300)], `hostMemory: ${limit}`);
  expect(runInTurn(at, { NODE_OPTIONS }).errors).toEqual([error, error, undefined]);
});

longTest('no run fails for the memory or the timers that an earlier run has left', () => {
  const leaks = [1, 2, 3].map((index) => fillBuffer(120).replace('kept', `kept${index}`));
  const at = suiteOfAllocators([...leaks, 'setTimeout(() => { for (;;); }, 300)', '', ''], 'hostMemory: 256M');
  expect(runInTurn(at)).toMatchObject({ status: 0, errors: Array(7).fill(undefined) });
});

longTest('a run whose process is killed from outside is made again', async () => {
  const mark = 'process.env.MARK';
  const at = suiteOfAllocators([`if (!${FS}.existsSync(${mark})) { ${FS}.writeFileSync(${mark}, ''); for (;;); }`]);
  const batch = startBatch(batchArgs(at, 'out', '--workers', '1'), { MARK: at('looping') });
  await until(() => existsSync(at('looping')));
  for (const pid of childrenOf(batch.pid)) process.kill(pid, 'SIGKILL');
  expect((await once(batch, 'exit'))[0]).toBe(0);
  expect(resultsIn(at('out')).runs.map(({ metrics }) => metrics['alloc.requests'])).toEqual([3, 3]);
});

longTest('all that a policy prints goes to standard error', () => {
  const { stderr, errors } = runInTurn(suiteOfAllocators(["process.stdout.write('out\\n'); console.log('log')"]));
  expect(errors).toEqual([undefined, undefined]);
  expect([stderr.match(/^out$/gm).length, stderr.match(/^log$/gm).length]).toEqual([3, 3]);
});

longTest.each([
  ["throw new Error('not here')", /not here/],
  ['process.exit(0)', /process\.exit\(0\)/],
  ['for (;;);', /stopped after/],
])('a policy that does %s only while it is timed costs the timings, and not the batch', (fault, cause) => {
  // The run makes three requests, and the timing repeats them.
  const code = `globalThis.requests = (globalThis.requests ?? 0) + 1; if (globalThis.requests > 3) ${fault}`;
  const at = suiteOfAllocators([code], 'hostTiming: true', 'timeout: 3s');
  expect(runInTurn(at)).toMatchObject({ status: 0, errors: [undefined, undefined] });
  const [warning] = resultsIn(at('out')).runs[0].warnings;
  expect(warning).toContain('not timed on the host');
  expect(warning).toMatch(cause);
});
