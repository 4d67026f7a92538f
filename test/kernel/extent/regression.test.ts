// OpenBSD's regression cases for extent(9), where they lie beside the checkout.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withoutSleep } from '../../../src/kernel/common/sleep.ts';
import * as flags from '../../../src/kernel/extent/extent.ts';
import { Extent } from '../../../src/kernel/extent/extent.ts';
import { reference } from '../../support/files.ts';

const FLAGS = { ...flags };
const MESSAGES = { EAGAIN: 'Resource temporarily unavailable' };
const memory = { allocate: () => 1, free() {} };
const number = (text) => BigInt.asUintN(64, BigInt(text.replace(/L$/, '')));

function runCase(script) {
  const [[, name, start, end, flag], ...commands] = script.split('\n').map((line) => line.trim().split(/\s+/));
  const extent = withoutSleep(
    Extent.create({ name, start: number(start), end: number(end), flags: FLAGS[flag], memory }),
  );
  const shape = {};
  let output = `output for ${name}\n`;
  const report = (call) => {
    const result = withoutSleep(call);
    if (typeof result === 'bigint') output += `result: 0x${result.toString(16)}\n`;
    else if (result) output += `error: ${MESSAGES[result]}\n`;
  };
  for (const [command, a, b, c] of commands) {
    if (command === 'align') shape.alignment = number(a);
    else if (command === 'boundary') shape.boundary = number(a);
    else if (command === 'alloc_region') report(extent.allocRegion(number(a), number(b), FLAGS[c]));
    else if (command === 'free') report(extent.free(number(a), number(b)));
    else if (command === 'print') output += extent.print();
    else if (command === 'alloc_subregion') {
      report(extent.allocSubregion({ start: number(a), end: number(b) }, { size: number(c), ...shape }));
    } else expect(command).toMatch(/^(#|$)/);
  }
  return output;
}

test.runIf(reference('public/extent.tests'))('all 17 cases give the expected output', () => {
  const parts = (file, start) => readFileSync(reference(file), 'utf8').split(start).slice(1);
  const scripts = parts('public/extent.tests', /^(?=extent )/m);
  expect(scripts).toHaveLength(17);
  expect(scripts.map(runCase)).toEqual(parts('public/extent.expected', /^(?=output for )/m));
});
