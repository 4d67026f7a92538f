import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import {
  SA_NOCLDSTOP,
  SA_NODEFER,
  SA_ONSTACK,
  SA_RESTART,
  SIG,
  SIG_DFL,
  SIG_IGN,
  SIGNAL_NAMES,
} from '../../../src/kernel/common/signals.ts';
import { WAIT_FLAGS } from '../../../src/kernel/lifecycle/exit.ts';
import { SS_DISABLE } from '../../../src/kernel/signal/calls.ts';
import { SYSCALLS } from '../../../src/kernel/syscalls.ts';
import { compute, HANDLER, inChild, onSignal, script, setOf, sleep, sys } from '../../support/script.ts';

const { SV_ONSTACK, SV_INTERRUPT, SV_RESETHAND } = SYSCALLS.sigvec.args.flags.flags;
const raise = (signal) => sys.kill({ target: 100, signal });
const catching = (signal, more = {}) => sys.sigaction({ signal, action: HANDLER, ...more });

// Table 4.4 of the book.
const DISCARDED = ['URG', 'CONT', 'CHLD', 'IO', 'WINCH', 'INFO'];
const STOPPING = ['STOP', 'TSTP', 'TTIN', 'TTOU'];

test.each(SIGNAL_NAMES)('the default action of SIG%s', (name) => {
  const { how, code } = script(function* () {
    const child = yield sys.fork({
      *body() {
        yield sleep(5);
      },
    });
    yield sys.kill({ target: child, signal: SIG[name] });
    const change = yield sys.wait({ flags: WAIT_FLAGS.WUNTRACED });
    yield sys.kill({ target: child, signal: SIG.KILL });
    return change;
  });
  const expected = DISCARDED.includes(name)
    ? ['exited', 0]
    : [STOPPING.includes(name) ? 'stopped' : 'killed', SIG[name]];
  expect([how, code]).toEqual(expected);
});

test('SIGKILL and SIGSTOP cannot be caught, ignored or blocked', () => {
  const results = script(function* () {
    yield sys.sigsetmask({ mask: setOf(SIG.KILL, SIG.STOP, SIG.INT) });
    return [
      yield catching(SIG.KILL),
      yield sys.signal({ signal: SIG.STOP, action: SIG_IGN }),
      yield catching(32),
      yield sys.sigblock(),
    ];
  });
  expect(results).toEqual(['EINVAL', 'EINVAL', 'EINVAL', setOf(SIG.INT)]);
});

test('blocked signals stay pending and merge; ignoring one throws it away', () => {
  const results = script(function* () {
    let runs = 0;
    yield onSignal(function* () {
      runs++;
      yield compute(0);
    });
    yield* [
      catching(SIG.USR1),
      catching(SIG.USR2),
      sys.sigprocmask({ what: 'block', mask: setOf(SIG.USR1, SIG.USR2) }),
    ];
    yield* [raise(SIG.USR1), raise(SIG.USR1), raise(SIG.USR2)];
    const pending = yield sys.sigpending();
    yield sys.sigaction({ signal: SIG.USR2, action: SIG_IGN });
    const left = yield sys.sigpending();
    yield sys.sigprocmask({ what: 'unblock', mask: setOf(SIG.USR1, SIG.USR2) });
    return [pending, left, runs];
  });
  expect(results).toEqual([setOf(SIG.USR1, SIG.USR2), setOf(SIG.USR1), 1]);
});

test.each([
  [0, ['in', 'out', 'in', 'out'], setOf(SIG.USR1, SIG.HUP)],
  [SA_NODEFER, ['in', 'in', 'out', 'out'], setOf(SIG.HUP)],
])('with flags %i a handler that raises its own signal runs %j', (flags, order, maskInside) => {
  const [events, masks, after] = script(function* () {
    const [events, masks] = [[], new Set()];
    yield onSignal(function* () {
      events.push('in');
      masks.add(yield sys.sigblock());
      if (events.length === 1) yield raise(SIG.USR1);
      events.push('out');
    });
    yield catching(SIG.USR1, { flags, mask: setOf(SIG.HUP) });
    yield raise(SIG.USR1);
    return [events, masks, yield sys.sigblock()];
  });
  expect([events, [...masks], after]).toEqual([order, [maskInside], 0]);
});

test('a handler interrupts a burst of computing, which then resumes', () => {
  const endMs = script(function* ({ ms }) {
    yield onSignal(function* () {
      yield compute(7);
    });
    yield* [catching(SIG.ALRM), sys.setitimer({ durationNs: 5e6 }), compute(20)];
    return ms();
  });
  expect(endMs).toBe(27);
});

test.each([sys.sigsuspend, sys.sigpause])('a suspend swaps the mask only while it waits', (suspend) => {
  const results = script(function* () {
    yield* [catching(SIG.USR1, { flags: SA_RESTART }), sys.sigsetmask({ mask: setOf(SIG.USR1) }), raise(SIG.USR1)];
    return [yield suspend({ mask: setOf(SIG.HUP) }), yield sys.sigblock()];
  });
  expect(results).toEqual(['EINTR', setOf(SIG.USR1)]);
});

