import { describe, expect, test } from 'vitest';
import { MS, SECOND } from '../../../src/base/units.ts';
import { ROOT_CREDENTIALS } from '../../../src/kernel/common/credentials.ts';
import { DEFAULT_NFS_OPTIONS } from '../../../src/kernel/nfs/options.ts';
import { RpcCounts } from '../../../src/kernel/nfs/rpc/counts.ts';
import { RpcClient } from '../../../src/kernel/nfs/rpc/rpc-client.ts';
import { replyBytes, requestBytes } from '../../../src/kernel/nfs/rpc/sizes.ts';
import { CongestionWindow, RetransmitTimer } from '../../../src/kernel/nfs/rpc/timer.ts';
import { leaksOf, shutDown } from '../../../src/kernel/shutdown.ts';
import { Random } from '../../../src/machine/random.ts';
import { boot, times } from '../../support/kernel.ts';

const file = { inode: 2, generation: 1 };
const requestOf = (procedure, args) => ({ procedure, args, credentials: ROOT_CREDENTIALS });
const GETATTR = requestOf('getattr', { file });
const READ = requestOf('read', { file, offset: 0, bytes: 8192 });
const WRITE = requestOf('write', { file, data: [{ offset: 0, bytes: 8192, stamp: 1 }] });
const answer = ({ procedure }) => ({ attributes: {}, ...(procedure === 'read' && { bytes: 8192, data: [] }) });

/** A client, and a server that answers at once unless it is down. Each list of requests is made by one daemon. */
function exchange(options, lists, prepare = () => {}) {
  const { kernel, machine } = boot({}, true);
  const arrivals = [];
  const server = {
    isDown: false,
    isGone: false,
    crashes: 0,
    answer,
    receive(link, id, request) {
      arrivals.push({ id, seconds: machine.clock.nowNs / SECOND });
      const reply = this.answer(request);
      if (reply) link.reply(id, reply);
    },
  };
  const counts = new RpcCounts();
  const context = { counts, random: new Random(7) };
  const client = new RpcClient(kernel.net, server, { ...DEFAULT_NFS_OPTIONS, ...options }, context);
  const results = [];
  function* caller(requests) {
    for (const request of requests) results.push(yield* client.call(request));
    yield { channel: {}, reason: 'nothing', priority: 0, interruptible: false };
  }
  prepare(server, (ns, action) => machine.clock.after(ns, action));
  for (const requests of lists) kernel.startDaemon('caller', caller(requests));
  kernel.run();
  const seconds = machine.clock.nowNs / SECOND;
  const { isHung } = client;
  client.close();
  shutDown(kernel);
  expect(leaksOf(kernel)).toEqual([]);
  return { results, arrivals, counts, seconds, isHung, client, net: kernel.net.counts };
}

const downFor = (ns) => (server, after) => {
  Object.assign(server, { isDown: true, crashes: 1, isGone: ns === Infinity });
  if (ns < Infinity) after(ns, () => Object.assign(server, { isDown: false }));
};

test('messages have the lengths of their XDR', () => {
  // RFC 1094: a handle is 32 bytes, fattr 17 words, and a name its count and padded text. The headers are 60 and 28 bytes.
  expect(requestBytes(GETATTR)).toBe(60 + 32);
  expect(requestBytes(requestOf('lookup', { directory: file, name: 'stdio.h' }))).toBe(60 + 32 + 4 + 8);
  expect(requestBytes(WRITE)).toBe(60 + 32 + 12 + 4 + 8192);
  expect(replyBytes(answer(READ))).toBe(28 + 68 + 4 + 8192);
  expect(replyBytes('ENOENT')).toBe(28);
});

describe('the timer', () => {
  test('follows each kind of request apart, with two deviations for small ones and four for large', () => {
    const timer = new RetransmitTimer(SECOND);
    for (const procedure of ['getattr', 'read', 'remove']) timer.answered(procedure, 1 * MS);
    // One tick against a mean of 25 leaves a mean of 22 and a deviation of 6. A timeout comes one tick later.
    const ticks = ['getattr', 'read', 'lookup', 'remove'].map((each) => timer.timeoutNs(each) / (40 * MS));
    expect(ticks).toEqual([22 + 12 + 1, 22 + 24 + 1, 26, 26]);
  });

  test('doubles at each timeout up to a minute, and starts again at a reply, which it does not time', () => {
    const timer = new RetransmitTimer(SECOND);
    const waits = times(8, () => {
      timer.timedOut();
      return Math.floor(timer.timeoutNs('read') / SECOND);
    });
    expect(waits).toEqual([2, 4, 8, 16, 32, 60, 60, 60]);
    timer.answered('read', undefined);
    expect(timer.timeoutNs('read')).toBe(1040 * MS);
  });
});

