// An allocator is charged for its code alike, whether it is built in or a user's, and however kreplay was compiled.
import { spawnSync } from 'node:child_process';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test, vi } from 'vitest';
import { timeAllocators } from '../../../src/batch/time-allocators.ts';
import { bits, loadPolicy, readWorkload, replay } from '../../../src/index.ts';
import { ALLOCATORS } from '../../../src/kernel/malloc/allocators/index.ts';
import { codeCounter } from '../../../src/machine/code-counter.ts';
import { loadPlugin } from '../../../src/replay/plugins/loader.ts';
import { fileWith, kreplay, newFolder, read } from '../../support/files.ts';
import { onMachine } from '../../support/prices.ts';

const NAMES = ALLOCATORS.map(({ name }) => name);

/** Blocks of many sizes, of which some grow and most are freed. */
const TRACE = fileWith([
  'op,id,size',
  ...Array.from({ length: 600 }, (_, id) => [
    `alloc,${id},${1 + ((id * id * 37) % (id % 10 ? 700 : 40_000))}`,
    ...(id % 7 === 0 ? [`realloc,${id},${id * 3 + 1}`] : []),
    ...(id >= 40 && id % 5 ? [`free,${id - 40},`] : []),
  ]).flat(),
]);
const workload = await readWorkload(TRACE);
const metricsUnder = (allocator) => replay(workload, { allocator }).metrics;

/** A copy of kreplay's source in which the helpers come from `kreplay`, as they do for a user. */
const copy = newFolder();
for (const folder of ['base', 'machine', 'kernel/common', 'kernel/malloc'])
  cpSync(join('src', folder), join(copy, folder), { recursive: true });
writeFileSync(
  join(copy, 'machine/counted-bits.ts'),
  `import { bits } from 'kreplay'; export const { ${Object.keys(bits)} } = bits;`,
);
symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
const registry = join(copy, 'kernel/malloc/allocators/index.ts');

test.each(NAMES)("the source of %s has the same figures as a user's module", async (name) => {
  const path = join(copy, `${name}.ts`);
  writeFileSync(path, `import { ALLOCATORS } from '${registry}'; export default ALLOCATORS[${NAMES.indexOf(name)}];`);
  const builtIn = metricsUnder(name);
  expect(builtIn['alloc.meanOperations']).toBeGreaterThan(3);
  expect(metricsUnder(await loadPolicy(path))).toEqual(builtIn);
});

test('the command, the API and the tests count alike', () => {
  const expected = NAMES.map(metricsUnder);
  const command = kreplay(['run', TRACE, '--allocator', NAMES.join(), '--json', '--out', newFolder()]);
  expect(JSON.parse(command.stdout).runs.map(({ metrics }) => metrics)).toEqual(expected);
  const program = `import { readWorkload, replay } from './dist/index.js';
    const workload = await readWorkload(${JSON.stringify(TRACE)});
    console.log(JSON.stringify(${JSON.stringify(NAMES)}.map((allocator) => replay(workload, { allocator }).metrics)));`;
  const api = spawnSync(process.execPath, ['--input-type=module', '--eval', program], { encoding: 'utf8' });
  expect(JSON.parse(api.stdout)).toEqual(expected);
});

test('allocators that were compiled without the counting refuse to load', () => {
  const entryPoints = [resolve('src/replay/axes.ts')];
  const [{ text }] = buildSync({ entryPoints, bundle: true, write: false, logLevel: 'silent' }).outputFiles;
  expect(new Function(text)).toThrow('compiled without the counting');
});

/** An allocator that hands out whole pages. Each of `work` is the body of a function, which may use `arena`. */
const moduleWith = ({ create = '', allocate = '', uncharged = '' }) =>
  loadPolicy(
    fileWith(
      `import { bits } from 'kreplay';
      export default { create(arena) { ${create}; return {
        headerBytes: 0, structureBytes: 0, powersOfTwoUpTo: 0,
        allocate(size) { ${allocate}; return arena.allocatePages(1) },
        free(address) { arena.freePages(address, 1) },
        blockBytes() { ${uncharged}; return arena.pageSize },
        forEachFreeBlock() { ${uncharged} },
      } } }`,
      'mine.ts',
    ),
  );

async function totalsOf(work) {
  const calls = await read(['op,id,size', 'alloc,a,8', 'free,a,']);
  const { metrics } = replay(calls, { allocator: await moduleWith(work) });
  return ['Operations', 'Branches', 'Mispredictions'].map((name) => 2 * metrics[`alloc.mean${name}`]);
}

