// The time from request to reply and its parts, on the ideal machine, where they can be calculated.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { SCHEDULERS } from '../../../src/kernel/sched/schedulers/index.ts';
import { ORIGIN, Segments, Spans } from '../../../src/replay/meters/requests/segments.ts';
import { REQUEST_PARTS, totalOfRequest } from '../../../src/results/requests.ts';
import { read } from '../../support/files.ts';
import {
  accept,
  close,
  compute,
  connect,
  listen,
  pingPong,
  program,
  receive,
  repeat,
  send,
  sleep,
  workloadOf,
} from '../../support/servers.ts';
import { sampleCount } from '../../support/sizes.ts';

async function runOf(threads, options = {}) {
  const run = replay(await workloadOf(...threads), { machine: 'ideal', scheduler: 'fifo', ...options });
  expect(run.error).toBeUndefined();
  return run;
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const rowOf = ({ tables }, group = 'all') => tables.requestTimes.find((row) => row.group === group);
/** Gives the milliseconds in each part that has any. */
const partsOf = (row) =>
  Object.fromEntries(REQUEST_PARTS.filter((part) => row[part]).map((part) => [part, row[part] / 1000]));
/** Gives the count of requests, and the median and the longest time in milliseconds. */
const figuresOf = ({ metrics }) => [
  metrics['net.requests'],
  metrics['net.medianRequestUs'] / 1000,
  metrics['net.maxRequestUs'] / 1000,
];
const serve = (...steps) => program('server', 0, listen(), accept(), ...steps);
const ask = (...steps) => program('client', 1, connect(), ...steps);

test('requests of 1 to 200 ms have the percentiles of those numbers', async () => {
  const run = await runOf(pingPong(200, (n) => 200 - n));
  const figures = { requests: 200, meanUs: 100_500, medianUs: 100_000, p99Us: 198_000, maxUs: 200_000 };
  expect(run.metrics).toMatchObject({
    'net.connections': 1,
    'net.meanRequestUs': 100_500,
    'net.p99RequestUs': 198_000,
  });
  expect(run.tables.connections).toEqual([{ id: '2/1', client: 'client', server: 'server', ...figures }]);
  expect(run.tables.services).toEqual([{ client: 'client', server: 'server', connections: 1, ...figures }]);
  expect(run.tables.requestTimes.map((row) => [row.group, row.requests, partsOf(row)])).toEqual([
    ['all', 200, { serverOwnUs: 100.5 }],
    ['median', 21, { serverOwnUs: 100 }],
    ['p99', 1, { serverOwnUs: 198 }],
    ['tail', 2, { serverOwnUs: 199.5 }],
  ]);
});

test('99 requests have no 99th percentile and no tail, and 100 have both', async () => {
  const [few, enough] = [await runOf(pingPong(99, () => 1)), await runOf(pingPong(100, () => 1))];
  const has = (run) =>
    [run.metrics['net.p99RequestUs'], run.tables.connections[0].p99Us, rowOf(run, 'tail')].map(Boolean);
  expect([has(few), has(enough)]).toEqual([
    [false, false, false],
    [true, true, true],
  ]);
});

test.each([
  ['a connection that only carries bytes one way', [serve(receive(4)), ask(send(3))]],
  ['a greeting alone', [serve(send(4)), ask(receive(3))]],
  ['a reply that nobody reads', [serve(receive(4), send(4)), ask(send(3), sleep(5))]],
  [
    'a socket pair',
    [
      [{ op: 'socketpair' }, { op: 'fork', child: 2 }, send(3), receive(3)],
      [receive(4), send(4)],
    ],
  ],
])('%s gives no figures', async (_, threads) => {
  const { metrics, tables, series } = await runOf(threads);
  expect(
    Object.keys({ ...metrics, ...tables, ...series.latencies }).filter((name) =>
      /^net\.|^services|^connections|^request/.test(name),
    ),
  ).toEqual([]);
});

test('a request in two writes and a reply in three are timed from the first byte to the last', async () => {
  const run = await runOf([
    serve(receive(4, 20), send(4), compute(2), send(4), sleep(4), send(4)),
    ask(send(3), sleep(1), send(3), receive(3, 30)),
  ]);
  expect(figuresOf(run)).toEqual([1, 7, 7]);
  expect(partsOf(rowOf(run))).toEqual({ serverBlockedUs: 1, serverOwnUs: 2, serverAsleepUs: 4 });
});

test('a reply longer than the buffer is one reply', async () => {
  const run = await runOf([serve(receive(4), compute(3), send(4, 100_000)), ask(send(3), receive(3, 100_000))]);
  expect(figuresOf(run)).toEqual([1, 3, 3]);
});

test("a server's greeting is no reply, and the client's answer to it is a request", async () => {
  const run = await runOf([
    serve(compute(50), send(4), receive(4), compute(3), send(4)),
    ask(receive(3), compute(20), send(3), receive(3)),
  ]);
  expect(figuresOf(run)).toEqual([1, 3, 3]);
});

test('pipelined requests are timed each from its own write, unless the server reads them together', async () => {
  // The client writes at 1, 2 and 3 ms, and the replies come at 11, 21 and 31 ms.
  const client = ask(send(3), sleep(1), send(3), sleep(1), send(3), receive(3, 30));
  const oneByOne = serve(repeat(3, () => [receive(4), compute(10), send(4)]));
  expect(figuresOf(await runOf([oneByOne, client], { cpus: 2 }))).toEqual([3, 19, 28]);
  const together = serve(
    receive(4, 30),
    repeat(3, () => [compute(10), send(4)]),
  );
  expect(figuresOf(await runOf([together, client], { cpus: 2 }))).toEqual([1, 32, 32]);
});

test('the waits of the server and of the client are put down to whoever had the CPU', async () => {
  // The client writes at 3 ms. gzip has the CPU until 13 ms, the server until 16 ms, and sort until 23 ms.
  const run = await runOf([
    serve(receive(4), compute(3), send(4)),
    ask(sleep(1), compute(1), send(3), receive(3)),
    program('gzip', 2.5, compute(10)),
    program('sort', 14, compute(7)),
  ]);
  expect(figuresOf(run)).toEqual([1, 20, 20]);
  expect(partsOf(rowOf(run))).toEqual({ serverQueuedUs: 10, serverOwnUs: 3, clientQueuedUs: 7 });
  expect(rowOf(run)).toMatchObject({
    aheadOfServer: [{ command: 'gzip', us: 10_000 }],
    aheadOfClient: [{ command: 'sort', us: 7000 }],
  });
});

test('a client that computes after its write keeps the server waiting, and then the reply', async () => {
  const threads = [serve(receive(4), compute(3), send(4)), ask(sleep(1), send(3), compute(5), receive(3))];
  expect(rowOf(await runOf(threads)).aheadOfServer).toEqual([{ command: 'client', role: 'client', us: 5000 }]);
  expect(partsOf(rowOf(await runOf(threads, { cpus: 2 })))).toEqual({ serverOwnUs: 3, clientOtherUs: 2 });
});

test("the server's work for one connection is other work for the next", async () => {
  const client = (ms) => program('client', ms, connect(), sleep(5), send(3), receive(3));
  const server = serve(accept(), receive(4), compute(10), send(4), receive(5), compute(2), send(5));
  // The requests come at 6 and 7 ms, and the replies at 16 and 18 ms.
  const run = await runOf([server, client(1), client(2)], { cpus: 3 });
  expect(run.tables.connections.map(({ id, maxUs }) => [id, maxUs])).toEqual([
    ['2/1', 10_000],
    ['3/1', 11_000],
  ]);
  expect(partsOf(rowOf(run))).toEqual({ serverOwnUs: (10 + 2) / 2, serverOtherUs: 9 / 2 });
});

test("where a forked child answers, its parent's wait for a CPU is the server's", async () => {
  const run = await runOf([
    serve(compute(1), { op: 'fork', child: 2 }),
    [receive(4), compute(3), send(4)],
    ask(send(3), compute(5), receive(3)),
  ]);
  expect(partsOf(rowOf(run))).toEqual({ serverQueuedUs: 5, serverOtherUs: 1, serverOwnUs: 3 });
});

test('a request that one thread reads and another answers has the work of both', async () => {
  const run = await runOf([
    serve({ op: 'pipe' }, { op: 'thread', child: 2 }, receive(4), compute(2), send(6), sleep(50)),
    [receive(5), compute(3), send(4), { op: 'threadexit' }],
    ask(sleep(1), send(3), receive(3)),
  ]);
  expect(partsOf(rowOf(run))).toEqual({ serverOwnUs: 5 });
});

test('a proxy is the server of one row and the client of another', async () => {
  const run = await runOf([
    program('backend', 0, listen('/socket', 'unix'), accept(), receive(4), compute(6), send(4)),
    program(
      'proxy',
      1,
      listen(),
      connect(4, '/socket', 'unix'),
      accept(),
      receive(5),
      compute(1),
      send(4),
      receive(4),
      compute(2),
      send(5),
    ),
    program('client', 1000, connect(), send(3), receive(3)),
  ]);
  expect(run.tables.services.map(({ client, server, maxUs }) => [client, server, maxUs])).toEqual([
    ['proxy', 'backend', 6000],
    ['client', 'proxy', 9000],
  ]);
  expect(partsOf(rowOf(run))).toEqual({ serverOwnUs: (6 + 3) / 2, serverBlockedUs: 6 / 2 });
});

test("datagrams from two clients are told apart, and one from another machine is nobody's", async () => {
  const open = (port) => [
    { op: 'socket', what: 'udp' },
    { op: 'bind', fd: 3, path: `:${port}` },
  ];
  const sendTo = (port) => ({ ...send(3), path: `localhost:${port}` });
  const client = (ms, port) => program('client', ms, open(port), sendTo(2000), receive(3));
  const answers = [
    [10, 2001],
    [2, 2002],
  ].flatMap(([ms, port]) => [receive(3), compute(ms), sendTo(port)]);
  const server = program('server', 0, open(2000), { op: 'arrive', fd: 3, size: 10 }, sleep(3), receive(3), answers);
  const { tables } = await runOf([server, client(1, 2001), client(2, 2002)], { cpus: 3 });
  expect(tables.connections.map(({ id, maxUs }) => [id, maxUs])).toEqual([
    ['2/1', 12_000],
    ['3/1', 13_000],
  ]);
});

test('a connection for each of 2,000 requests leaves a short table with the slowest, and all of them in the figures', async () => {
  const run = await runOf([
    program(
      'server',
      0,
      listen(),
      repeat(2000, (n) => [accept(), receive(4), compute(n >= 500 && n < 510 ? 3 : 2), send(4), close(4)]),
    ),
    program(
      'client',
      1,
      repeat(2000, () => [...connect(), send(3), receive(3), close(3)]),
    ),
  ]);
  expect(run.metrics).toMatchObject({ 'net.connections': 2000, 'net.medianRequestUs': 2000 });
  expect(run.tables.connections.map(({ id }) => id)).toEqual([
    ...repeat(90, (n) => `2/${n + 1}`),
    ...repeat(10, (n) => `2/${n + 501}`),
  ]);
  expect(run.tables.services).toMatchObject([{ connections: 2000, requests: 2000, p99Us: 2000 }]);
});

// On one CPU, a wake-up of the client by the server's read would put the server's work down as the client's wait.
test.each([
  ['a read', []],
  ['select', [{ op: 'select', reads: 3 }]],
  [
    'an event queue',
    [
      { op: 'epollcreate' },
      { op: 'epollctl', fd: 4, what: 'add', to: 3, flags: 'EPOLLIN' },
      { op: 'epollwait', fd: 4, count: 1 },
    ],
  ],
])('the critical path leads to the server from a client that waits in %s', async (_, wait) => {
  const run = await runOf([
    serve(receive(4), compute(30), send(4)),
    ask(compute(2), send(3), wait, receive(3), compute(5)),
  ]);
  const path = run.tables.criticalPath.map((row) => [row.command, row.runningUs, row.queuedUs, row.sleepUs]);
  // The client's connect wakes the server, which then waits for the client's 2 ms of work.
  expect(path).toEqual([
    ['server', 30_000, 2000, 0],
    ['client', 5000, 0, 1000],
  ]);
});

test("a description's client and server meet at a port", async () => {
  const description = (exchange) => `kreplay: workload
format: 1
jobs: [server, client]
commands:
  server:
    steps:
      - listen: { protocol: tcp, port: 8080 }
      - repeat: { times: 3, steps: [{ accept: { steps: [{ receive: { size: 80 } }, { sleep: 7ms }, { send: { size: 900 } }] } }] }
  client:
    steps:
      - sleep: 5s
      - repeat: { times: 3, steps: [{ connect: { protocol: tcp, port: 8080, steps: [{ send: { size: 80 } }, { receive: ${exchange} }] } }] }
`;
  expect(figuresOf(replay(await read(description('{ size: 900 }')), { machine: 'ideal' }))).toEqual([3, 7, 7]);
  await expect(read(description('{ size: 900, after: 1s }'))).rejects.toThrow('the peer decides when these bytes come');
});

test('under any scheduler, the count stays and the parts add up to the time', async () => {
  const ms = fc.integer({ min: 0, max: 30 }).map((tenths) => tenths / 10);
  const client = fc.array(fc.tuple(ms, ms, ms), { minLength: 3, maxLength: 3 });
  const options = fc
    .record({
      scheduler: fc.constantFrom(...SCHEDULERS.map(({ name }) => name)),
      machine: fc.constantFrom('ideal', 'amd64'),
      cpus: fc.integer({ min: 1, max: 3 }),
      hogs: fc.constantFrom(undefined, '1'),
    })
    .filter(({ scheduler, hogs }) => !hogs || !['fifo', 'srtf'].includes(scheduler));
  const property = fc.asyncProperty(
    fc.array(client, { minLength: 1, maxLength: 4 }),
    options,
    async (clients, given) => {
      const forks = clients.flatMap((_, index) => [accept(), { op: 'fork', child: 2 + index }, close(4)]);
      const run = await runOf(
        [
          program('server', 0, listen(), forks),
          ...clients.map((turns) =>
            turns.flatMap(([work, pause]) => [receive(4), compute(work), send(4), sleep(pause), send(4, 9000)]),
          ),
          ...clients.map((turns) =>
            program(
              'client',
              1000,
              connect(),
              turns.flatMap(([, , work]) => [send(3), compute(work), receive(3, 9010)]),
            ),
          ),
        ],
        given,
      );
      const all = rowOf(run);
      expect(run.metrics['net.requests']).toBe(3 * clients.length);
      expect(totalOfRequest(all)).toBeCloseTo(run.metrics['net.meanRequestUs'], 6);
      expect(Math.min(...REQUEST_PARTS.map((part) => all[part]))).toBeGreaterThanOrEqual(0);
      expect(sum(all.aheadOfServer.map(({ us }) => us))).toBeCloseTo(all.serverQueuedUs, 6);
      expect(sum(all.aheadOfClient.map(({ us }) => us))).toBeCloseTo(all.clientQueuedUs, 6);
    },
  );
  await fc.assert(property, { numRuns: sampleCount(200), seed: 1 });
});

test('the sums over spans of a tree of segments are those of a walk through each span', () => {
  const nat = (max) => fc.nat({ max });
  const property = fc.property(
    fc.array(fc.tuple(nat(3), nat(9), nat(2)), { minLength: 1, maxLength: 3000, size: 'max' }),
    fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat())),
    (added, picks) => {
      const segments = new Segments();
      for (const [back, ns, label] of added) {
        const last = Math.max(ORIGIN, segments.length - 1 - back);
        segments.extend(last, segments.endNs[last] + ns, label);
      }
      const { previous, endNs, label } = segments;
      const [summed, walked] = [
        [0, 0, 0],
        [0, 0, 0],
      ];
      const spans = new Spans(segments, (each, fromNs, toNs, times) => {
        summed[each] += times * (toNs - fromNs);
      });
      for (const [pick, ...ends] of picks) {
        const last = pick % segments.length;
        const [fromNs, toNs] = ends.map((end) => end % (endNs[last] + 1)).sort((a, b) => a - b);
        spans.add(last, fromNs, toNs);
        for (let at = last; at !== ORIGIN; at = previous[at])
          walked[label[at]] += Math.max(0, Math.min(toNs, endNs[at]) - Math.max(fromNs, endNs[previous[at]]));
      }
      spans.finish();
      expect(summed).toEqual(walked);
    },
  );
  fc.assert(property, { numRuns: sampleCount(100), seed: 1 });
});
