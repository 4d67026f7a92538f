import { expect, test } from 'vitest';
import { Interrupts, Ipl } from '../../src/machine/interrupts.ts';

test('a raised level holds back lower interrupts until splx, which takes the highest first', () => {
  const interrupts = new Interrupts();
  const taken = [];
  const post = (name) => interrupts.post(Ipl[name], () => taken.push([name, interrupts.level]));
  const previous = interrupts.raise(Ipl.Disk);
  for (const name of ['SoftClock', 'Disk', 'Clock', 'Net']) post(name);
  expect(taken).toEqual([['Clock', Ipl.Clock]]);
  interrupts.splx(previous);
  expect(taken.slice(1)).toEqual([
    ['Disk', Ipl.Disk],
    ['Net', Ipl.Net],
    ['SoftClock', Ipl.SoftClock],
  ]);
  expect(interrupts.level).toBe(Ipl.None);
});

test('a soft interrupt that a handler posts runs after it', () => {
  const interrupts = new Interrupts();
  const taken = [];
  interrupts.post(Ipl.Clock, () => {
    interrupts.post(Ipl.SoftClock, () => taken.push('softclock'));
    taken.push('hardclock');
  });
  expect(taken).toEqual(['hardclock', 'softclock']);
});
