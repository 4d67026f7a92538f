import { expect, test } from 'vitest';
import { SIG, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { MSG_DONTWAIT, O_RDONLY } from '../../../src/kernel/descriptor/file.ts';
import { WAIT_FLAGS } from '../../../src/kernel/lifecycle/exit.ts';
import { TERMINAL_MODES } from '../../../src/kernel/tty/termios.ts';
import { each, expecting, HANDLER, inChild, script, sleep, sys } from '../../support/script.ts';

const fd = 3;
const type = (what, size = 0, afterMs = 0) => sys.type({ fd, what, size, durationNs: afterMs * 1e6 });
const read = (size = 5000) => sys.read({ fd, size });
const write = (size, flags = 0) => sys.write({ fd, size, flags });
const ignore = (signal) => sys.sigaction({ signal, action: SIG_IGN });
const changeOf = (child) => sys.wait({ child, flags: WAIT_FLAGS.WUNTRACED });

/** Runs `body` as the leader of a session, with its terminal open. Gives how that process ended. */
const loggedIn = (body, options?) =>
  script(
    (context) =>
      inChild(function* () {
        yield* each(sys.setsid(), sys.mknod({ path: '/dev/tty0' }), sys.open({ path: '/dev/tty0' }));
        expect(yield sys.setctty({ fd })).toBe(0);
        yield* body(context);
      }),
    options,
  );

/** Starts a job in a group of its own, which makes these calls. */
function* job(...calls) {
  const results = [];
  const pid = yield sys.fork({
    *body() {
      yield sys.setpgid();
      for (const call of calls) results.push(yield call);
    },
  });
  yield sys.setpgid({ target: pid });
  return { pid, results };
}

const EXITED = { how: 'exited', code: 0 };

test('input is read a line at a time, after erase and kill have done their work', () => {
  const ending = loggedIn(function* ({ ms }) {
    yield* each(type('keys', 9), type('kill'), type('keys', 5), type('erase'), type('line', 1, 20));
    expect([yield read(), ms()]).toEqual([5, 20]);
    yield* each(type('line', 10), type('keys', 3), type('eof'), type('eof'));
    expect(yield* each(read(4), read(), read(), read())).toEqual([4, 6, 3, 0]);
    yield* expecting([type('line', 1e15), 0], [read(), 1024]);
  });
  expect(ending).toMatchObject(EXITED);
});

test('in raw mode every character is data, and can be read at once', () => {
  const ending = loggedIn(function* () {
    yield* each(sys.tcsetattr({ fd, flags: 0 }), type('keys', 2), type('erase'), type('intr'), sleep(1));
    expect(yield read()).toBe(4);
  });
  expect(ending).toMatchObject(EXITED);
});

test.each([
  ['intr', 'killed', SIG.INT],
  ['quit', 'killed', SIG.QUIT],
  ['susp', 'stopped', SIG.TSTP],
])('%s signals the foreground group alone', (key, how, code) => {
  const ending = loggedIn(function* () {
    const { pid } = yield* job(sleep(100));
    yield* expecting([sys.tcsetpgrp({ fd, target: pid }), 0], [sys.tcgetpgrp({ fd }), pid], [type(key, 0, 1), 0]);
    expect(yield changeOf(pid)).toMatchObject({ how, code });
  });
  expect(ending).toMatchObject(EXITED);
});

test('a read from the background stops the job, and goes on once it is in the foreground', () => {
  const ending = loggedIn(function* () {
    const { pid, results } = yield* job(read());
    expect(yield changeOf(pid)).toMatchObject({ how: 'stopped', code: SIG.TTIN });
    yield* each(sys.tcsetpgrp({ fd, target: pid }), sys.kill({ target: pid, signal: SIG.CONT }), type('line', 6));
    yield changeOf(pid);
    expect(results).toEqual([6]);
  });
  expect(ending).toMatchObject(EXITED);
});

test.each([
  ['a write goes through', 0, [write(5)], EXITED, [5]],
  ['a write stops under TOSTOP', TERMINAL_MODES.TOSTOP, [write(5)], { code: SIG.TTOU }, []],
  ['a write that ignores SIGTTOU goes through', TERMINAL_MODES.TOSTOP, [ignore(SIG.TTOU), write(5)], EXITED, [5]],
  ['a change of modes stops', 0, [sys.tcsetattr({ fd })], { code: SIG.TTOU }, []],
  ['a read that ignores SIGTTIN fails', 0, [ignore(SIG.TTIN), read()], EXITED, ['EIO']],
])('in the background, %s', (_, flags, calls, change, last) => {
  const ending = loggedIn(function* () {
    yield sys.tcsetattr({ fd, flags });
    const { pid, results } = yield* job(...calls);
    expect(yield changeOf(pid)).toMatchObject(change);
    expect(results.slice(-1)).toEqual(last);
  });
  expect(ending).toMatchObject(EXITED);
});

test('a hangup ends the session leader, whose exit sends SIGHUP to the foreground group alone', () => {
  const jobs = [];
  const ending = loggedIn(function* () {
    jobs.push(yield* job(sleep(100)), yield* job(sleep(100)));
    yield* each(sys.tcsetpgrp({ fd, target: jobs[0].pid }), type('hangup', 0, 1), sleep(100));
  });
  expect(ending).toMatchObject({ how: 'killed', code: SIG.HUP });
  expect(jobs.map(({ results }) => results.includes(0))).toEqual([false, true]);
});

test('after a hangup the old descriptors are dead, and a new one works', () => {
  const ending = loggedIn(function* () {
    yield* each(ignore(SIG.HUP), type('hangup', 0, 1));
    yield* expecting(
      [read(), 0],
      [write(1), 'EIO'],
      [sys.open({ path: '/dev/tty' }), 4],
      [sys.write({ fd: 4, size: 1 }), 1],
      [sys.open({ path: '/dev/tty', flags: O_RDONLY }), 5],
      [sys.write({ fd: 5, size: 1 }), 'EBADF'],
    );
  });
  expect(ending).toMatchObject(EXITED);
});

test('a terminal controls one session, and only its leader can acquire it', () => {
  const ending = loggedIn(() =>
    inChild(function* () {
      yield* expecting([sys.setctty({ fd }), 'EPERM'], [sys.setsid(), expect.any(Number)]);
      yield* expecting(
        [sys.setctty({ fd }), 'EPERM'],
        [sys.tcgetpgrp({ fd }), 'ENOTTY'],
        [sys.open({ path: '/dev/tty' }), 'ENXIO'],
        [sys.setctty({ fd: 0 }), 'ENOTTY'],
      );
    }),
  );
  expect(ending).toMatchObject(EXITED);
});

// The line sends 960 characters a second, and 1,024 may wait. Copying them takes half a microsecond each.
test('a writer keeps the pace of the line, and a signal or a hangup cuts it short', () => {
  const near = (value, margin) => expect.toSatisfy((actual) => Math.abs(actual - value) <= margin);
  const ending = loggedIn(
    function* ({ ms }) {
      expect(yield write(5000, MSG_DONTWAIT)).toBe(1024);
      const began = ms();
      expect([yield write(960), ms() - began]).toEqual([960, near(1000, 15)]);
      yield* each(ignore(SIG.HUP), sys.sigaction({ signal: SIG.INT, action: HANDLER }));
      for (const key of ['intr', 'hangup']) yield* expecting([type(key, 0, 1000), 0], [write(5000), near(960, 15)]);
    },
    { machine: 'vax' },
  );
  expect(ending).toMatchObject(EXITED);
});
