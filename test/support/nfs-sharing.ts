// Random programs on two clients of one export, and an oracle that judges their reads by the history of their calls.
import { expect } from 'vitest';
import { O_APPEND, O_RDONLY, O_RDWR } from '../../src/kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../src/kernel/fs/open.ts';
import { nfsSiteOf } from '../../src/kernel/nfs-site.ts';
import { Random } from '../../src/machine/random.ts';
import { times } from './kernel.ts';
import { compute, script, sleep, sys } from './script.ts';

/** Every offset and length is a whole number of cells. A file has three blocks of them, unless appends make it longer. */
const CELL = 1024;
const CELLS = 24;
const MOUNTS = ['/a', '/b'];
const FILES = ['f', 'g'];
const NAMES = ['m', 'n'];

/**
 * Every cell of a file is a register, and so is every name. The history has the moments at which each call began and
 * returned, and knows nothing of caches, leases or messages. A read is stale if no write of the value that it got could
 * have been the last: each was followed by another that the reader was bound to see.
 */
class History {
  writes = [];
  reads = [];
  private moment = 0;

  now() {
    return ++this.moment;
  }

  /** `open` has the moments at which the caller's descriptor was opened and closed. */
  begin(list, call) {
    list.push(Object.assign(call, { began: this.now(), returned: Infinity }));
    return call;
  }

  /** `promise` is 'coherent', where a write counts once it has returned, or 'close-to-open'. */
  staleReads(promise) {
    const precedes = (write, call, from) =>
      promise === 'coherent' || write.mount === call.mount ? write.returned < call.began : write.open.closed < from;
    const initial = { value: 0, began: 0, returned: 0, open: { closed: 0 } };
    const isStale = (read, cell, value) => {
      const covering = this.writes.filter(({ key, start, end }) => key === read.key && start <= cell && cell < end);
      const due = covering.filter((write) => precedes(write, read, read.open.began));
      return ![initial, ...covering].some(
        (write) =>
          write.value === value &&
          write.began < read.returned &&
          !due.some((next) => precedes(write, next, next.began)),
      );
    };
    return this.reads.filter((read) => read.values?.some((value, at) => isStale(read, read.start + at, value)));
  }
}

/** A read call gives only a count. This stands for the caller's buffers: the stamps that each call wrote or got. */
function tapBuffers(kernel) {
  const { judge } = nfsSiteOf(kernel);
  const { nextStamp, endRead } = Object.getPrototypeOf(judge);
  const calls = new Map();
  judge.nextStamp = () => {
    calls.get(kernel.currentThread).value = nextStamp.call(judge);
    return calls.get(kernel.currentThread).value;
  };
  judge.endRead = (...args) => {
    calls.get(kernel.currentThread).data = args.at(-1);
    endRead.apply(judge, args);
  };
  return (call) => calls.set(kernel.currentThread, call) && call;
}

/** The calls of one process on one mount, each of which is entered in the history. */
function callsOf(history, tap, mount) {
  function* finish(call, operation) {
    const result = yield operation;
    call.returned = history.now();
    return result;
  }

  return {
    *open(key, flags) {
      const open = { key, began: history.now(), closed: Infinity };
      const cut =
        flags & O_TRUNC ? history.begin(history.writes, { key, mount, open, start: 0, end: Infinity, value: 0 }) : {};
      open.fd = yield* finish(cut, sys.open({ path: `${mount}/${key}`, flags }));
      expect(open.fd).toBeTypeOf('number');
      return open;
    },

    *close(open) {
      expect(yield sys.close({ fd: open.fd })).toBe(0);
      open.closed = history.now();
    },

    /** Where an append went is known only afterwards. */
    *write(open, start, cells) {
      const { fd, key } = open;
      yield sys.lseek({ fd, values: [start * CELL] });
      const call = tap(history.begin(history.writes, { key, mount, open }));
      expect(yield* finish(call, sys.write({ fd, size: cells * CELL }))).toBe(cells * CELL);
      call.end = (yield sys.lseek({ fd, values: [0], what: 'current' })) / CELL;
      call.start = call.end - cells;
    },

    *truncate(open, start) {
      const call = history.begin(history.writes, { key: open.key, mount, open, start, end: Infinity, value: 0 });
      expect(yield* finish(call, sys.ftruncate({ fd: open.fd, size: start * CELL }))).toBe(0);
    },

    /** A hole reads as zero, and so does a cell beyond the count that the call returned. */
    *read(open, start, cells) {
      const { fd, key } = open;
      yield sys.lseek({ fd, values: [start * CELL] });
      const call = tap(history.begin(history.reads, { key, mount, open, start }));
      const bytes = yield* finish(call, sys.read({ fd, size: cells * CELL }));
      expect(bytes).toBeTypeOf('number');
      const stampAt = (at) => call.data.find(({ offset, bytes }) => offset <= at && at < offset + bytes)?.stamp ?? 0;
      call.values = times(cells, (cell) => (cell * CELL < bytes ? stampAt((start + cell) * CELL) : 0));
    },

    /** A name's value is the size of its file, which no other has, or zero while it is absent. */
    *publish(key) {
      const value = history.now();
      const path = `${mount}/new${value}`;
      const fd = yield sys.open({ path, flags: O_CREAT | O_RDWR });
      yield sys.ftruncate({ fd, size: value });
      yield sys.close({ fd });
      const call = history.begin(history.writes, { key, mount, open: {}, start: 0, end: 1, value });
      yield* finish(call, sys.rename({ path, newPath: `${mount}/${key}` }));
    },

    *unlink(key) {
      const call = history.begin(history.writes, { key, mount, open: {}, start: 0, end: 1, value: 0 });
      yield* finish(call, sys.unlink({ path: `${mount}/${key}` }));
    },

    /** A handle may go stale between the lookup and the getattr. No write has the value that any other error gives. */
    *stat(key) {
      const call = history.begin(history.reads, { key, mount, open: {}, start: 0 });
      const found = yield* finish(call, sys.stat({ path: `${mount}/${key}` }));
      const wasOvertaken = history.writes.some((write) => write.key === key && write.returned > call.began);
      if (found !== 'ESTALE' || !wasOvertaken) call.values = [found === 'ENOENT' ? 0 : found.size];
    },
  };
}

