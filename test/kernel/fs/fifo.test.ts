// The expected results are those of fifo(7) and pipe(7).
import { expect, test } from 'vitest';
import { SIG, SIG_IGN } from '../../../src/kernel/common/signals.ts';
import { O_NONBLOCK, O_RDONLY, O_RDWR, O_WRONLY } from '../../../src/kernel/descriptor/file.ts';
import { each, expecting, HANDLER, inThread, requestsIn, script, sleep, sys } from '../../support/script.ts';

const mkfifo = (size?) => sys.mkfifo({ path: '/p', size });
const open = (flags) => sys.open({ path: '/p', flags });
const [read, write] = [sys.read, sys.write].map((call) => (fd, size) => call({ fd, size }));
const close = (fd) => sys.close({ fd });

test.each([
  [O_RDONLY, O_WRONLY],
  [O_WRONLY, O_RDONLY],
  [O_WRONLY, O_RDONLY | O_NONBLOCK],
  [O_RDONLY, O_RDWR],
])('an open with %i waits for one with %i, even if that is closed again at once', (first, second) =>
  script(function* ({ ms }) {
    yield mkfifo();
    yield* inThread(sleep(5), open(second), close(3));
    expect([yield open(first), ms()]).toEqual([3, 5]);
  }),
);

test('it ends when its writers have gone, takes new ones, and loses its bytes at the last close', () =>
  script(function* () {
    yield* expecting(
      [mkfifo(), 0],
      [mkfifo(), 'EEXIST'],
      [sys.stat({ path: '/p' }), expect.objectContaining({ kind: 'fifo', size: 0, links: 1, mode: 0o644 })],
      [open(O_WRONLY | O_NONBLOCK), 'ENXIO'],
      [open(O_RDONLY | O_NONBLOCK), 3],
      [read(3, 9), 0],
      [sys.select({ reads: [3], durationNs: 0 }), expect.objectContaining({ reads: [] })],
      [open(O_WRONLY), 4],
      [read(3, 9), 'EAGAIN'],
      [write(4, 5), 5],
      [close(4), 0],
      [read(3, 9), 5],
      [read(3, 9), 0],
      [sys.select({ reads: [3], durationNs: 0 }), expect.objectContaining({ reads: [3] })],
      [open(O_WRONLY), 4],
      [write(4, 7), 7],
      [read(4, 1), 'EBADF'],
      [close(3), 0],
      [sys.signal({ signal: SIG.PIPE, action: SIG_IGN }), 0],
      [write(4, 1), 'EPIPE'],
      [open(O_RDONLY), 3],
      [read(3, 2), 2],
      [sys.closerange({ fd: 3 }), 0],
      [open(O_RDWR | O_NONBLOCK), 3],
      [read(3, 9), 'EAGAIN'],
    );
  }));

test('it is one pair of sockets however often it is open, holds its size, and outlives its name', () =>
  script(function* (context) {
    yield mkfifo(1000);
    const opens = each(open(O_RDWR | O_NONBLOCK), open(O_RDONLY), open(O_RDONLY));
    expect(yield* requestsIn(context, opens)).toMatchObject({ socket: 2, pcb: 2 });
    const selects = [yield* inThread(sys.select({ reads: [4] })), yield* inThread(sys.select({ reads: [5] }))];
    yield* expecting([sleep(1), 0], [sys.unlink({ path: '/p' }), 0], [write(3, 5000), 1000], [sleep(1), 0]);
    expect(selects.flat().map(({ reads }) => reads)).toEqual([[4], [5]]);
    yield* expecting([sys.fionread({ fd: 3 }), 1000]);
  }));

test('an open that a signal ends leaves no reader behind', () =>
  script(function* () {
    yield mkfifo();
    yield sys.sigaction({ signal: SIG.ALRM, action: HANDLER, flags: 0 });
    yield sys.siginterrupt({ signal: SIG.ALRM, values: [1] });
    yield sys.setitimer({ what: 'real', durationNs: 1e6 });
    yield* expecting([open(O_RDONLY), 'EINTR'], [open(O_WRONLY | O_NONBLOCK), 'ENXIO']);
  }));
