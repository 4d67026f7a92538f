// A terminal's two queues of 1,024 characters, on a line that sends one character a millisecond.
import { expect, test } from 'vitest';
import { MS } from '../../../src/base/units.ts';
import { MSG_DONTWAIT } from '../../../src/kernel/descriptor/file.ts';
import { onMachine } from '../../support/prices.ts';
import { each, expecting, script, sleep, sys } from '../../support/script.ts';

const fd = 3;
const write = (size, flags = 0) => sys.write({ fd, size, flags });

function atTerminal(body) {
  function* opened(context) {
    yield* each(sys.mknod({ path: '/tty' }), sys.open({ path: '/tty' }));
    yield* body(context);
  }
  onMachine({ terminalByteNs: MS }, (machine) => script(opened, machine));
}

test('a writer sleeps until at most 1,024 characters wait, and an idle line earns no credit', () =>
  atTerminal(function* ({ ms }) {
    expect([yield write(1024), ms()]).toEqual([1024, 0]);
    expect([yield write(10), ms()]).toEqual([10, 10]);
    yield sleep(5000);
    expect([yield write(1030), ms()]).toEqual([1030, 5016]);
  }));

test('a writer that cannot wait queues only what fits', () =>
  atTerminal(function* () {
    yield* expecting([write(2000, MSG_DONTWAIT), 1024], [write(1, MSG_DONTWAIT), 'EAGAIN']);
    yield sleep(7);
    yield* expecting([write(2000, MSG_DONTWAIT), 7]);
  }));

test('input beyond 1,024 characters is lost, apart from the end of the line', () =>
  atTerminal(function* () {
    yield* each(sys.type({ fd, what: 'keys', size: 2000 }), sys.type({ fd, what: 'line', size: 10 }), sleep(1));
    expect(yield sys.read({ fd, size: 5000 })).toBe(1024 + 1);
  }));