/** Pauses run from none to longer than a lease, so that files are sometimes shared and sometimes cached. `pace` scales them. */
function* randomProgram(calls, random, { rounds, appends, names, pace }) {
  const pick = (list) => list[random.below(list.length)];
  const longestMs = pick([
    [1e3, 4e4],
    [4e4, 12e4],
    [3e4, 4e5],
  ]);
  const pause = () =>
    random.below(2) ? compute(pace && random.below(3)) : sleep(pace * random.next() * pick([10, ...longestMs]));
  for (let round = 0; round < rounds; round++) {
    const flags = pick([O_RDONLY, O_RDONLY, O_RDWR, O_RDWR, O_RDWR | O_TRUNC, O_RDWR | (appends ? O_APPEND : 0)]);
    const open = yield* calls.open(pick(FILES), flags);
    for (let left = 1 + random.below(6); left > 0; left--) {
      const start = random.below(CELLS);
      const cells = 1 + random.below(flags & O_APPEND ? 8 : CELLS - start);
      const choice = flags === O_RDONLY ? 0 : random.below(12);
      if (choice < 4) yield* calls.read(open, start, cells);
      else if (choice < 10) yield* calls.write(open, start, cells);
      else if (choice < 11) yield* calls.truncate(open, start);
      else expect(yield sys.fsync({ fd: open.fd })).toBe(0);
      if (names && random.below(3) === 0) yield* calls[pick(['stat', 'stat', 'publish', 'unlink'])](pick(NAMES));
      if (random.below(3) === 0) yield pause();
    }
    yield* calls.close(open);
    yield pause();
  }
}

/**
 * Runs `processes` random programs on each of two mounts, or else gives the `programs` to the mounts in turn. Then it reads
 * every file whole through both. `script` checks that every process ends, and that neither machine holds anything after
 * the shutdown.
 */
export function shareFiles({
  seed,
  options,
  processes = 2,
  rounds = 12,
  pace = 1,
  appends,
  names,
  programs,
  ...machine
}) {
  const history = new History();
  function* main({ kernel }) {
    for (const [index, path] of MOUNTS.entries()) {
      yield sys.mkdir({ path });
      expect(yield sys.mount({ path, what: 'nfs', newPath: 'shared', options: [options].flat().at(-index) })).toBe(0);
    }
    for (const name of FILES) yield sys.exists({ path: `/a/${name}`, what: 'file', size: 0 });
    for (const name of NAMES) yield sys.exists({ path: `/a/${name}`, what: 'none' });
    const tap = tapBuffers(kernel);
    const clients = MOUNTS.map((mount) => callsOf(history, tap, mount));
    const randomFor = (index) => (calls) =>
      randomProgram(calls, new Random(100 * seed + index), { rounds, appends, names, pace });
    const bodies = programs ?? times(2 * processes, randomFor);
    for (const [index, body] of bodies.entries())
      yield sys.fork({ body: () => body(clients[index % 2], nfsSiteOf(kernel)) });
    for (const _ of bodies) yield sys.wait({});
    for (const calls of clients)
      for (const name of FILES) {
        const open = yield* calls.open(name, O_RDONLY);
        yield* calls.read(open, 0, 2 * CELLS);
        yield* calls.close(open);
      }
    return nfsSiteOf(kernel);
  }
  return { history, site: script(main, { seed, ...machine }) };
}
