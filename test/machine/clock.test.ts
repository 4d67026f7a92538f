import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Clock } from '../../src/machine/clock.ts';

test('events run in order of time, and ties in the order they were added', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(20), { maxLength: 200, size: 'max' }), (delays) => {
      const clock = new Clock();
      const ran = [];
      for (const [index, delay] of delays.entries()) clock.after(delay, () => ran.push([clock.nowNs, index]));
      while (clock.skipToNextEvent());
      expect(ran).toEqual(delays.map((delay, index) => [delay, index]).sort((a, b) => a[0] - b[0]));
    }),
  );
});

test('one long advance has the same outcome as many short ones', () => {
  const ticksWith = (steps, stepNs) => {
    const clock = new Clock();
    const ticks = [];
    const tick = () => {
      ticks.push(clock.nowNs);
      clock.after(7, tick);
    };
    clock.after(7, tick);
    for (let step = 0; step < steps; step++) clock.advance(stepNs);
    return [clock.nowNs, ticks];
  };
  expect(ticksWith(1, 30)).toEqual([30, [7, 14, 21, 28]]);
  expect(ticksWith(30, 1)).toEqual([30, [7, 14, 21, 28]]);
});

test('spent time holds events back, and an event that spends time delays the work it interrupts', () => {
  const clock = new Clock();
  const ran = [];
  clock.after(5, () => {
    ran.push(clock.nowNs);
    clock.spend(3);
  });
  clock.spend(8);
  expect(ran).toEqual([]);
  clock.advance(10);
  expect([ran, clock.nowNs]).toEqual([[8], 8 + 3 + 10]);
});
