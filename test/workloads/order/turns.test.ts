import { expect, test, vi } from 'vitest';
import { Recording } from '../../../src/workloads/order/recording.ts';
import { Turns } from '../../../src/workloads/order/turns.ts';
import { read } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { START } from '../../support/strace.ts';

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

test('a thread that has ended keeps no looks, though its process goes on', async () => {
  const { look } = Turns.prototype;
  let mostHolders = 0;
  const spy = vi.spyOn(Turns.prototype, 'look').mockImplementation(function (this: Turns, point) {
    look.call(this, point);
    mostHolders = Math.max(mostHolders, point.table.tasks.filter(({ looks }) => looks).length);
  });
  const threads = times(20, (at) => [
    `1 clone(child_stack=0x7f, flags=CLONE_VM|CLONE_FS|CLONE_FILES|CLONE_SIGHAND|CLONE_THREAD) = ${at + 2}`,
    `${at + 2} access("/srv/page", R_OK) = 0`,
    `${at + 2} exit(0) = ?`,
  ]);
  await read([...START, '1 access("/srv", R_OK) = 0', ...threads.flat(), '1 exit_group(0) = ?']);
  spy.mockRestore();
  // The first thread, and the one other that is alive.
  expect(mostHolders).toBe(2);
});
