import { afterEach, describe, expect, test, vi } from 'vitest';
import { O_RDONLY, O_RDWR } from '../../../src/kernel/descriptor/file.ts';
import { NfsNode } from '../../../src/kernel/nfs/client/node.ts';
import { NfsdPool } from '../../../src/kernel/nfs/server/daemons.ts';
import { Leases } from '../../../src/kernel/nfs/server/leases.ts';
import { times } from '../../support/kernel.ts';
import { shareFiles } from '../../support/nfs-sharing.ts';
import { each, script, sleep, sys } from '../../support/script.ts';
import { quickOrLong } from '../../support/sizes.ts';

const MACHINES = [{ machine: 'vax' }, { machine: 'amd64', cpus: 4, memoryBytes: 16 * 2 ** 20 }, { machine: 'ideal' }];
const CRASHES = 'crashes=30:uptime=60s';
const TROUBLES = ['loss=0', 'loss=10%', CRASHES, `loss=5%:${CRASHES}`];
const CASES = ['udp', 'tcp'].flatMap((transport) => TROUBLES.map((trouble) => `transport=${transport}:${trouble}`));
const SEEDS = quickOrLong(3, 60);

/** The seeds go round the machines, and give each client one process or two. */
const runs = (count, settings, first = 1) =>
  times(count, (index) => {
    const seed = first + index;
    return shareFiles({ seed, ...MACHINES[seed % 3], processes: 1 + (seed % 2), ...settings });
  });

const total = (all, count) => all.reduce((sum, run) => sum + count(run), 0);
const staleReads = (all, promise) => total(all, ({ history }) => history.staleReads(promise).length);

function expectTrouble(all, options) {
  expect(total(all, ({ site }) => site.server.crashes) > 0).toBe(options.includes(CRASHES));
  expect(total(all, ({ site }) => site.counts.lostPackets) > 0).toBe(options.includes('%'));
}

describe.each(CASES.map((options, index) => [options, 1 + 100 * index]))('with %s', (options, first) => {
  test('a reader sees whatever was closed before its open', () => {
    const all = runs(SEEDS, { options }, first);
    expect(all.map(({ history }) => history.staleReads('close-to-open'))).toEqual(times(SEEDS, () => []));
    expectTrouble(all, options);
  });

  // An append that is sent again after a crash may be done twice, as in 4.4BSD.
  test('under leases no read is stale, of data or of names', () => {
    const all = runs(
      SEEDS,
      { options: `leases=on:${options}`, names: true, appends: !options.includes(CRASHES) },
      first,
    );
    expect(all.map(({ history }) => history.staleReads('coherent'))).toEqual(times(SEEDS, () => []));
    expect(total(all, ({ site }) => site.judge.staleReads)).toBe(0);
    expect(total(all, ({ site }) => site.server.counts.evictions)).toBeGreaterThan(0);
    expectTrouble(all, options);
  });
});

test('close-to-open holds on a machine on which no time passes', () => {
  const all = times(SEEDS, (seed) => shareFiles({ seed, options: 'leases=off', machine: 'ideal', pace: 0 }));
  expect(staleReads(all, 'close-to-open')).toBe(0);
});

test.each([
  ['one daemon on each side', 'daemons=1:biods=0:loss=2%', 1],
  ['leases that end during the calls', 'term=20ms:loss=2%', 0.1],
  ['a server that is back at once', 'crashes=200:uptime=2s:downtime=1ms', 0.1],
  ['no pauses', 'loss=2%', 0],
])('both promises hold with %s', (_, options, pace) => {
  expect(staleReads(runs(SEEDS, { options, pace }), 'close-to-open')).toBe(0);
  expect(staleReads(runs(SEEDS, { options: `leases=on:${options}`, pace, names: true }), 'coherent')).toBe(0);
});

test('close-to-open holds between a client with leases and one without', () => {
  const all = runs(SEEDS, { options: ['leases=on', 'leases=off'].map((each) => `${each}:loss=2%:${CRASHES}`) });
  expect(staleReads(all, 'close-to-open')).toBe(0);
});

test("each mount has the server's options for it", () => {
  script(function* () {
    const mounts = { '/trusted': '', '/nobody': 'root=nobody', '/ro': 'export=ro' };
    for (const [path, options] of Object.entries(mounts))
      yield* each(sys.mkdir({ path }), sys.mount({ path, what: 'nfs', newPath: 'shared', options }));
    yield sys.mkdir({ path: '/trusted/private', mode: 0o755 });
    const made = yield* each(...Object.keys(mounts).map((path) => sys.mkdir({ path: `${path}/private${path}` })));
    expect(made).toEqual([0, 'EACCES', 'EROFS']);
  });
});

