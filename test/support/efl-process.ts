import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { compile } from '../../src/efl/compile.ts';
import { loadProgram } from '../../src/efl/process/load.ts';
import { startProgram } from '../../src/efl/process/start.ts';
import { Kernel } from '../../src/kernel/kernel.ts';
import { Namespace } from '../../src/kernel/proc/process.ts';
import { leaksOf, shutDown } from '../../src/kernel/shutdown.ts';
import { Machine } from '../../src/machine/machine.ts';
import { planRun } from '../../src/replay/plan.ts';
import { fixture } from './files.ts';

const load = (file, text) => loadProgram(compile({ file, bytes: Buffer.from(text) }, () => expect.unreachable()));

export const eflFixture = (name) => readFileSync(fixture(`efl/${name}`), 'utf8');

/** Runs a program on a fresh kernel, which must not leak. `programs` has the texts that exec can find, by file. */
export function runProgram(text, { input = '', programs = {}, maxSteps, onLongRun, ...options } = {}) {
  const plan = planRun(options);
  const kernel = new Kernel(new Machine(plan.profile), plan.kernel);
  const pieces = [input].flat().map((piece) => Buffer.from(piece));
  let output = '';
  const job = startProgram(kernel, load('p.e', text), {
    namespace: new Namespace(),
    command: 'p',
    maxSteps,
    onLongRun,
    findProgram: (file) => programs[file] && load(file, programs[file]),
    streams: {
      read: () => pieces.shift() ?? Buffer.alloc(0),
      write(_, bytes) {
        output += Buffer.from(bytes).toString('latin1');
      },
    },
  });
  kernel.run();
  const { status, isOver, fault } = job;
  const lines = output.split('\n').slice(0, -1);
  const result = {
    lines: lines.map((line) => line.trim().replace(/ +/g, ' ')),
    status,
    isOver,
    fault: fault?.message,
    elapsedNs: kernel.machine.clock.nowNs,
    counts: { ...kernel.counts, ...kernel.vm.counts },
    usage: job.first.usage,
  };
  shutDown(kernel);
  expect(leaksOf(kernel)).toEqual([]);
  return result;
}
