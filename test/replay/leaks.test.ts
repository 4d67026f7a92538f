import { expect, test } from 'vitest';
import { replayWithHooks } from '../../src/replay/replay.ts';
import { kreplay, read } from '../support/files.ts';
import { folderOf } from '../support/policies.ts';
import { allocatorThat, TRACE } from '../support/suites.ts';

/** Takes one frame and leaves it out of the arena's count, so that nothing accounts for it. */
const loseFrame = (arena) => {
  arena.map(arena.pages - 1, 1);
  arena.heldPages--;
};

test('a leak under built-in policies fails the run, and is blamed on kreplay', async () => {
  const createPolicy = (kind, policy, host) => {
    if (kind === 'allocator') loseFrame(host);
    return policy.create(host);
  };
  const { error, metrics } = replayWithHooks(await read(TRACE), {}, { createPolicy });
  expect([error.leaks, metrics]).toEqual([['frames: 1'], {}]);
  expect(error.message).toMatch(/still held frames: 1\. This is a fault of kreplay, not of the workload$/);
});

test('a leak under a plugin names it, fails only its own run, and gives status 1', () => {
  const cwd = folderOf({ 'a.csv': TRACE, 'mine.ts': allocatorThat(`if (size === 100) (${loseFrame})(arena)`) });
  const { status, stdout, stderr } = kreplay(['run', 'a.csv', '--allocator', 'bsd,./mine.ts', '--json'], { cwd });
  expect([status, JSON.parse(stdout).runs.map(({ error }) => error?.leaks)]).toEqual([1, [undefined, ['frames: 1']]]);
  expect(stderr).toMatch(/error: a\.csv: the kernel leaked: .* a fault of \.\/mine\.ts or of kreplay, not of/);
});
