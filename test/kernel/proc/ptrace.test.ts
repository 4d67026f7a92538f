import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SIG, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { DATA_BASE, TEXT_BASE } from '../../../src/kernel/vm/layout.ts';
import { Random } from '../../../src/machine/random.ts';
import { run } from '../../support/files.ts';
import { compute, each, expecting, HANDLER, inChild, load, script, sleep, store, sys } from '../../support/script.ts';

const ptrace = (what, target, more) => sys.ptrace({ what, target, ...more });
const change = (pid, how, code) => ({ pid, how, code });

/** Forks a child that asks to be traced and execs, and waits for its first stop. */
function* debug(body, values = []) {
  const pid = yield sys.fork({
    *body() {
      yield ptrace('traceme');
      yield sys.exec({ values });
      yield* body();
    },
  });
  expect(yield sys.wait()).toEqual(change(pid, 'stopped', SIG.TRAP));
  return pid;
}

test("the manual's example gives the results that it shows", async () => {
  const manual = readFileSync(new URL('../../../docs/process-control.md', import.meta.url), 'utf8');
  const { error, tables, metrics } = await run(/```csv\n(.*?)```/s.exec(manual)[1]);
  expect([error, tables.disagreements, metrics['fidelity.checked']]).toEqual([undefined, [], 9]);
});

test('a traced child stops at its exec, and each step runs one operation', () => {
  script(function* () {
    let done = 0;
    const pid = yield* debug(function* () {
      for (const operation of [sys.getpid(), compute(30), store(4096), sys.nanosleep({ durationNs: 1e6 })]) {
        done++;
        yield operation;
      }
      yield sys.exit({ status: 7 });
    });
    for (let steps = 0; steps < 4; steps++) {
      expect(done).toBe(steps);
      yield* expecting([ptrace('step', pid), 0], [sys.wait(), change(pid, 'stopped', SIG.TRAP)]);
    }
    yield* expecting([ptrace('continue', pid), 0], [sys.wait(), change(pid, 'exited', 7)]);
  });
});

test('the tracer sees even an ignored signal, and may drop a signal or put another in its place', () => {
  script(function* () {
    const pid = yield* debug(function* () {
      yield sys.sigaction({ signal: SIG.INT, action: SIG_IGN });
      const target = yield sys.getpid();
      for (const signal of [SIG.INT, SIG.TERM, SIG.STOP, SIG.USR1]) yield sys.kill({ target, signal });
    });
    for (const [passed, seen] of [
      [0, SIG.INT],
      [SIG.INT, SIG.TERM],
      [0, SIG.STOP],
      [SIG.STOP, SIG.USR1],
    ])
      yield* expecting([ptrace('continue', pid, { signal: passed }), 0], [sys.wait(), change(pid, 'stopped', seen)]);
    yield* expecting([ptrace('continue', pid, { signal: SIG.HUP }), 0], [sys.wait(), change(pid, 'killed', SIG.HUP)]);
  });
});

test('a sleep goes on if the tracer drops the signal, and fails if it passes one that is caught', () => {
  script(function* () {
    const results = [];
    const pid = yield* debug(function* () {
      yield sys.sigaction({ signal: SIG.USR1, action: HANDLER, flags: 0 });
      results.push(yield sys.pause());
    });
    yield ptrace('continue', pid);
    for (const signal of [0, SIG.USR1]) {
      yield* each(sleep(5), sys.kill({ target: pid, signal: SIG.USR1 }), sys.wait());
      expect(results).toEqual([]);
      yield ptrace('continue', pid, { signal });
    }
    yield sys.wait();
    expect(results).toEqual(['EINTR']);
  });
});

test('an attached process is lent to its tracer, and its own parent still gets its status', () => {
  script(function* () {
    const target = yield sys.fork({ body: () => each(sleep(50), sys.exit({ status: 3 })) });
    const seen = [];
    yield* inChild(function* () {
      seen.push(...(yield* each(ptrace('attach', target), sys.wait())));
      // SIGCONT does not end the stop.
      seen.push(...(yield* each(sys.kill({ target, signal: SIG.CONT }), sleep(100), ptrace('continue', target))));
      seen.push(...(yield* each(sys.wait(), ptrace('continue', target), sys.wait())));
    });
    const [stop, cont] = [SIG.STOP, SIG.CONT].map((signal) => change(target, 'stopped', signal));
    expect(seen).toEqual([0, stop, 0, 0, 0, cont, 0, change(target, 'exited', 3)]);
    expect(yield sys.wait()).toEqual(change(target, 'exited', 3));
  });
});