function* writeAll(calls) {
  const open = yield* calls.open('f', O_RDWR);
  yield* calls.write(open, 0, 24);
  yield* calls.close(open);
}

const readAfter = (seconds) =>
  function* (calls) {
    yield sleep(seconds * 1000);
    const open = yield* calls.open('f', O_RDONLY);
    yield* calls.read(open, 0, 24);
    yield* calls.close(open);
  };

// A block is six packets, so at this loss it takes 64 tries on average, and only 8 fit in the skew and the slack.
test.each([
  ['5s', true],
  ['3600s', false],
])(
  'when half of the packets are lost and the write slack is %s, writes are late and reads stale: %s',
  (slack, isLate) => {
    const all = runs(3, { options: `leases=on:loss=50%:slack=${slack}`, programs: [writeAll, readAfter(45)] });
    expect(total(all, ({ site }) => site.server.counts.lateWrites) > 0).toBe(isLate);
    expect(staleReads(all, 'coherent') > 0).toBe(isLate);
  },
);

test('a delayed write is sent again every second, so at 10% loss it is not late', () => {
  const all = runs(quickOrLong(30, 200), { options: 'leases=on:loss=10%', programs: [writeAll] });
  expect(total(all, ({ site }) => site.server.counts.lateWrites)).toBe(0);
});

test('a truncation that waits for a recovering server does not lose the delayed writes before it', () => {
  function* writeAndTruncate(calls, { server }) {
    const open = yield* calls.open('f', O_RDWR);
    yield* calls.write(open, 0, 24);
    server.crashAt(0);
    yield sleep(11_000);
    yield* calls.truncate(open, 0);
    yield* calls.close(open);
  }
  // Both ask again every 15 seconds, and the recovery ends at 78: the reader gets in at 80, and the truncation at 86.
  const run = shareFiles({ seed: 1, options: 'leases=on', programs: [writeAndTruncate, readAfter(20)] });
  expect(run.history.reads[0].values).toEqual(times(24, () => 1));
  expect(staleReads([run], 'coherent')).toBe(0);
});

describe('the oracle finds stale reads', () => {
  const { resume } = NfsdPool.prototype;
  afterEach(() => vi.restoreAllMocks());

  /** Tries seeds in turn until one has a stale read. */
  const findsOne = (settings, promise) =>
    times(200, (index) => index + 1).some((seed) => staleReads(runs(1, settings, seed), promise) > 0);

  test('without leases, and so does the judge whose count is reported', () => {
    const all = runs(6, { options: 'leases=off' });
    expect(staleReads(all, 'coherent')).toBeGreaterThan(0);
    expect(total(all, ({ site }) => site.judge.staleReads)).toBeGreaterThan(0);
  });

  test.each([
    ['off', 1],
    ['on', 0],
  ])('of a name that another client has replaced, with leases %s: %d', (leases, count) => {
    const everySecond = (call, firstMs) =>
      function* (calls) {
        for (const ms of [firstMs, 1000]) {
          yield sleep(ms);
          yield* calls[call]('m');
        }
      };
    const programs = [everySecond('publish', 1), everySecond('stat', 500)];
    expect(staleReads(runs(1, { options: `leases=${leases}`, programs }), 'coherent')).toBe(count);
  });

  test('if a client trusts its attributes at an open', () => {
    vi.spyOn(NfsNode.prototype, 'expireAttributes').mockImplementation(() => {});
    expect(findsOne({ options: 'leases=off' }, 'close-to-open')).toBe(true);
  });

  test('if the server evicts nobody', () => {
    vi.spyOn(Leases.prototype, 'evictOthers').mockReturnValue(false);
    expect(findsOne({ options: 'leases=on' }, 'coherent')).toBe(true);
  });

  test('if the server does not wait for the leases after a crash', () => {
    vi.spyOn(NfsdPool.prototype, 'resume').mockImplementation(function () {
      this.recoversAtNs = 0;
      resume.call(this);
    });
    expect(findsOne({ options: `leases=on:${CRASHES}:downtime=1s` }, 'coherent')).toBe(true);
  });
});
