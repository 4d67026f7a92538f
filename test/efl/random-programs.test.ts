import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../src/index.ts';
import { KNOWS_THE_FUTURE } from '../../src/kernel/common/policy.ts';
import { SCHEDULERS } from '../../src/kernel/sched/schedulers/index.ts';
import { PAGERS } from '../../src/kernel/vm/pagers/index.ts';
import { BIG_PAGES, randomProgram } from '../support/efl-random-programs.ts';
import { fileWith } from '../support/files.ts';
import { quickOrLong } from '../support/sizes.ts';
import { lacksGfortran, onMachine, runOnMachine, runThroughGfortran, widestLine } from './fortran/both-ways.ts';

const FIRST_SEED = Number(process.env.KREPLAY_SEED ?? 1);
const seeds = (count) => Array.from({ length: count }, (_, i) => FIRST_SEED + i);
/** A policy that knows the future needs a first run to learn it, which `efl run` does not make. */
const namesOf = (policies) => policies.filter(({ bound }) => bound !== KNOWS_THE_FUTURE).map(({ name }) => name);

describe('a random program', () => {
  test.skipIf(lacksGfortran).each([
    ['a test for equality in an implied do', 'do k = 1, 2 { k:i(2), n == k }', ' 1 F 2 F'],
    [
      'a sign mode that a later item of a loop sets',
      'do k = 1, n + 2 { k:i(2), k:"sp,i3" }, ".", k:i(2)',
      ' 1 +1+2 +2.+3',
    ],
  ])('may have %s', (_, items, line) => {
    const source = `procedure\ninteger k, n\nwrite(, ${items})\nend\n`;
    expect([onMachine(source), runThroughGfortran([source], '').stdout]).toEqual([`${line}\n`, `${line}\n`]);
  });

  test.skipIf(lacksGfortran).each(seeds(quickOrLong(4, 200)))(
    'prints the same on the machine and through gfortran, with seed %d',
    (seed) => {
      const { source, input } = randomProgram(seed);
      expect(runThroughGfortran([source], input)).toEqual({
        stdout: onMachine(source, { input }),
        status: 0,
        files: [],
      });
      expect(widestLine(source)).toBeLessThanOrEqual(132);
    },
  );

  test.each(seeds(quickOrLong(1, 5)))('prints the same under every pager and scheduler, with seed %d', (seed) => {
    const { source, input } = randomProgram(seed);
    const output = onMachine(source, { input });
    const [pagers, schedulers] = [PAGERS, SCHEDULERS].map(namesOf);
    const everyPair = pagers.flatMap((pager) => schedulers.map((scheduler) => ({ pager, scheduler })));
    const eachOnce = pagers.map((pager, i) => ({ pager, scheduler: schedulers[(i + seed) % schedulers.length] }));
    expect(pagers.length).toBeGreaterThanOrEqual(schedulers.length);
    for (const policies of quickOrLong(eachOnce, everyPair)) {
      // A hog competes for the CPU, except under fifo, where it would never give it up.
      const hogs = policies.scheduler === 'fifo' ? '0' : '1';
      const result = runOnMachine(source, { ...policies, input, hogs, frames: BIG_PAGES / 3, cpuScale: 1000 });
      expect(result.output, JSON.stringify(policies)).toBe(output);
      expect(result.counts.swapFaults, JSON.stringify(policies)).toBeGreaterThan(BIG_PAGES / 2);
    }
  });

  test.each(seeds(quickOrLong(1, 5)))(
    'prints the same as a workload under opt and srtf, with seed %d',
    async (seed) => {
      const { source, input } = randomProgram(seed);
      const path = fileWith([source], 'p.e');
      writeFileSync(path.replace(/e$/, 'in'), input);
      const { tables, metrics } = replay(await readWorkload(path), {
        pager: 'opt',
        scheduler: 'srtf',
        frames: BIG_PAGES / 3,
      });
      // A result keeps only the start of the output, and its length.
      const [{ text, bytes }] = tables.outputs;
      const output = onMachine(source, { input });
      expect([text, bytes]).toEqual([output.slice(0, 4096), output.length]);
      expect(metrics['vm.faults']).toBeGreaterThan(BIG_PAGES);
    },
  );
});
