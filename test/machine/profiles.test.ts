import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { GIB, KIB, MIB, MS, SECOND } from '../../src/base/units.ts';
import { Machine } from '../../src/machine/machine.ts';
import { profileOf } from '../support/prices.ts';

const [vax, amd64, ideal] = ['vax', 'amd64', 'ideal'].map(profileOf);

test('every price is the one in the manual, and zero on ideal', () => {
  const manual = readFileSync(new URL('../../docs/machine.md', import.meta.url), 'utf8');
  const rows = [...manual.matchAll(/^\| `(\w+Ns)` +\|.*\| ([\d.]+ \S+) +\| ([\d.]+ \S+) +\| `?(\w+)`? +\|$/gm)];
  const toNs = ([amount, unit]) => amount * { ns: 1, µs: 1000, ms: MS }[unit];
  const column = (index) => Object.fromEntries(rows.map((row) => [row[1], toNs(row[index].split(' '))]));
  expect(vax.prices).toEqual(column(2));
  expect(amd64.prices).toEqual(column(3));
  expect(rows.map(([, name]) => amd64.sources[name].benchmark ?? 'assumed')).toEqual(rows.map((row) => row[4]));
  expect(ideal.prices).toEqual(Object.fromEntries(rows.map(([, name]) => [name, 0])));
});

test('the hardware is that of the manual', () => {
  const kibNsAt = (bitsPerSecond) => Math.round((8 * KIB * SECOND) / bitsPerSecond);
  expect(vax).toMatchObject({
    wordBytes: 4,
    pageSize: KIB,
    memoryBytes: 16 * MIB,
    maxMemoryBytes: GIB,
    maxUsers: 32,
    timerResolutionNs: 10 * MS,
    referenceNs: 1000,
    wireKibNs: kibNsAt(10e6),
    terminalByteNs: Math.round((10 * SECOND) / 9600),
    tlb: { entries: 128, tagged: false },
  });
  expect(amd64).toMatchObject({
    wordBytes: 8,
    pageSize: 4 * KIB,
    memoryBytes: GIB,
    maxMemoryBytes: 64 * GIB,
    maxUsers: 2048,
    timerResolutionNs: 1,
    referenceNs: 1,
    wireKibNs: kibNsAt(10e9),
    terminalByteNs: 0,
    tlb: { entries: 2048, tagged: true },
  });
  expect(ideal.wireKibNs).toBe(0);
});

describe('the time of a disk transfer', () => {
  const TURN_NS = (60 * SECOND) / 3600;
  const TRACK = 32 * KIB;
  const CYLINDER = 14 * TRACK;

  /** Queues the requests together at `startNs`, and gives the time from then at which each is done. */
  function finishTimes(profile, requests, startNs = 0) {
    const { disk, clock } = new Machine(profile);
    const doneNs = [];
    clock.spend(startNs);
    for (const [offset, bytes] of requests) disk.request(offset, bytes, () => doneNs.push(clock.nowNs - startNs));
    while (clock.skipToNextEvent());
    return doneNs;
  }
  /** The profile's times are whole nanoseconds, so a sum of them is a little off. */
  const about = (ns) => expect.closeTo(ns, -2);

  test('on flash is 80 µs and 500 ns a KiB, one request at a time, and on ideal is nothing', () => {
    const requests = [
      [0, 4 * KIB],
      [GIB, 64 * KIB],
    ];
    expect(finishTimes(amd64, requests)).toEqual([82_000, 82_000 + 112_000]);
    expect(finishTimes(ideal, requests)).toEqual([0, 0]);
  });

  test('on the same cylinder is the wait for the sector, and a turn for each track', () => {
    expect(finishTimes(vax, [[TRACK / 4, TRACK / 2]])).toEqual([about(TURN_NS / 4 + TURN_NS / 2)]);
    expect(finishTimes(vax, [[CYLINDER - TRACK / 4, 0]], TURN_NS / 2)).toEqual([about(TURN_NS / 4)]);
  });

  test('includes a command of 1 ms, during which the next sector goes by', () => {
    const requests = [
      [TRACK / 2, TRACK / 4],
      [(3 * TRACK) / 4, TRACK / 4],
    ];
    expect(finishTimes(vax, requests)).toEqual([about(0.75 * TURN_NS), about(2 * TURN_NS)]);
  });

  test.each([
    [1, 6],
    [250, 6 + 44 * Math.sqrt(249 / 998)],
    [999, 50],
    [1001, 6], // addresses beyond the last cylinder wrap round
  ])('to cylinder %i includes a seek of %f ms', (cylinder, seekMs) => {
    // The head settles just before sector zero comes round for the fourth time, or just after.
    const leadNs = MS + seekMs * MS;
    const timeWithMargin = (ns) => finishTimes(vax, [[cylinder * CYLINDER, 0]], Math.round(4 * TURN_NS - leadNs - ns));
    expect(timeWithMargin(1000)).toEqual([about(leadNs + 1000)]);
    expect(timeWithMargin(-1000)).toEqual([about(leadNs - 1000 + TURN_NS)]);
  });
});
