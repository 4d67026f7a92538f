import { expect, test } from 'vitest';
import { StaleReadJudge } from '../../../src/kernel/nfs/rpc/stale-reads.ts';
import { Random } from '../../../src/machine/random.ts';

const file = { inode: 5, generation: 1 };
const rangesOf = (stamps, start, end) =>
  stamps.flatMap((stamp, offset) => (stamp > 0 && offset >= start && offset < end ? { offset, bytes: 1, stamp } : []));

test('a read is stale if any byte is older than in a plain array of stamps', () => {
  const random = new Random(3);
  const judge = new StaleReadJudge();
  const versions = [new Array(40).fill(0)];
  let expected = 0;
  for (let round = 0; round < 2000; round++) {
    const [offset, bytes] = [random.below(30), 1 + random.below(10)];
    const latest = [...versions.at(-1)];
    if (random.below(10) === 0) {
      judge.truncating(file, offset)();
      latest.fill(0, offset);
    } else {
      const stamp = judge.nextStamp();
      judge.wrote(file, { offset, bytes, stamp });
      latest.fill(stamp, offset, offset + bytes);
    }
    versions.push(latest);
    const seen = versions.at(-1 - random.below(Math.min(3, versions.length)));
    const start = random.below(30);
    judge.endRead(file, judge.beginRead(file, start, 10), start, 10, rangesOf(seen, start, start + 10));
    if (rangesOf(latest, start, start + 10).some(({ offset: at, stamp }) => seen[at] < stamp)) expected++;
  }
  expect(expected).toBeGreaterThan(200);
  expect(judge.staleReads).toBe(expected);
});

test('a write or a truncation during a read does not make it stale', () => {
  const judge = new StaleReadJudge();
  const first = { offset: 0, bytes: 10, stamp: judge.nextStamp() };
  judge.wrote(file, first);
  const began = judge.beginRead(file, 0, 10);
  judge.wrote(file, { ...first, stamp: judge.nextStamp() });
  judge.endRead(file, began, 0, 10, [first]);
  judge.truncating(file, 0);
  judge.endRead(file, began, 0, 10, []);
  expect([judge.reads, judge.staleReads]).toEqual([2, 0]);
});

test('writes and truncations that overlap in time may take effect in either order', () => {
  const judge = new StaleReadJudge();
  const begin = () => ({ offset: 0, bytes: 10, stamp: judge.nextStamp() });
  const staleAfterReading = (data) => {
    judge.endRead(file, judge.beginRead(file, 0, 10), 0, 10, data);
    return judge.staleReads;
  };
  const [first, second] = [begin(), begin()];
  for (const range of [first, second]) judge.wrote(file, range);
  expect([staleAfterReading([first]), staleAfterReading([second])]).toEqual([0, 0]);
  const truncated = judge.truncating(file, 0);
  const third = begin();
  truncated();
  judge.wrote(file, third);
  expect([staleAfterReading([]), staleAfterReading([third])]).toEqual([0, 0]);
  judge.wrote(file, begin());
  expect([staleAfterReading([]), staleAfterReading([third])]).toEqual([1, 2]);
});