test.each([
  ['detach', 'exited', 3],
  ['kill', 'killed', SIG.KILL],
  [undefined, 'killed', SIG.KILL],
])('after the request %s and the exit of its tracer, a process has %s', (what, how, code) => {
  script(function* () {
    const target = yield sys.fork({ body: () => each(sleep(50), sys.exit({ status: 3 })) });
    yield* inChild(() => each(ptrace('attach', target), sys.wait(), what ? ptrace(what, target) : sys.getpid()));
    yield* expecting([sleep(100), 0], [sys.wait(), change(target, how, code)]);
  });
});

test('each error of a request', () => {
  script(function* () {
    const other = yield sys.fork({ body: () => each(sleep(50)) });
    yield* expecting(
      [ptrace('traceme'), 'EPERM'],
      [ptrace('attach', 999), 'ESRCH'],
      [ptrace('attach', 100), 'EINVAL'],
      [ptrace('continue', other), 'EPERM'],
    );
    yield* inChild(() =>
      expecting(
        [ptrace('attach', 100), 'EINVAL'],
        [sys.setuid({ values: [5] }), 0],
        [ptrace('attach', other), 'EPERM'],
      ),
    );
    yield* expecting(
      [ptrace('attach', other), 0],
      [ptrace('attach', other), 'EBUSY'],
      [ptrace('step', other), 'EBUSY'],
    );
    yield sys.wait();
    yield* inChild(() => expecting([ptrace('read', other), 'EBUSY']));
    yield* expecting([ptrace('continue', other, { signal: 40 }), 'EINVAL'], [ptrace('detach', other), 0]);
    yield sys.wait();
  });
});

test('a breakpoint goes into a copy of the text, which the child still cannot write', () => {
  script(function* ({ kernel }) {
    let word = 0;
    const pid = yield* debug(
      function* () {
        word = yield load(TEXT_BASE);
        yield store(TEXT_BASE);
      },
      [8192, 8192],
    );
    const { faults } = yield sys.getrusage();
    yield* expecting(
      [ptrace('write', pid, { address: TEXT_BASE, values: [204] }), 0],
      [ptrace('read', pid, { address: DATA_BASE }), 0],
      [ptrace('read', pid, { address: 0 }), 'EIO'],
    );
    expect((yield sys.getrusage()).faults).toBe(faults + 2);
    yield* expecting([ptrace('continue', pid), 0], [sys.wait(), change(pid, 'stopped', SIG.SEGV)]);
    expect([word, kernel.vm.counts.traps]).toEqual([204, 1]);
    yield* each(ptrace('kill', pid), sys.wait());
  });
});

test.each([1, 2, 3, 4])(
  'tracer and child see one memory while it is paged out, and the tracer keeps its own (seed %i)',
  (seed) => {
    const random = new Random(seed);
    const pick = () => Math.floor(random.next() * 24);
    script(
      function* ({ kernel }) {
        const at = (page) => page * kernel.vm.pageSize;
        const model = new Map();
        for (let page = 0; page < 24; page++) {
          yield store(at(page), 1000 + page);
          model.set(page, 1000 + page);
        }
        const pid = yield sys.fork({
          *body() {
            yield ptrace('traceme');
            for (let turn = 1; ; turn++) {
              yield sys.kill({ target: yield sys.getpid(), signal: SIG.STOP });
              const [read, written] = [pick(), pick()];
              expect(yield load(at(read))).toBe(model.get(read));
              yield store(at(written), -turn);
              model.set(written, -turn);
            }
          },
        });
        for (let turn = 1; turn < 60; turn++) {
          const [read, written] = [pick(), pick()];
          yield sys.wait();
          expect(yield ptrace('read', pid, { address: at(read) })).toBe(model.get(read));
          yield ptrace('write', pid, { address: at(written), values: [turn] });
          model.set(written, turn);
          yield ptrace('continue', pid);
        }
        yield* each(sys.wait(), ptrace('kill', pid), sys.wait());
        for (let page = 0; page < 24; page++) expect(yield load(at(page))).toBe(1000 + page);
        expect(kernel.vm.counts.swapFaults).toBeGreaterThan(20);
      },
      { machine: 'vax', frames: 10, pager: seed % 2 ? 'bsd' : 'clock' },
    );
  },
);
