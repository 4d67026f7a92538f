import { describe, expect, test } from 'vitest';
import { builtInNames } from '../../src/replay/axes.ts';
import { verifiedAxis } from '../../src/verify/axes.ts';
import { csvLinesOf, generateCases, shrink } from '../../src/verify/cases.ts';
import { runTrial } from '../../src/verify/trial.ts';
import { fileWith } from '../support/files.ts';
import { example, lineOf } from '../support/policies.ts';
import { quickOrLong, sampleCount } from '../support/sizes.ts';
import { LIMIT_NS, searchForFailure } from '../support/verify.ts';

/** Shrinking ends where no single event can go. For a fault that depends on the order of evictions, that may not be the least. */
const FEW = 10;

const POP = 'if (block !== 0) this.heads.set(sizeClass, this.arena.load(block));';
const PUSH = 'else this.push(this.classOf(bytes), address);';
const TAKE = 'const pages = this.arena.pagesFor(Math.max(size, 1));';
const CLASS = 'const sizeClass = this.classOf(size);';
const RESIZE = 'return size <= bytes && size > bytes - step ? address : 0;';
const PICK = 'pick: () => queue.shift()';
const ENQUEUE = 'queue.splice(';
const EVICT = 'else return frame;';
/** Makes the example a daemon pager, with this sweep. */
const daemon = (sweep) => ['evict() {', `deactivate() {}, inactive: () => 0, sweep() { ${sweep} }, unused() {`];

/** What is wrong, the edit, the rule that it breaks, the most events, and whether the edited line is to blame. */
const FAULTS = {
  allocator: [
    ['leaves a block on its list', [POP, ''], 'overlap', 1],
    ['loses what is freed', [PUSH, ''], 'leak', 2],
    [
      'frees a block twice',
      [PUSH, 'else for (const _ of [1, 2]) this.push(this.classOf(bytes), address);'],
      'overlap',
      2,
    ],
    ['rounds down', ['Math.ceil(size / this', 'Math.floor(size / this'], 'size', 1],
    ['is misaligned', ['return block;', 'return block + 1;'], 'alignment', 1],
    ['points outside its pages', ['return block;', 'return block + 2 ** 20;'], 'address', 1],
    [
      'writes in a live block',
      [POP, `${POP} if (this.last) this.arena.store(this.last, 1); this.last = size && block;`],
      'corruption',
      2,
      true,
    ],
    [
      'gives back a page in use',
      [POP, `${POP} if (this.last) this.arena.freePages(this.last, 1); this.last = block;`],
      'corruption',
      2,
      true,
    ],
    ['resizes to more than the block holds', [RESIZE, 'return address;'], 'size', 2],
    [
      'moves a block without its data',
      [RESIZE, 'const to = this.allocate(size); if (to) this.free(address); return to;'],
      'corruption',
      2,
    ],
    [
      'frees a block that it does not resize',
      [RESIZE, 'if (bytes < 512) this.free(address); return 0;'],
      'corruption',
      2,
    ],
    ['refuses large requests', [TAKE, `${TAKE} if (pages > 2) return 0;`], 'refusal', 1],
    ['throws', [PUSH, "else throw new Error('no luck');"], 'exception', 2, true],
    ['loses a frame', [CLASS, `${CLASS} this.arena.map(this.arena.pages - 1, 1); this.arena.heldPages--;`], 'leak', 1],
  ],
  scheduler: [
    ['forgets a job that wakes', [ENQUEUE, `if (_why !== 'woken') ${ENQUEUE}`], 'forgotten', 1],
    ['leaves a job on its queue', [PICK, 'pick: () => queue[0]'], 'twice', 1],
    ['returns a task for a job', [PICK, 'pick: () => queue.shift()?.task'], 'job', 1],
    ['copies its task', ['({ task, servedNs', '({ task: { ...task }, servedNs'], 'job', 1],
    ['gives empty turns', ['sliceNs: () => quantumNs', 'sliceNs: () => 0'], 'slice', 1],
    [
      'ignores the seed',
      [PICK, 'pick: () => (Math.random() < 0.5 ? queue.shift() : queue.pop())'],
      'determinism',
      1,
      true,
    ],
    [
      'remembers other runs',
      ['sliceNs: () => quantumNs', 'sliceNs: () => (globalThis.ns = (globalThis.ns ?? 1e7) + 1)'],
      'determinism',
      1,
    ],
  ],
  // With one frame, a second page causes an eviction.
  pager: [
    ['keeps a frame that was removed', ['remove(frame) {\n      credits.delete(frame);', 'remove() {'], 'victim', FEW],
    ['evicts a frame that it never had', [EVICT, 'else return frame + 100;'], 'victim', 2],
    ['returns no frame', [EVICT, 'else return;'], 'lost', 2],
    ['peeks at the future', ['evict() {', 'evict() { host.future();'], 'bound', 2, true],
    ['frees dirty pages', daemon('for (const [frame] of credits) host.free(frame);'), 'corruption', FEW, true],
    ['frees nothing', daemon(''), 'lost', 2],
  ],
};

/** Each search starts a child process, so the quick run tries one fault of each kind of policy. */
const QUICK_FAULTS = ['throws', 'forgets a job that wakes', 'returns no frame'];

describe.each(Object.keys(FAULTS))('%s', (kind) => {
  const faults = quickOrLong(
    FAULTS[kind].filter(([name]) => QUICK_FAULTS.includes(name)),
    FAULTS[kind],
  );
  test.each(faults)('one that %s is caught and shrunk', async (_, edit, rule, mostEvents, isOnLine) => {
    const text = example(kind, edit);
    const { failure, workload } = (await searchForFailure(kind, text)).counterexample;
    expect(failure).toMatchObject({ rule });
    expect(workload.events).toBeLessThanOrEqual(mostEvents);
    if (isOnLine) expect(failure.place).toMatch(new RegExp(`/mine\\.ts:${lineOf(text, edit[1])}$`));
  });

  test('the example passes', async () => {
    const count = sampleCount(40);
    expect(await searchForFailure(kind, example(kind), count)).toEqual({ passed: count });
  });

  const cases = [
    ...generateCases(verifiedAxis(kind).generateCase, Number(process.env.KREPLAY_SEED ?? 1988), quickOrLong(2, 16)),
  ];
  test.each(builtInNames(kind))('%s passes', async (name) => {
    const findings = [];
    for (const each of cases)
      findings.push(
        await runTrial({
          kind,
          source: fileWith(csvLinesOf(each)),
          options: { ...each.options, [kind]: name },
          limitNs: LIMIT_NS,
        }),
      );
    expect(findings.filter(({ failure }) => failure)).toEqual([]);
    expect(findings).toContainEqual({});
  });
});

test('shrinking keeps just the items that are needed, wherever they are', async () => {
  const items = Array.from({ length: 300 }, (_, index) => index);
  for (const needed of [[0], [299], [0, 1, 150, 298], [7, 8, 9]])
    expect(await shrink(items, async (fewer) => needed.every((item) => fewer.includes(item)))).toEqual(needed);
});
