import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/replay/replay.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { type CodedColumn, ColumnCoder, MAX_ROWS, valueAt } from '../../../src/workloads/trace/columns.ts';
import { EventCursor } from '../../../src/workloads/trace/event-lists.ts';
import { BATCH_EVENTS, Kind } from '../../../src/workloads/trace/events.ts';
import { Notes } from '../../../src/workloads/trace/notes.ts';
import { childrenOf, indexOfThread, parentsFirst } from '../../../src/workloads/trace/threads.ts';
import { TraceBuilder } from '../../../src/workloads/trace/trace-builder.ts';
import type { Trace } from '../../../src/workloads/trace/workload.ts';

const coder = new ColumnCoder();
const bytesOf = ({ cells, table }: CodedColumn) => cells.byteLength + (table?.byteLength ?? 0);
const valuesOf = (column: CodedColumn, length: number) => Array.from({ length }, (_, row) => valueAt(column, row));

function built(write: (trace: TraceBuilder) => void): Trace {
  const trace = new TraceBuilder(new Notes(), true);
  trace.notes.beginFile('built');
  write(trace);
  return trace.finish();
}

function eventsOf({ threads, events }: Trace, thread: number): number[] {
  const list: number[] = [];
  for (const cursor = new EventCursor(threads.events, thread, events); !cursor.over; cursor.advance())
    list.push(cursor.event);
  return list;
}

test('a coded column gives back its values', () => {
  const nearEdge = fc
    .tuple(fc.constantFrom(2, 2 ** 8, 2 ** 16, 2 ** 32, 2 ** 52), fc.integer({ min: -2, max: 2 }))
    .map(([edge, step]) => edge + step);
  fc.assert(
    fc.property(fc.array(nearEdge, { size: 'large' }), (values) => {
      expect(valuesOf(coder.code(Float64Array.from(values)), values.length)).toEqual(values);
    }),
  );
});

test.each([
  // Different values, the distance between them, and the bytes of the cells and the table.
  [256, 1, MAX_ROWS],
  [256, 2, MAX_ROWS + 256 * 2],
  [257, 2, 2 * MAX_ROWS],
  [256, 1000, MAX_ROWS + 256 * 4],
  [257, 1000, 2 * MAX_ROWS + 257 * 4],
  [16_383, 1000, 2 * MAX_ROWS + 16_383 * 4],
  [20_000, 1000, 4 * MAX_ROWS],
  [20_000, 2 ** 32, 2 * MAX_ROWS + 20_000 * 8],
  [MAX_ROWS, 2 ** 32, 8 * MAX_ROWS],
])('a column of %i values that are %i apart takes %i bytes', (different, apart, bytes) => {
  const values = Array.from({ length: MAX_ROWS }, (_, row) => apart * (row % different));
  const column = coder.code(Float64Array.from(values));
  expect(bytesOf(column)).toBe(bytes);
  expect(valuesOf(column, MAX_ROWS)).toEqual(values);
});

test('a thread has its own events in order, however far apart they are', () => {
  const length = fc.oneof(fc.integer({ min: 1, max: 3 }), fc.constantFrom(126, 127, 128, 16_382, 16_383, 16_384));
  const turn = fc.record({ id: fc.integer({ min: 1, max: 4 }), length });
  fc.assert(
    fc.property(fc.array(turn, { minLength: 1 }), (turns) => {
      const owners = turns.flatMap(({ id, length }) => new Array(length).fill(id));
      const trace = built((builder) => {
        for (const id of owners) {
          builder.switchTo(id);
          builder.pass(Kind.Compute, 1);
        }
      });
      for (const id of new Set(owners))
        expect(eventsOf(trace, indexOfThread(trace.threads, id)).join()).toBe(
          [...owners.keys()].filter((event) => owners[event] === id).join(),
        );
    }),
    { numRuns: 30 },
  );
});

test.each([0, 3])('a stream of %i events has them all in its one thread', (count) => {
  const trace = built((builder) => {
    for (let left = count; left > 0; left--) builder.pass(Kind.Compute, 1);
  });
  expect(eventsOf(trace, 0)).toEqual([...new Array(count).keys()]);
});

test.each([0, BATCH_EVENTS])('to follow an event with %i others between is to wait for its label', (between) => {
  const [followed, labelled] = [true, false].map((follows) => {
    const trace = built((builder) => {
      builder.switchTo(1);
      builder.pass(Kind.Sleep, 3e9);
      const label = builder.label();
      builder.switchTo(2);
      for (let left = between; left > 0; left--) builder.pass(Kind.Compute, 0);
      if (follows) builder.follow(0);
      else builder.after(label);
      builder.pass(Kind.Sleep, 4e9);
    });
    return { name: 'built', format: 'csv', origin: 'synthetic', warnings: [], trace } as const;
  });
  expect(replay(followed, { machine: 'ideal' }).metrics['run.elapsedUs']).toBe(3e6 + 4e6);
  expect([...workloadCsv(followed)].join('')).toBe([...workloadCsv(labelled)].join(''));
});

test('threads keep their ids, and their children in the order of creation', () => {
  const id = fc.tuple(fc.nat(3), fc.nat(200)).map(([high, low]) => high * 2 ** 32 + low);
  const family = fc.uniqueArray(fc.tuple(id, fc.nat()), { selector: ([id]) => id, minLength: 2, size: 'large' });
  fc.assert(
    fc.property(family, (members) => {
      const ids = members.map(([id]) => id);
      const parents = members.map(([, choice], at) => ids[choice % at]);
      const { threads } = built((builder) => {
        for (let at = 1; at < ids.length; at++) {
          builder.switchTo(parents[at]);
          builder.call({ op: 'fork', child: ids[at] });
        }
      });
      const idsOf = (indexes: number[]) => indexes.map((index) => threads.ids[index]);
      for (const id of ids)
        expect(idsOf(childrenOf(threads, indexOfThread(threads, id)))).toEqual(
          ids.filter((_, at) => parents[at] === id),
        );
      const order = idsOf(parentsFirst(threads));
      expect(order.toSorted()).toEqual(ids.toSorted());
      expect(ids.every((id, at) => order.indexOf(parents[at]) < order.indexOf(id))).toBe(true);
    }),
  );
});
