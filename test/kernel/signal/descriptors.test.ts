// The expected results are those of signalfd(2), pidfd_open(2), pidfd_send_signal(2) and waitid(2).
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { O_NONBLOCK } from '../../../src/kernel/descriptor/file.ts';
import { WAIT_FLAGS } from '../../../src/kernel/lifecycle/exit.ts';
import { CLONE_PIDFD } from '../../../src/kernel/lifecycle/fork.ts';
import { run } from '../../support/files.ts';
import { each, expecting, inChild, requestsIn, script, setOf, sleep, sys } from '../../support/script.ts';

const { WNOHANG, WNOWAIT, WNOEXIT, WUNTRACED } = WAIT_FLAGS;
const SIGNALS = [SIG.HUP, SIG.TERM, SIG.USR1, SIG.CHLD];
const blockAll = sys.sigprocmask({ mask: setOf(...SIGNALS) });
const raise = (signal) => sys.kill({ target: 100, signal });
const later = (ms, ...calls) =>
  function* () {
    yield sleep(ms);
    yield* each(...calls);
  };

test('a signalfd gives one record for each pending signal in its mask, whatever is sent, masked and read', () => {
  const signal = fc.constantFrom(...SIGNALS);
  const action = fc.oneof(
    fc.record({ send: signal }),
    fc.record({ mask: fc.uniqueArray(signal) }),
    fc.record({ records: fc.integer({ min: 1, max: 5 }) }),
  );
  const body = function* (actions) {
    yield blockAll;
    const fd = yield sys.signalfd({ flags: O_NONBLOCK });
    const pending = new Set<number>();
    let mask = [];
    for (const { send, mask: newMask, records } of actions) {
      if (send) {
        yield raise(send);
        pending.add(send);
      } else if (newMask) {
        mask = newMask;
        yield* expecting([sys.signalfd({ fd, mask: setOf(...mask) }), fd]);
      } else {
        const ready = mask.filter((one) => pending.has(one)).sort((a, b) => a - b);
        const taken = ready.slice(0, records);
        yield* expecting(
          [sys.select({ reads: [fd], durationNs: 0 }), { reads: ready.length > 0 ? [fd] : [], writes: [] }],
          [sys.read({ fd, size: 128 * records + 1 }), 128 * taken.length || 'EAGAIN'],
        );
        for (const one of taken) pending.delete(one);
      }
    }
    yield* expecting([sys.sigpending(), setOf(...pending)]);
  };
  fc.assert(
    fc.property(fc.array(action), (actions) => void script(() => body(actions))),
    { numRuns: 40 },
  );
});

test('a signalfd refuses a short read and a write, and takes kernel memory', () =>
  script(function* (context) {
    expect(yield* requestsIn(context, each(sys.signalfd()))).toEqual({ file: 1, signalfd: 1 });
    yield* expecting(
      [sys.read({ fd: 3, size: 127 }), 'EINVAL'],
      [sys.write({ fd: 3, size: 128 }), 'EINVAL'],
      [sys.signalfd({ fd: 0 }), 'EINVAL'],
      [sys.signalfd({ fd: 9 }), 'EBADF'],
    );
  }));

test.each([sys.read({ fd: 3, size: 128 }), sys.select({ reads: [3] })])('$op sleeps until a signal is sent', (call) =>
  script(function* ({ ms }) {
    yield* each(blockAll, sys.signalfd({ mask: setOf(SIG.USR1) }));
    yield sys.fork({ body: later(2, raise(SIG.HUP), sleep(3), raise(SIG.USR1)) });
    yield call;
    expect(ms()).toBe(5);
  }),
);

test("a child reads its own signals from an inherited signalfd, and not its parent's", () =>
  script(function* () {
    yield* each(blockAll, sys.signalfd({ mask: setOf(SIG.HUP), flags: O_NONBLOCK }), raise(SIG.HUP));
    const read = sys.read({ fd: 3, size: 512 });
    yield* inChild(function* () {
      yield* expecting([read, 'EAGAIN'], [sys.kill({ target: yield sys.getpid(), signal: SIG.HUP }), 0], [read, 128]);
    });
    yield* expecting([read, 128]);
  }));

test('a pidfd is ready from the exit on, and reaches its process until that is reaped', () =>
  script(function* (context) {
    const pid = yield sys.fork({ body: later(4, sys.exit({ status: 7 })) });
    const open = sys.pidfd({ target: pid, flags: O_NONBLOCK });
    const [ready, change] = [
      { reads: [3], writes: [] },
      { pid, how: 'exited', code: 7 },
    ];
    expect(yield* requestsIn(context, each(open))).toEqual({ file: 1, pidfd: 1 });
    yield* expecting(
      [sys.fcntl({ fd: 3, what: 'getfd' }), 1],
      [sys.read({ fd: 3, size: 8 }), 'EINVAL'],
      [sys.wait({ fd: 3 }), 'EAGAIN'],
      [sys.wait({ fd: 3, flags: WNOHANG }), 0],
      [sys.select({ reads: [3] }), ready],
    );
    expect(context.ms()).toBe(4);
    yield* expecting(
      [sys.pidkill({ fd: 3, signal: 0 }), 0],
      [sys.wait({ flags: WNOEXIT | WUNTRACED }), 'ECHILD'],
      [sys.wait({ fd: 3, flags: WNOWAIT }), change],
      [sys.wait({ fd: 3 }), change],
      [sys.select({ reads: [3] }), ready],
      [open, 'ESRCH'],
      [sys.fork({ child: pid, body: later(1) }), pid],
      [sys.pidkill({ fd: 3, signal: SIG.KILL }), 'ESRCH'],
      [sys.wait({ fd: 3 }), 'ECHILD'],
      [sys.wait({ fd: 0 }), 'EBADF'],
      [sys.pidkill({ fd: 0, signal: 0 }), 'EBADF'],
    );
  }));

test('CLONE_PIDFD gives the descriptor to the parent alone', () =>
  script(function* () {
    const [pid, fd] = yield sys.fork({
      flags: CLONE_PIDFD,
      *body() {
        yield* expecting([sys.close({ fd: 3 }), 'EBADF']);
        yield sys.pause();
      },
    });
    yield sleep(1);
    yield* expecting(
      [sys.pidkill({ fd, signal: SIG.TERM }), 0],
      [sys.wait({ fd }), { pid, how: 'killed', code: SIG.TERM }],
    );
  }));

test('both can be written by hand', async () => {
  const { error, metrics } = await run(
    [
      'pid,op,child,target,fd,size,mask,signal,duration_us,result',
      '1,sigprocmask,,,,,CHLD,,,',
      '1,signalfd,,,,,CHLD,,,3',
      '1,fork,2,,,,,,,',
      '2,nanosleep,,,,,,,9000,',
      '1,pidfd,,2,,,,,,4',
      '1,nanosleep,,,,,,,2000,0',
      '1,pidkill,,,4,,,KILL,,0',
      '1,read,,,3,256,,,,128',
      '1,wait,,,4,,,,,2 killed SIGKILL',
    ],
    { machine: 'ideal' },
  );
  expect(error).toBeUndefined();
  expect(metrics).toMatchObject({ 'run.elapsedUs': 2000, 'fidelity.checked': 6, 'fidelity.agreement': 1 });
});