test('the window halves down to one request, and grows only while it is full', () => {
  const window = new CongestionWindow();
  window.answered();
  expect(window.size).toBe(16);
  times(6, () => window.retransmitted());
  window.outstanding = 2;
  window.answered();
  expect(window.size).toBe(2);
  window.answered();
  expect(window.size).toBe(2.5);
});

describe('UDP', () => {
  test('carries 8 KiB in six fragments', () => {
    const { net } = exchange({}, [[READ, WRITE]]);
    expect([net.packetsOut, net.packetsIn, net.reassembled]).toEqual([1 + 6, 6 + 1, 1]);
  });

  test.each([
    [GETATTR, 2],
    [READ, 7],
    [WRITE, 7],
  ])('loses a call with any one of its packets', (request, packets) => {
    const { counts, results } = exchange({ loss: 0.05 }, [times(2000, () => request)]);
    expect(results).toEqual(times(2000, () => answer(request)));
    const expected = 2000 * (0.95 ** -packets - 1);
    expect(Math.abs(counts.of(request.procedure).retransmissions / expected - 1)).toBeLessThan(0.2);
  });

  test('holds calls back beyond the window', () => {
    const silent = (server, after) => {
      server.answer = () => undefined;
      after(500 * MS, () => Object.assign(server, { answer }));
    };
    const { arrivals, results } = exchange(
      {},
      times(20, () => [GETATTR]),
      silent,
    );
    expect(arrivals.filter(({ seconds }) => seconds < 1)).toHaveLength(16);
    expect(results).toHaveLength(20);
  });

  test('a hard mount asks at doubling intervals until the server is back', () => {
    const { results, arrivals } = exchange({}, [[GETATTR]], downFor(10 * SECOND));
    expect(results).toEqual([answer(GETATTR)]);
    expect(arrivals[0].seconds).toBeCloseTo(1 + 2 + 4 + 8 + 4 * 0.04, 1);
  });
});

describe('TCP', () => {
  test('sends lost segments again, and no request twice', () => {
    const lists = times(3, () => times(200, (index) => [READ, WRITE, GETATTR][index % 3]));
    const { counts, results, arrivals } = exchange({ transport: 'tcp', loss: 0.05 }, lists);
    expect(results.filter((result) => typeof result === 'object')).toHaveLength(600);
    expect(arrivals.map(({ id }) => id)).toEqual(times(600, (index) => index + 1));
    expect(counts.resentSegments).toBeGreaterThan(50);
  });

  test('connects again after a crash, and repeats the request that the server had taken', () => {
    const crashes = (server, after) => {
      server.answer = () => undefined;
      after(100 * MS, () => downFor(5 * SECOND)(Object.assign(server, { answer }), after));
    };
    const { counts, results, arrivals } = exchange({ transport: 'tcp' }, [[WRITE]], crashes);
    expect(results).toEqual([answer(WRITE)]);
    expect(arrivals.map(({ id }) => id)).toEqual([1, 1]);
    expect(counts.reconnections).toBe(1);
  });

  test('outlasts an outage in which the connection is given up', () => {
    expect(exchange({ transport: 'tcp' }, [[READ]], downFor(3600 * SECOND)).results).toEqual([answer(READ)]);
  });
});

describe.each(['udp', 'tcp'])('over %s', (transport) => {
  test('a soft mount fails after its retries', () => {
    const { results, seconds, counts } = exchange(
      { transport, mount: 'soft', retries: 2 },
      [[READ]],
      downFor(Infinity),
    );
    expect([results, counts.failedCalls]).toEqual([['ETIMEDOUT'], 1]);
    expect(seconds).toBeCloseTo(1 + 2 + 4 + 3 * 0.04, 1);
  });

  test('a hard mount hangs on a server that never returns, and lets the run end', () => {
    expect(exchange({ transport }, [[READ]], downFor(Infinity)).isHung).toBe(true);
  });

  test('a call is made again 15 seconds after TRYLATER', () => {
    const recovering = (server, after) => {
      server.answer = () => 'TRYLATER';
      after(20 * SECOND, () => Object.assign(server, { answer }));
    };
    const { results, arrivals } = exchange({ transport }, [[GETATTR]], recovering);
    expect(results).toEqual([answer(GETATTR)]);
    expect(arrivals.map(({ seconds }) => Math.round(seconds))).toEqual([0, 15, 30]);
  });
});
