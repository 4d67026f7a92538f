import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { DATA_BASE, STACK_TOP, TEXT_BASE } from '../../../src/kernel/vm/layout.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { PAGERS } from '../../../src/kernel/vm/pagers/index.ts';
import { times } from '../../support/kernel.ts';
import { HANDLER, inChild, load, onSignal, script, sleep, store, sys } from '../../support/script.ts';
import { sampleCount } from '../../support/sizes.ts';

const PAGE = 4096;
const { PROT_READ, PROT_WRITE, MAP_SHARED, MAP_FIXED } = MAP_FLAGS;
const READ_WRITE = PROT_READ | PROT_WRITE;
const SMALL = { memoryBytes: 1 << 20, swapBytes: 1 << 20 };
const exec = (path = 'program') => sys.exec({ path, values: [2 * PAGE, PAGE, PAGE] });
const killedBy = (code) => ({ how: 'killed', code });

/** How a child ends that runs a program of known layout and then does this. */
const fateOf = (body, options = {}) =>
  script(function* (context) {
    return yield* inChild(function* () {
      yield exec();
      yield* body(context);
      yield sys.exit();
    });
  }, options);

describe('fork', () => {
  test('copies a page only when it is written, and only once', () => {
    const seen = script(function* ({ kernel }) {
      yield store(0, 11);
      yield store(PAGE, 12);
      const seen = [];
      yield* inChild(function* () {
        seen.push(yield load(0), kernel.vm.counts.copies);
        yield store(0, 21);
        yield store(0, 22);
        seen.push(yield load(0), kernel.vm.counts.copies);
      });
      yield store(PAGE, 13);
      return [...seen, yield load(0), kernel.vm.counts.copies];
    });
    expect(seen).toEqual([11, 0, 22, 1, 11, 1]);
  });

  test('shadow chains collapse, so a shell that forks often does not grow one', () => {
    const depth = script(function* ({ ids }) {
      for (let round = 1; round <= 20; round++) {
        const child = yield sys.fork({
          *body() {
            yield sleep(1);
          },
        });
        yield store(0, round);
        yield sys.wait({ child });
      }
      const chain = [ids.processes.get(100).space.map.lookup(0).object];
      while (chain.at(-1).backing) chain.push(chain.at(-1).backing);
      return chain.length;
    });
    expect(depth).toBe(1);
  });

  test('a vfork child, and any child in shared memory, writes what its parent reads', () => {
    const seen = script(function* () {
      const address = yield sys.mmap({ size: PAGE, flags: READ_WRITE | MAP_SHARED });
      yield* inChild(function* () {
        yield store(address, 5);
      });
      yield sys.wait({
        child: yield sys.vfork({
          *body() {
            yield store(0, 6);
          },
        }),
      });
      return [yield load(address), yield load(0)];
    });
    expect(seen).toEqual([5, 6]);
  });

  test('processes that run one file share its text', () => {
    const counts = script(function* ({ kernel }) {
      for (const path of ['cc', 'cc', 'cc', 'ld'])
        yield* inChild(function* () {
          yield exec(path);
          yield load(TEXT_BASE);
        });
      return kernel.vm.counts;
    });
    expect(counts).toMatchObject({ fileFaults: 2, softFaults: 2 });
  });
});