test("the arena's own code, create, blockBytes and forEachFreeBlock count for nothing", async () => {
  const busy = 'for (let turn = 0; turn < 5; turn++) arena.pageOf(bits.pow2(turn))';
  expect(await totalsOf({ create: busy, uncharged: busy })).toEqual([0, 0, 0]);
  expect(await totalsOf({ allocate: busy })).toEqual([6 + 5 * (1 + 2 + 1), 6, 5]);
});

test.each([
  ['bits.floorLog2(size)', 1],
  ['bits.lowestBit(size)', 1],
  ['bits.pow2(size)', 1],
  ['bits.roundDown(size, 4)', 1],
  ['bits.roundUp(size, 4)', 2],
  ['bits.ceilLog2(size)', 3],
  ['arena.pagesFor(size)', 2],
  ['arena.pageOf(size)', 2],
  ['arena.addressOf(size)', 2],
  ['arena.store(arena.allocatePages(1), size)', 0],
])('%s counts as %i operations', async (allocate, operations) =>
  expect(await totalsOf({ allocate })).toEqual([operations, 0, 0]),
);

test('each count has its price, and the clock carries the fractions', async () => {
  const calls = await read(['op,id,size', ...Array(100).fill('alloc,a,8\nfree,a,')]);
  const allocator = await moduleWith({ allocate: 'if (size + 1 > 0);' });
  const prices = { operationNs: 1 / 8, branchNs: 1 / 16, mispredictNs: 1 / 2 };
  const { metrics } = onMachine({ prices }, (machine) => replay(calls, { ...machine, allocator }));
  // The one branch is always true, so it is missed until the history is all true.
  const totalNs = 200 / 8 + 100 / 16 + 9 / 2;
  expect(metrics['alloc.meanCostNs']).toBe(totalNs / 200);
  expect(metrics['run.elapsedUs']).toBe(Math.floor(totalNs) / 1000);
  expect(metrics['alloc.maxCostNs']).toBe(1);
});

test('an error names its own line, even within an expression that has been given counting', async () => {
  const allocator = await moduleWith({
    allocate: 'size = (size > 1 && size > 2 ? size + 1 : 0) +\n size.no.such +\n size * 2',
  });
  const calls = await read(['op,id,size', 'alloc,a,8']);
  expect(() => replay(calls, { allocator })).toThrow(`${allocator}:5: Cannot read properties of undefined`);
});

test.each([
  ['(size.no || size).such()', '(... || size).such is not a function'],
  ['for (const each of size + 1);', '(size + 1) is not iterable'],
])('the error of %s quotes none of the counting', async (allocate, message) => {
  const [calls, allocator] = [await read(['op,id,size', 'alloc,a,8']), await moduleWith({ allocate })];
  expect(() => replay(calls, { allocator })).toThrow(`${allocator}:4: ${message}`);
});

test('no allocator counts its branches while it is timed on the host', async () => {
  const runs = ['tlsf', await moduleWith({ allocate: 'if (size > 0);' })].map((allocator) => ({ allocator }));
  const calls = await read(['op,id,size', 'alloc,a,8', 'free,a,']);
  const branch = vi.spyOn(codeCounter, 'branch');
  expect(timeAllocators(calls, runs, { rounds: 6, roundMs: 0 })).toMatchObject(
    Array(2).fill({ calls: 2, failures: 0 }),
  );
  expect(branch).not.toHaveBeenCalled();
  replay(calls, runs[1]);
  expect(branch).toHaveBeenCalled();
});

test('a run is the same after one that an allocator broke off, and after any other', async () => {
  const allocator = await moduleWith({ allocate: 'if (size % 3 > 1) size++' });
  const broken = await moduleWith({ allocate: 'if (size % 3 > 0) throw new Error("broken")' });
  const first = [allocator, 'tlsf'].map(metricsUnder);
  expect(() => metricsUnder(broken)).toThrow('broken');
  expect(['tlsf', allocator].map(metricsUnder)).toEqual(first.toReversed());
});

test('the trial of a module gives it the real bits', async () => {
  const source = `import { bits } from 'kreplay'; if (bits.pow2(4) !== 16) process.exit(1); export default { create() {} }`;
  const path = fileWith(source, 'mine.ts');
  await expect(loadPlugin(path, path, { tryFirst: true })).resolves.toMatchObject({ path });
});

test("a pager's module runs as it was written", async () => {
  const source = `export default { create(_, __, all = []) { return {
    admit(frame) { if (frame >= 0) all.push(frame) }, remove() {}, evict: () => all.shift() } } }`;
  const pager = await loadPolicy(fileWith(source, 'mine.ts'));
  const references = await read(['1', '2', '3', '1'], { format: 'pages' });
  const sites = codeCounter.reserveSites(0);
  expect(replay(references, { pager, frames: 2 }).metrics['vm.faults']).toBe(4);
  expect(codeCounter.reserveSites(0)).toBe(sites);
});
