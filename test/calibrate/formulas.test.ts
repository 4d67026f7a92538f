// The emulated kernel stands in for the host: it runs what a benchmark runs, and the formula must give its price back.
import { describe, expect, test } from 'vitest';
import { KIB } from '../../src/base/units.ts';
import { estimatePrices, warningsFor } from '../../src/calibrate/estimates.ts';
import { FORMULAS, withPrices } from '../../src/calibrate/formulas.ts';
import { SIG } from '../../src/kernel/common/signals.ts';
import { times } from '../support/kernel.ts';
import { chargesFor, profileOf } from '../support/prices.ts';
import { each, HANDLER, store, sys } from '../support/script.ts';

const PAGE = 4 * KIB;
/** No sum of a few of these is another, so a price that is taken out too often or too seldom shows. */
const PRICES = {
  ...{ referenceNs: 0, zeroKibNs: 13, copyKibNs: 47, lookupNs: 61, syscallNs: 211, faultNs: 907, switchNs: 1709 },
  ...{ signalNs: 2311, packetNs: 3001, forkNs: 40_004, execNs: 70_001, exitNs: 90_007 },
};
const nsOf = (setUp, measured) =>
  Object.entries(chargesFor(setUp, measured)).reduce((sum, [name, count]) => sum + count * PRICES[name], 0);
const BASIC = {
  pageKib: 4,
  clearKib: 13,
  copyKib: 47,
  name: 61,
  simpleCall: 211,
  pipeAlone: 500,
  pipeTurn: 500 + 1709,
};
const priceFrom = (name, figures) => withPrices(new Map(Object.entries({ ...BASIC, ...figures })))(name);

describe('a formula leaves out what the kernel charges apart', () => {
  const firstTouch = () => nsOf([], [store(0)]);
  const fork = (...calls) => sys.fork({ child: 200, body: () => each(...calls) });
  const life = (...calls) => nsOf([], [fork(...calls, sys.exit()), sys.wait({ child: 200 })]);

  test('for a fault', () => expect(priceFrom('faultNs', { firstTouch: firstTouch() })).toBe(PRICES.faultNs));

  test('for a signal', () => {
    const signal = SIG.USR1;
    const caughtSignal = nsOf([sys.sigaction({ signal, action: HANDLER })], [sys.kill({ target: 100, signal })]);
    expect(priceFrom('signalNs', { caughtSignal })).toBe(PRICES.signalNs);
  });

  test('for fork', () => {
    const forkCall = nsOf([store(0), store(PAGE)], [fork(), store(0), store(PAGE)]);
    expect(priceFrom('forkNs', { forkCall, parentFaults: 2, firstTouch: firstTouch() })).toBe(PRICES.forkNs);
  });

  test('for exit and exec', () => {
    // Most faults of a real child map pages of its program, and clear none.
    const [faultsNs, figures] = [5 * PRICES.faultNs, { firstTouch: firstTouch(), childFaults: 5, execFaults: 5 }];
    const [forkCall, forkToWait] = [nsOf([], [fork()]), life() + faultsNs];
    const exec = life(sys.exec({ path: '/empty' })) - life() + faultsNs;
    expect(priceFrom('exitNs', { ...figures, forkCall, forkToWait })).toBe(PRICES.exitNs);
    expect(priceFrom('execNs', { ...figures, exec })).toBe(PRICES.execNs);
  });

  test('for a packet, of which a datagram is two', () =>
    expect(priceFrom('packetNs', { datagram: 2 * (PRICES.syscallNs + PRICES.packetNs) })).toBe(PRICES.packetNs));

  test("for an arena's pages, which are taken and freed, and whose entries are set twice", () => {
    const figures = { takeAndFreePage: 2 * 31, entryTwice: 2 * 43, entryTwiceAndDrop: 43 + 89 };
    const prices = ['arenaCallNs', 'mapPageNs', 'unmapPageNs'].map((name) => priceFrom(name, figures));
    expect(prices).toEqual([31, 43, 89]);
  });

  test('for a misprediction, which half of the random branches are', () =>
    expect(priceFrom('mispredictNs', { steadyBranch: 2, randomBranch: 5 })).toBe(6));
});

test('each price of amd64 that calibrate can measure names that benchmark, and the others are assumed', () => {
  for (const [name, { kind, benchmark }] of Object.entries(profileOf('amd64').sources))
    expect([name, kind, benchmark]).toEqual([name, FORMULAS[name] ? 'measured' : 'assumed', FORMULAS[name]?.benchmark]);
});

describe('the estimate of a price', () => {
  const roundsOf = (figure, values, skipped = []) =>
    values.map((value) => ({ figures: new Map([[figure, value]]), skipped: new Map(skipped) }));
  const priceOf = (name, rounds) => estimatePrices(rounds).find((price) => price.name === name);

  test('is the median to two figures, which a few slow rounds do not move', () => {
    const rounds = roundsOf('simpleCall', [...times(18, (round) => 160 + round), 900, 5000, 70_000]);
    // Of 21 values, the 6th and the 16th enclose the median with 97% confidence.
    expect(priceOf('syscallNs', rounds)).toEqual({
      name: 'syscallNs',
      ns: 170,
      low: 170,
      high: 180,
      benchmark: 'syscall',
    });
  });

  test('has a fraction only if the price may', () => {
    expect(priceOf('readNs', roundsOf('read', Array(6).fill(0.0684))).ns).toBe(0.068);
    expect(priceOf('zeroKibNs', roundsOf('clearKib', Array(6).fill(7.4))).ns).toBe(7);
  });

  test('is not made from too few rounds, from noise, or without what must be taken out', () => {
    const skipped = [['syscall', 'open failed']];
    expect(priceOf('syscallNs', roundsOf('simpleCall', Array(5).fill(100), skipped)).reason).toBe('open failed');
    expect(priceOf('readNs', roundsOf('read', Array(6).fill(-0.01))).reason).toBe('it was lost in the noise');
    expect(priceOf('signalNs', roundsOf('caughtSignal', Array(6).fill(2000))).reason).toMatch(/is missing/);
  });

  test('comes with a warning if it is unsteady, or the host is busy', () => {
    const warningsAt = (values, load) => warningsFor([priceOf('syscallNs', roundsOf('simpleCall', values))], load);
    const steady = [90, 100, 100, 100, 100, 110];
    expect(warningsAt(steady, 0.1)).toEqual([]);
    expect(warningsAt(steady, 0.9)).toEqual([expect.stringMatching(/the host is busy/)]);
    expect(warningsAt([...steady, 130], 0.1)).toEqual([expect.stringMatching(/too noisy.* 20%: syscallNs;/)]);
  });
});
