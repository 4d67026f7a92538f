import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Diagnostics } from '../../src/workloads/trace/diagnostics.ts';
import { TraceBuilder } from '../../src/workloads/trace/trace-builder.ts';
import { fileWith, kreplay } from '../support/files.ts';
import { times } from '../support/kernel.ts';

test("a file that would fill Node's heap is refused before it does", () => {
  const path = fileWith(['op,id,size', ...times(1e6, (id) => `alloc,block-${id},1`)]);
  const { status, stderr } = kreplay(['inspect', path], { env: { NODE_OPTIONS: '--max-old-space-size=48' } });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/trace:\d+: .*=--max-old-space-size=96\n$/)]);
});

test('there may be a million processes, and no more', () => {
  const trace = new TraceBuilder(new Diagnostics(), true);
  trace.diagnostics.beginFile('trace');
  for (let pid = 1; pid <= 1e6; pid++) trace.switchToThread(pid);
  expect(() => trace.switchToThread(1e6 + 1)).toThrow('more processes and threads than the limit of 1,000,000');
});

test('a packed file with too many references is refused without being read into memory', () => {
  const member = gzipSync(times(2 ** 20, (index) => `${((index * index) % 9973) % 10}\n`).join(''));
  const { status, stderr } = kreplay(['inspect', fileWith(Buffer.concat(times(480, () => member)))]);
  // The reader's own refusal would name a line.
  expect([status, stderr]).toEqual([2, expect.stringMatching(/trace: there are more references than the limit/)]);
}, 120_000);