describe('parent and children stay isolated, and every frame and swap slot is accounted for', () => {
  const page = fc.nat(11);
  const { program } = fc.letrec((tie) => ({
    program: fc.array(tie('action'), { maxLength: 25, size: 'max' }),
    action: fc.oneof(
      { arbitrary: fc.record({ store: page }), weight: 10 },
      { arbitrary: fc.record({ load: page }), weight: 10 },
      fc.record({ discard: page }),
      fc.record({ lock: page }),
      fc.record({ sleep: fc.nat(3) }),
      { arbitrary: fc.record({ fork: fc.nat(1000) }), weight: 2 },
    ),
  }));

  /** Counts the frames and slots of every object that a process can reach, and compares with the kernel's totals. */
  function audit({ kernel }) {
    const { pages, swap } = kernel.vm;
    const objects = new Set(
      [...kernel.processes()].flatMap(({ space }) => space.map.entries.flatMap(({ object }) => object ?? [])),
    );
    for (const { backing } of objects) if (backing) objects.add(backing);
    const cells = [];
    for (const object of objects)
      pages.table.forEach(object.pages, 0, Number.POSITIVE_INFINITY, (cell) => cells.push(cell));
    const [frames, slots] = [cells.map((cell) => pages.frameOf(cell)), cells.map((cell) => pages.slotOf(cell))].map(
      (all) => all.filter((each) => each >= 0),
    );
    expect([frames.length, new Set(frames).size]).toEqual([pages.resident, pages.resident]);
    expect([slots.length, new Set(slots).size]).toEqual([swap.used, swap.used]);
  }

  test.each(PAGERS.map(({ name }) => name).filter((name) => name !== 'opt'))('under %s', (pager) => {
    const property = (programs, frames, machine, readAheadBytes) => {
      let [value, forks] = [0, 0];
      const wrong = [];
      function* follow(actions, memory, context) {
        for (const action of actions) {
          if ('store' in action) {
            memory[action.store] = ++value;
            yield store(action.store * PAGE, value);
          } else if ('load' in action) {
            if ((yield load(action.load * PAGE)) !== memory[action.load]) wrong.push(action);
          } else if ('discard' in action) {
            yield sys.madvise({ address: action.discard * PAGE, size: PAGE, what: 'free' });
            memory[action.discard] = 0;
          } else if ('lock' in action) yield sys.mlock({ address: action.lock * PAGE, size: PAGE });
          else if ('sleep' in action) yield sleep(action.sleep);
          else if (forks++ < 8) {
            const copy = [...memory];
            yield sys.fork({ body: () => follow(programs[action.fork % programs.length], copy, context) });
          }
          audit(context);
        }
        while (typeof (yield sys.wait()) !== 'string');
      }
      const { vm } = script(
        function* (context) {
          yield* follow(
            programs[0],
            times(12, () => 0),
            context,
          );
          return context.kernel;
        },
        { ...SMALL, pager, frames, machine, readAheadBytes, pageSize: PAGE, scheduler: 'rr:quantum=1ms' },
      );
      expect([wrong, vm.counts.outOfMemory, vm.pages.pool.free]).toEqual([[], 0, frames]);
    };
    fc.assert(
      fc.property(
        fc.array(program, { minLength: 2, maxLength: 4 }),
        fc.integer({ min: 1, max: 9 }),
        fc.constantFrom('ideal', 'amd64', 'vax'),
        fc.constantFrom(0, 32 * PAGE),
        property,
      ),
      { numRuns: sampleCount(25) },
    );
  });

  test('frames that are shared with the kernel all come back', () => {
    const { kernel, machine, freeFrames } = script(
      function* (context) {
        for (let page = 0; page < 600; page++) yield store(page * PAGE, page + 1);
        for (let page = 0; page < 600; page++) expect(yield load(page * PAGE)).toBe(page + 1);
        return context;
      },
      { ...SMALL, swapBytes: 4 << 20, machine: 'amd64' },
    );
    expect(kernel.vm.counts.swapFaults).toBeGreaterThanOrEqual(600 - 256);
    expect(freeFrames - machine.frames.free).toBe(kernel.malloc.arena.heldPages + kernel.malloc.arena.tableFrames);
  });
});

describe('traps', () => {
  test.each([
    [
      'a store to text',
      function* () {
        yield store(TEXT_BASE);
      },
    ],
    [
      'a load from address zero',
      function* () {
        yield load(0);
      },
    ],
    [
      'a load beyond the heap',
      function* () {
        yield load(DATA_BASE + 2 * PAGE);
      },
    ],
    [
      'a stack beyond its limit',
      function* () {
        yield store(STACK_TOP - (9 << 20));
      },
    ],
    [
      'a load after munmap',
      function* () {
        const address = yield sys.mmap({ size: 3 * PAGE });
        yield store(address + PAGE);
        yield sys.munmap({ address: address + PAGE, size: PAGE });
        yield load(address + PAGE);
      },
    ],
    [
      'a store after mprotect',
      function* () {
        yield store(DATA_BASE);
        yield sys.mprotect({ address: DATA_BASE, size: PAGE, flags: PROT_READ });
        yield store(DATA_BASE);
      },
    ],
  ])('%s raises SIGSEGV', (_, body) => expect(fateOf(body)).toMatchObject(killedBy(SIG.SEGV)));

  test('a page beyond the end of its file raises SIGBUS', () => {
    const fate = fateOf(function* () {
      const address = yield sys.mmap({ size: 2 * PAGE, fd: yield sys.open({ path: 'short', size: PAGE }) });
      yield load(address);
      yield load(address + PAGE);
    });
    expect(fate).toMatchObject(killedBy(SIG.BUS));
  });

  test('the stack grows, sbrk moves the end of the heap, and a handler can take a trap', () => {
    const seen = [];
    const fate = fateOf(function* () {
      yield store(STACK_TOP - 100 * PAGE);
      const old = yield sys.sbrk({ values: [PAGE] });
      yield store(old, 3);
      yield sys.sbrk({ values: [-PAGE] });
      yield sys.sigaction({ signal: SIG.SEGV, action: HANDLER });
      yield onSignal(function* () {
        seen.push('trap');
        yield sleep(1);
      });
      yield store(old);
      yield sys.sbrk({ values: [PAGE] });
      seen.push(old - DATA_BASE, yield load(old));
    });
    expect([fate.how, seen]).toEqual(['exited', ['trap', 2 * PAGE, 0]]);
  });

  test.each(['bsd', 'lru'])('under %s, a process that outgrows memory and swap is killed', (pager) => {
    let stored = 0;
    const fate = fateOf(
      function* () {
        const address = yield sys.mmap({ size: 100 * PAGE });
        for (; stored < 100; stored++) yield store(address + stored * PAGE);
      },
      { pager, frames: 10, swapBytes: 20 * PAGE, machine: 'amd64' },
    );
    expect([fate, stored]).toMatchObject([killedBy(SIG.KILL), 30]);
  });
});

