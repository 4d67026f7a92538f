import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/replay/replay.ts';
import { Diagnostics } from '../../../src/workloads/trace/diagnostics.ts';
import { BATCH_EVENTS } from '../../../src/workloads/trace/events.ts';
import { parentsFirst } from '../../../src/workloads/trace/threads.ts';
import { TraceBuilder } from '../../../src/workloads/trace/trace-builder.ts';
import type { Trace } from '../../../src/workloads/trace/workload.ts';
import { sampleCount } from '../../support/sizes.ts';

function built(write: (trace: TraceBuilder) => void): Trace {
  const trace = new TraceBuilder(new Diagnostics(), true);
  trace.diagnostics.beginFile('built');
  write(trace);
  return trace.finish();
}

function eventsOf({ threads, eventCount }: Trace, thread: number): number[] {
  const list: number[] = [];
  for (let event = threads.list[thread].firstEvent; event < eventCount; event = threads.nextEvent?.[event] ?? event + 1)
    list.push(event);
  return list;
}

test('a column gives back values on either side of the limit of each type', () => {
  const nearEdge = fc
    .tuple(fc.constantFrom(2, 2 ** 8, 2 ** 16, 2 ** 32, 2 ** 52), fc.integer({ min: -2, max: 2 }))
    .map(([edge, step]) => edge + step);
  fc.assert(
    fc.property(fc.array(nearEdge, { minLength: 1, maxLength: 4 }), (sizes) => {
      const [{ size }] = built((builder) => {
        for (const [key, bytes] of sizes.entries()) builder.blocks.alloc(key, bytes, 0);
      }).batches;
      expect([...size.subarray(0, sizes.length)]).toEqual(sizes);
    }),
  );
});

test('a thread has its own events in order, however far apart they are', () => {
  const length = fc.oneof(fc.integer({ min: 1, max: 3 }), fc.constantFrom(BATCH_EVENTS - 1, BATCH_EVENTS));
  const turn = fc.record({ id: fc.integer({ min: 1, max: 4 }), length });
  fc.assert(
    fc.property(fc.array(turn, { minLength: 1 }), (turns) => {
      const owners = turns.flatMap(({ id, length }) => new Array(length).fill(id));
      const trace = built((builder) => {
        for (const id of owners) {
          builder.switchToThread(id);
          builder.addCompute(1);
        }
      });
      for (const id of new Set(owners))
        expect(eventsOf(trace, trace.threads.indexById.get(id)).join()).toBe(
          [...owners.keys()].filter((event) => owners[event] === id).join(),
        );
    }),
    { numRuns: sampleCount(30) },
  );
});

test.each([0, 3])('a stream of %i events has them all in its one thread', (count) => {
  const trace = built((builder) => {
    for (let left = count; left > 0; left--) builder.addCompute(1);
  });
  expect(eventsOf(trace, 0)).toEqual([...new Array(count).keys()]);
});

test.each([0, BATCH_EVENTS])('a thread waits for a labelled event with %i others between', (between) => {
  const trace = built((builder) => {
    builder.switchToThread(1);
    builder.addSleep(3e9);
    const label = builder.newLabel();
    builder.switchToThread(2);
    for (let left = between; left > 0; left--) builder.addCompute(0);
    builder.addWait(label);
    builder.addSleep(4e9);
  });
  const workload = { name: 'built', format: 'csv', origin: 'synthetic', warnings: [], trace } as const;
  expect(replay(workload, { machine: 'ideal' }).metrics['run.elapsedUs']).toBe(3e6 + 4e6);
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
          builder.switchToThread(parents[at]);
          builder.addCall({ op: 'fork', child: ids[at] });
        }
      });
      const idsOf = (indexes: number[]) => indexes.map((index) => threads.list[index].id);
      for (const id of ids)
        expect(idsOf(threads.list[threads.indexById.get(id)].children)).toEqual(
          ids.filter((_, at) => parents[at] === id),
        );
      const order = idsOf(parentsFirst(threads));
      expect(order.toSorted()).toEqual(ids.toSorted());
      expect(ids.every((id, at) => order.indexOf(parents[at]) < order.indexOf(id))).toBe(true);
    }),
  );
});
