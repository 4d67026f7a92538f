// Writes clients and servers as CSV. A step is an object with the columns of one row, and times are in milliseconds.
import { read } from './files.ts';

export const compute = (ms) => ({ op: 'compute', duration_us: 1000 * ms });
export const sleep = (ms) => ({ op: 'sleep', duration_us: 1000 * ms });
export const send = (fd, size = 10) => ({ op: 'write', fd, size });
export const receive = (fd, size = 10) => ({ op: 'read', fd, size, flags: 'MSG_WAITALL' });
export const accept = (fd = 3) => ({ op: 'accept', fd });
export const close = (fd) => ({ op: 'close', fd });
export const repeat = (count, steps) => Array.from({ length: count }, (_, index) => steps(index)).flat();

export const listen = (path = ':2000', what = 'tcp') => [
  { op: 'socket', what },
  { op: 'bind', fd: 3, path },
  { op: 'listen', fd: 3, count: 20_000 },
];

export const connect = (fd = 3, path = 'localhost:2000', what = 'tcp') => [
  { op: 'socket', what },
  { op: 'connect', fd, path },
];

/** A first process with this command, which starts after `ms`. */
export const program = (command, ms, ...steps) => [{ op: 'start', time_us: 1000 * ms, path: command }, ...steps.flat()];

/** Each list of steps is a thread's. Their ids count from 1. */
export function workloadOf(...threads) {
  const rows = threads.flatMap((steps, index) => steps.flat().map((step) => ({ pid: index + 1, ...step })));
  const columns = [...new Set(rows.flatMap(Object.keys))];
  return read([columns.join(), ...rows.map((row) => columns.map((name) => row[name] ?? '').join())].join('\n'));
}

/** A client asks `count` times, with 10 ms between a reply and the next request. Request `n` takes `msOf(n)` of work. */
export const pingPong = (count, msOf) => [
  program(
    'server',
    0,
    listen(),
    accept(),
    repeat(count, (n) => [receive(4), compute(msOf(n)), send(4)]),
  ),
  program(
    'client',
    1,
    connect(),
    repeat(count, () => [send(3), receive(3), sleep(10)]),
  ),
];
