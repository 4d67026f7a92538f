import { expect, test } from 'vitest';
import { example } from '../support/policies.ts';
import { searchForFailure } from '../support/verify.ts';

const CLASS = 'const sizeClass = this.classOf(size);';

test('a fault that needs ten live blocks is shrunk to ten requests', async () => {
  const text = example(
    'allocator',
    [CLASS, `${CLASS} this.live = (this.live ?? 0) + 1; if (this.live === 10) return 0;`],
    ['const bytes = this.blockBytes(address);', '$& this.live--;'],
  );
  const { workload } = (await searchForFailure('allocator', text)).counterexample;
  expect(workload.lines.filter((line) => line.startsWith('alloc,'))).toHaveLength(10);
  expect([workload.events, workload.shrunkFrom > 10]).toEqual([10, true]);
});