describe('a slow call that a signal interrupts', () => {
  const outcome = (install, signals = 'bsd43') =>
    script(
      function* () {
        yield* install;
        yield sys.setitimer({ durationNs: 1e6 });
        const result = yield* inChild(function* () {
          yield sleep(5);
        });
        return result === 'EINTR' ? result : 'restarted';
      },
      { signals },
    );
  const args = { signal: SIG.ALRM, action: HANDLER };
  const interrupt = (on) => sys.siginterrupt({ signal: SIG.ALRM, values: [on] });

  test.each([
    ['sigaction', [sys.sigaction({ ...args, flags: 0 })], 'bsd43', 'EINTR'],
    ['SA_RESTART', [sys.sigaction({ ...args, flags: SA_RESTART })], 'v7', 'restarted'],
    ['signal', [sys.signal(args)], 'v7', 'EINTR'],
    ['signal', [sys.signal(args)], 'bsd42', 'EINTR'],
    ['signal', [sys.signal(args)], 'bsd43', 'restarted'],
    ['sigvec', [sys.sigvec(args)], 'bsd43', 'restarted'],
    ['sigvec', [sys.sigvec(args)], 'bsd42', 'EINTR'],
    ['SV_INTERRUPT', [sys.sigvec({ ...args, flags: SV_INTERRUPT })], 'bsd43', 'EINTR'],
    ['siginterrupt, then signal', [interrupt(1), sys.signal(args)], 'bsd43', 'EINTR'],
    ['siginterrupt off', [sys.sigaction({ ...args, flags: 0 }), interrupt(0)], 'bsd43', 'restarted'],
    ['an ignored signal', [sys.signal({ ...args, action: SIG_IGN })], 'v7', 'restarted'],
  ])('%s: %#', (_name, install, signals, expected) => {
    expect(outcome(install, signals)).toBe(expected);
  });
});

test('SV_RESETHAND makes a handler run once', () => {
  const old = script(function* () {
    yield* [sys.sigvec({ signal: SIG.INT, action: HANDLER, flags: SV_RESETHAND }), raise(SIG.INT)];
    return yield sys.sigvec({ signal: SIG.INT });
  });
  expect(old).toMatchObject({ handler: SIG_DFL, flags: SV_RESETHAND });
});

test.each([
  [[sys.sigaltstack({ size: 8192 }), catching(SIG.USR1, { flags: SA_ONSTACK })], true],
  [[sys.sigstack(), sys.sigvec({ signal: SIG.USR1, action: HANDLER, flags: SV_ONSTACK })], true],
  [[sys.sigaltstack({ size: 8192 }), catching(SIG.USR1)], false],
  [[catching(SIG.USR1, { flags: SA_ONSTACK })], false],
])('a handler is on the signal stack only if there is one and it asks: %#', (install, onStack) => {
  const seen = script(function* () {
    const seen = [];
    yield onSignal(function* () {
      seen.push((yield sys.sigaltstack()).onStack, (yield sys.sigaltstack({ flags: SS_DISABLE })) === 'EPERM');
    });
    yield* [...install, raise(SIG.USR1)];
    return [...seen, (yield sys.sigaltstack()).onStack];
  });
  expect(seen).toEqual([onStack, onStack, false]);
});

test('fork keeps actions and the mask but nothing pending; exec keeps all but handlers', () => {
  function* state() {
    const handlers = [
      (yield sys.sigaction({ signal: SIG.USR1 })).handler,
      (yield sys.sigaction({ signal: SIG.HUP })).handler,
    ];
    return [...handlers, yield sys.sigblock(), yield sys.sigpending()];
  }
  const blocked = setOf(SIG.TERM);
  const states = script(function* () {
    const states = [];
    yield* [
      catching(SIG.USR1),
      sys.signal({ signal: SIG.HUP, action: SIG_IGN }),
      sys.sigblock({ mask: blocked }),
      raise(SIG.TERM),
    ];
    yield* inChild(function* () {
      states.push(yield* state());
    });
    yield sys.exec();
    return [...states, yield* state()];
  });
  expect(states).toEqual([
    [HANDLER, SIG_IGN, blocked, 0],
    [SIG_DFL, SIG_IGN, blocked, blocked],
  ]);
});

test.each([
  [0, 3],
  [SA_NOCLDSTOP, 1],
])('a stopped process uses no CPU, and with flags %i its parent gets %i SIGCHLD', (flags, count) => {
  const results = script(function* ({ ms }) {
    let notices = 0;
    yield onSignal(function* () {
      notices++;
      yield compute(0);
    });
    yield catching(SIG.CHLD, { flags: flags | SA_RESTART });
    const child = yield sys.fork({
      *body() {
        yield compute(30);
      },
    });
    yield* [sys.setpgid({ target: child }), sys.killpg({ target: child, signal: SIG.STOP }), sleep(100)];
    yield* [sys.killpg({ target: child, signal: SIG.CONT }), sys.wait()];
    return [ms(), notices];
  });
  expect(results).toEqual([130, count]);
});

test('the shipped editor dies in the V7 reset window, and survives under BSD', async () => {
  const workload = await readWorkload('reset-window');
  const fate = (options) => ['proc.killed', 'signal.caught'].map((name) => replay(workload, options).metrics[name]);
  expect(fate({ signals: 'v7' })).toEqual([1, 1]);
  expect(fate({ signals: 'bsd42' })).toEqual([0, 2]);
  expect(fate({ signals: 'bsd43' })).toEqual([0, 2]);
});
