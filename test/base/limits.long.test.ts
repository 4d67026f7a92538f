import { expect, test } from 'vitest';
import { fileWith, kreplay } from '../support/files.ts';
import { times } from '../support/kernel.ts';

test("a file that would fill Node's heap is refused before it does", () => {
  const path = fileWith(['op,id,size', ...times(1e6, (id) => `alloc,block-${id},1`)]);
  const { status, stderr } = kreplay(['inspect', path], { env: { NODE_OPTIONS: '--max-old-space-size=48' } });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/trace:\d+: .*=--max-old-space-size=96\n$/)]);
});
