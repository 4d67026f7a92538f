import { expect, test } from 'vitest';
import { Recording } from '../../src/workloads/causes/recording.ts';
import { Turns } from '../../src/workloads/causes/turns.ts';

test('a change waits for the last look of every task, however many have ended since', () => {
  const recording = new Recording();
  const [changer, steady] = [recording.addTask(), recording.addTask()];
  const rowOf = (task = recording.addTask()) => recording.addRow(task, 0, Number.NaN);
  const first = rowOf(changer);
  const pairs = Array.from({ length: 100 }, () => [rowOf(steady), rowOf()]);
  const second = rowOf(changer);

  const turns = new Turns();
  turns.change(first);
  for (const row of pairs.flat()) turns.look(row);
  turns.change(second);

  const brief = pairs.map(([, row]) => row);
  expect(second.needs.map(({ id }) => id)).toEqual([pairs[99][0], ...brief].map(({ id }) => id));
  expect(pairs.flat().filter(({ needs }) => needs.length > 0)).toEqual([pairs[0][0], ...brief]);
});