describe('mappings', () => {
  test("a shared mapping's changes reach the file, and a private one's do not", () => {
    const seen = script(
      function* ({ kernel }) {
        const fd = yield sys.open({ path: 'data' });
        const [shared, own] = [
          yield sys.mmap({ size: 2 * PAGE, fd, flags: READ_WRITE | MAP_SHARED }),
          yield sys.mmap({ size: 2 * PAGE, fd }),
        ];
        yield store(shared, 1);
        yield store(own + PAGE, 2);
        yield sys.msync({ address: shared, size: 2 * PAGE });
        const written = kernel.vm.counts.pageouts;
        return [written, yield load(own), yield load(shared + PAGE), yield load(own + PAGE)];
      },
      { machine: 'amd64' },
    );
    expect(seen).toEqual([1, 1, 0, 2]);
  });

  test('a fixed mapping replaces what was there, and a hint does not', () => {
    const seen = script(function* () {
      const address = yield sys.mmap({ size: PAGE });
      yield store(address, 1);
      const hinted = yield sys.mmap({ address, size: PAGE });
      const before = yield load(address);
      yield sys.mmap({ address, size: PAGE, flags: READ_WRITE | MAP_FIXED });
      return [hinted - address, before, yield load(address)];
    });
    expect(seen).toEqual([PAGE, 1, 0]);
  });

  test('locked pages stay through a scan, up to a third of memory', () => {
    const seen = script(
      function* () {
        const range = { address: 0, size: 3 * PAGE };
        const results = [
          yield sys.mincore(range),
          yield sys.mlock(range),
          yield sys.mlock({ address: 9 * PAGE, size: 2 * PAGE }),
        ];
        for (let page = 100; page < 150; page++) yield load(page * PAGE);
        results.push(yield sys.mincore(range), yield sys.munlock(range));
        for (let page = 100; page < 150; page++) yield load(page * PAGE);
        return [...results, yield sys.mincore(range)];
      },
      { frames: 12, pager: 'lru' },
    );
    expect(seen).toEqual([0, 0, 'EAGAIN', 3, 0, 0]);
  });

  test('calls on a range that is not mapped fail', () => {
    const results = [];
    fateOf(function* () {
      for (const op of ['mprotect', 'msync', 'mincore', 'mlock'])
        results.push(yield sys[op]({ address: 0, size: PAGE }));
      results.push(yield sys.mmap({ size: 0 }), yield sys.mmap({ size: PAGE, fd: 9 }), yield sys.brk({ address: 0 }));
    });
    expect(results).toEqual(['ENOMEM', 'ENOMEM', 'ENOMEM', 'ENOMEM', 'EINVAL', 'EBADF', 'EINVAL']);
  });
});

test.each([
  [21_000, 1],
  [19_000, 0],
])('at a shortage, a process that has slept for %i ms is swapped out %i times', (sleptMs, swaps) => {
  function* sleeper() {
    yield store(0, 7);
    yield sleep(30_000);
    expect((yield sys.getrusage()).swaps).toBe(swaps);
    return yield load(0);
  }
  let counts = {};
  function* hog({ kernel }) {
    counts = kernel.vm.counts;
    yield sleep(sleptMs);
    for (let page = 0; page < 300; page++) yield load(page * PAGE);
  }
  expect([script(sleeper, { frames: 100 }, hog), counts.swapouts, counts.swapins]).toEqual([7, swaps, swaps]);
});
