import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { interruptibly, Priority } from '../../../src/kernel/common/sleep.ts';
import { O_CLOEXEC } from '../../../src/kernel/descriptor/file.ts';
import { each, HANDLER, inChild, script, sleep, sys } from '../../support/script.ts';

/** Opens a device whose last close takes 10 ms and then fails, and gives the times at which it was closed. */
function* openSlow({ kernel, machine, ms }, flags = 0) {
  const closedAt = [];
  const fd = yield sys.open({ flags });
  const { file } = kernel.currentThread.process.files.get(fd);
  file.object = {
    ...file.object,
    *drain() {
      const wake = yield interruptibly(file, 'its output', Priority.Terminal, machine.clock.nowNs + 10e6);
      return wake === 'interrupted' ? 'ERESTART' : 'EIO';
    },
    close: () => closedAt.push(ms()),
  };
  return closedAt;
}

test('only the last close drains, and it frees the descriptor although it fails', () =>
  script(function* (context) {
    const closedAt = yield* openSlow(context);
    const calls = [sys.dup({ fd: 3 }), sys.close({ fd: 3 }), sys.close({ fd: 4 }), sys.close({ fd: 4 })];
    expect(yield* each(...calls)).toEqual([4, 0, 'EIO', 'EBADF']);
    expect(closedAt).toEqual([10]);
  }));

test.each([
  ['dup2', sys.dup2({ fd: 0, to: 3 }), 3, [10]],
  ['closerange', sys.closerange({ fd: 3 }), 0, [10, 20]],
  ['exec', sys.exec(), 0, [10, 20]],
])('%s waits for its files in turn, and reports none of their errors', (_, call, result, times) =>
  script(function* (context) {
    const closedAt = [yield* openSlow(context, O_CLOEXEC), yield* openSlow(context, O_CLOEXEC)];
    expect(yield call).toBe(result);
    expect(closedAt.flat()).toEqual(times);
  }),
);

test('a parent sees its child end only when the files of that have drained', () =>
  script(function* (context) {
    yield* inChild(() => openSlow(context));
    expect(context.ms()).toBe(10);
  }));

test('a close that a signal interrupts is not made again', () =>
  script(
    function* (context) {
      const closedAt = yield* openSlow(context);
      yield sys.sigaction({ signal: SIG.USR1, action: HANDLER });
      expect([yield sys.close({ fd: 3 }), closedAt]).toEqual(['EINTR', [4]]);
    },
    {},
    () => each(sleep(4), sys.kill({ target: 100, signal: SIG.USR1 })),
  ));
