import { expect, test } from 'vitest';
import { MS } from '../../../src/base/units.ts';
import { SIG, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { MSG_DONTWAIT, O_NONBLOCK } from '../../../src/kernel/descriptor/file.ts';
import { WAIT_FLAGS } from '../../../src/kernel/lifecycle/exit.ts';
import { modesNamed } from '../../../src/kernel/tty/termios.ts';
import { onMachine } from '../../support/prices.ts';
import { each, expecting, HANDLER, inChild, requestsIn, script, setOf, sleep, sys } from '../../support/script.ts';

const [master, fd] = [3, 4];
const keys = (text) => sys.write({ fd: master, size: text.length, text });
const print = (text) => sys.write({ fd, size: text.length, text });
const read = (from, flags = 0) => sys.read({ fd: from, size: 5000, flags });
const setModes = (names, more = {}) => sys.tcsetattr({ fd, flags: modesNamed(...names), ...more });
const typeAfter = (ms, text) => sys.type({ fd, what: 'keys', text, durationNs: ms * MS });

const onPty = (body) =>
  script(function* (context) {
    yield* expecting([sys.openpt(), master], [sys.openpeer({ fd: master }), fd]);
    yield* body(context);
  });

/** A line at `fd` that sends one character a millisecond. */
const onLine = (body) =>
  onMachine({ terminalByteNs: MS }, (machine) =>
    script(function* (context) {
      yield* each(sys.mknod({ path: '/tty', mode: 0o666 }), sys.open(), sys.open({ path: '/tty' }));
      yield* body(context);
    }, machine),
  );

/** Runs `body` in a new session that has the terminal, and gives how that ended. */
const inSession = (body, flags = 0) =>
  inChild(function* () {
    yield* each(sys.setsid(), sys.setctty({ fd }));
    yield* body();
  }, flags);

test('the master types, and reads the echo and the translated output', () =>
  onPty(function* () {
    yield* expecting([keys('lx\x7fs\r'), 5], [sys.tcqueued({ fd, what: 'input' }), 3], [read(fd), 3]);
    yield* expecting([read(master), 'lx\b \bs\r\n'.length], [read(master, MSG_DONTWAIT), 'EAGAIN']);
    yield* expecting([print('a\tb\n'), 4], [sys.tcqueued({ fd, what: 'output' }), 11], [read(master), 11]);
    yield* expecting([sys.close({ fd }), 0], [read(master), 0]);
  }));

test('a pseudo-terminal takes its memory from malloc as ttys', () =>
  script(function* (context) {
    expect(yield* requestsIn(context, each(sys.openpt()))).toMatchObject({ ttys: 2 });
  }));

test('^S holds output back until ^Q, and full queues refuse writers', () =>
  onPty(function* () {
    yield* each(setModes(['IXON']), keys('\x13'));
    yield* expecting(
      [sys.write({ fd, size: 2000, flags: MSG_DONTWAIT }), 1024],
      [read(master, MSG_DONTWAIT), 'EAGAIN'],
    );
    yield* expecting([keys('\x11'), 1], [read(master), 1024]);
    yield* expecting([sys.write({ fd: master, size: 2000, flags: MSG_DONTWAIT }), 1024], [read(fd), 1024]);
  }));

// These are the four cases of POSIX's "Non-Canonical Mode Input Processing". Keys come at 10, 20 and 200 ms.
test.each([
  [3, 0, 3, 200],
  [3, 50, 2, 70],
  [0, 50, 1, 10],
  [0, 5, 0, 5],
  [0, 0, 0, 0],
])('with VMIN %i and VTIME %i ms, a read gets %i at %i ms', (count, timeMs, bytes, atMs) =>
  onPty(function* ({ ms }) {
    yield* each(setModes([], { count, durationNs: timeMs * MS }), ...[10, 20, 200].map((at) => typeAfter(at, 'a')));
    expect([yield read(fd), ms()]).toEqual([bytes, atMs]);
  }),
);

test('a change of the window and ^T signal the foreground, and the same size again does not', () =>
  onPty(function* () {
    const mask = setOf(SIG.WINCH, SIG.INFO);
    const resize = sys.setwinsize({ fd: master, values: [24, 80] });
    yield resize;
    const ending = yield* inSession(function* () {
      for (const signal of [SIG.WINCH, SIG.INFO]) yield sys.sigaction({ signal, action: HANDLER });
      yield* each(sys.sigprocmask({ what: 'block', mask }), resize);
      yield* expecting([sys.sigpending(), 0], [sys.setwinsize({ fd: master, values: [40, 100] }), 0]);
      yield* expecting([sys.sigpending(), setOf(SIG.WINCH)], [sys.getwinsize({ fd }), [40, 100, 0, 0]]);
      yield* expecting([keys('\x14'), 1], [sys.sigpending(), mask], [sys.tcflush({ fd }), 0]);
    });
    expect(ending).toMatchObject({ how: 'exited' });
  }));

test('^Y stops the job that reads it', () =>
  onPty(() =>
    inSession(function* () {
      yield* each(sys.sigaction({ signal: SIG.TTOU, action: SIG_IGN }), setModes(['ISIG', 'IEXTEN']), keys('a\x19'));
      const job = () => each(sys.setpgid(), sys.tcsetpgrp({ fd }), read(fd), sleep(1));
      expect(yield* inChild(job, WAIT_FLAGS.WUNTRACED)).toMatchObject({ how: 'stopped', code: SIG.TSTP });
    }),
  ));

test('closing the master hangs the terminal up for good', () =>
  onPty(function* () {
    yield* expecting([sys.grantpt({ fd: master, path: '/pts' }), 0], [sys.open({ path: '/pts' }), 5]);
    yield* expecting([sys.close({ fd: master }), 0], [read(fd), 0], [print('a'), 'EIO']);
    yield* expecting([sys.open({ path: '/pts' }), 'ENXIO']);
  }));

test("revoke and the exit of a session's leader both end the old descriptors", () =>
  onLine(function* ({ ms }) {
    yield* inSession(() => each(sys.write({ fd, size: 30 })));
    yield* expecting([print('a'), 'EIO'], [sys.tcsetattr({ fd }), 'ENOTTY'], [sys.open({ path: '/tty' }), 5]);
    expect(ms()).toBe(30);
    yield* expecting([sys.revoke({ path: '/tty' }), 0], [read(5), 0], [sys.write({ fd: 5, size: 1 }), 'EIO']);
  }));

test('tcdrain and the last close wait for the output, and a stop holds it', () =>
  onLine(function* ({ ms }) {
    yield* each(setModes(['IXON']), sys.write({ fd, size: 100 }), typeAfter(10, '\x13'), typeAfter(50, '\x11'));
    expect([yield sys.tcdrain({ fd }), ms()]).toEqual([0, 140]);
    yield sys.write({ fd, size: 60 });
    expect([yield sys.close({ fd }), ms()]).toEqual([0, 200]);
  }));

// At 1,000 characters a second the watermarks are 256, and 1,256 rounded up to 25 C-blocks of 52.
test('a writer sleeps from the high watermark down to the low one, and so does select', () =>
  onLine(function* ({ ms }) {
    yield setModes([], { baud: 10_000 });
    expect([yield sys.write({ fd, size: 1300 }), ms()]).toEqual([1300, 0]);
    expect([yield sys.write({ fd, size: 10 }), ms()]).toEqual([10, 1300 - 256]);
    yield sys.select({ writes: [fd] });
    expect(ms()).toBe(1310 - 256);
  }));

test('an open waits for the carrier, unless it is non-blocking or the line is local', () =>
  onLine(function* ({ ms }) {
    yield* each(sys.type({ fd, what: 'offline' }), sys.type({ fd, what: 'online', durationNs: 40 * MS }), sleep(1));
    yield* expecting([sys.open({ path: '/tty', flags: O_NONBLOCK }), 5], [sys.write({ fd: 5, size: 1 }), 'EIO']);
    expect([yield sys.open({ path: '/tty' }), ms()]).toEqual([6, 40]);
    yield* each(sys.tcsetattr({ fd: 6, flags: modesNamed('CLOCAL') }), sys.type({ fd, what: 'offline' }), sleep(1));
    yield* expecting([sys.write({ fd: 6, size: 1 }), 1], [sys.open({ path: '/tty' }), 7]);
  }));

test('the calls refuse what they should', () =>
  onPty(function* () {
    yield* expecting(
      [sys.openpt({ size: 0 }), 'EINVAL'],
      [sys.openpeer({ fd }), 'ENOTTY'],
      [sys.grantpt({ fd, path: '/pts' }), 'EINVAL'],
      [sys.getwinsize({ fd: 0 }), 'ENOTTY'],
      [sys.tcdrain({ fd: 9 }), 'EBADF'],
      [sys.setwinsize({ fd, values: [70_000] }), 'EINVAL'],
      [setModes([], { count: 256 }), 'EINVAL'],
      [sys.type({ fd, what: 'hangup' }), 'EINVAL'],
      [sys.tcinput({ fd, text: 'a\n' }), 0],
      [read(fd), 2],
      [sys.tcexclusive({ fd, what: 'on' }), 0],
      [sys.setuid({ values: [7] }), 0],
      [sys.openpeer({ fd: master }), 'EBUSY'],
      [sys.tcinput({ fd, text: 'a' }), 'EACCES'],
    );
  }));

test('in packet mode a master reads one byte of status, or a zero byte before the output', () =>
  onPty(function* () {
    const exceptions = () => sys.select({ reads: [], writes: [], exceptions: [master], durationNs: 0 });
    yield* expecting([sys.tcpacket({ fd, what: 'on' }), 'ENOTTY'], [sys.tcpacket({ fd: master, what: 'on' }), 0]);
    yield* expecting([print('ab'), 2], [read(master), 3], [print('cd'), 2]);
    expect((yield exceptions()).exceptions).toEqual([]);
    yield keys('\x13');
    expect((yield exceptions()).exceptions).toEqual([master]);
    yield* expecting([read(master), 1], [read(master, MSG_DONTWAIT), 'EAGAIN']);
    yield* expecting([keys('\x11'), 1], [read(master), 1], [read(master), 3]);
    for (const change of [sys.tcflush({ fd, what: 'input' }), sys.tcflush({ fd, what: 'output' }), setModes([])])
      yield* expecting([change, 0], [read(master), 1], [read(master, MSG_DONTWAIT), 'EAGAIN']);
    yield* expecting([sys.tcpacket({ fd: master, what: 'off' }), 0], [print('ab'), 2], [read(master), 2]);
  }));

test('one character that is both stop and start does each by turns', () =>
  onPty(function* () {
    yield* each(setModes(['IXON'], { text: `${'\0'.repeat(11)}ss` }), print('ab'), keys('s'));
    yield* expecting([read(master, MSG_DONTWAIT), 'EAGAIN'], [keys('s'), 1], [read(master), 2]);
  }));

test('a break is a null unless ISIG lets it interrupt', () =>
  onLine(function* () {
    yield* each(setModes(['BRKINT']), sys.type({ fd, what: 'break' }));
    yield* expecting([read(fd), 1]);
  }));

test("a line forgets its window's size at the last close", () =>
  onLine(function* () {
    yield* each(sys.setwinsize({ fd, values: [24, 80] }), sys.close({ fd }), sys.open({ path: '/tty' }));
    expect(yield sys.getwinsize({ fd })).toEqual([0, 0, 0, 0]);
  }));

test('a process that gives up its terminal is beyond its keys, and so are its children', () =>
  onPty(function* () {
    let isDone = false;
    yield* expecting([sys.clearctty({ fd }), 'ENOTTY']);
    yield* inSession(function* () {
      yield* expecting(
        [sys.clearctty({ fd }), 'EINVAL'],
        [sys.sigaction({ signal: SIG.INT, action: HANDLER }), expect.anything()],
      );
      yield* inChild(function* () {
        yield* each(sys.sigaction({ signal: SIG.INT, action: 0 }), sys.clearctty({ fd }));
        yield* inChild(function* () {
          yield* expecting(
            [keys('\x03'), 1],
            [sys.open({ path: '/dev/tty' }), 'ENXIO'],
            [sys.tcgetpgrp({ fd }), 'ENOTTY'],
          );
          isDone = true;
        });
      });
    });
    expect(isDone).toBe(true);
  }));
