// The sizes of the kernel's tables, and its limits on time, as docs/kernel.md gives them.
import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { MS } from '../../../src/base/units.ts';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { Malloc } from '../../../src/kernel/malloc/malloc.ts';
import { times } from '../../support/kernel.ts';
import { onMachine, profileOf, SMALL } from '../../support/prices.ts';
import {
  compute,
  each,
  HANDLER,
  inChild,
  onSignal,
  requestsIn,
  runScripts,
  script,
  sleep,
  store,
  sys,
} from '../../support/script.ts';

describe("static tables are sized as in 4.4BSD's param.c", () => {
  const maxUsers = 4;
  const NPROC = 20 + 8 * maxUsers;
  const NFILE = Math.floor((16 * (NPROC + 16 + maxUsers)) / 10) + 32;
  const withTables = (body) =>
    onMachine({ maxUsers, staticTables: true }, (machine) => script(body, { ...machine, pageSize: 512 }));

  /** Makes a call until it fails, and gives the number that succeeded and the error. */
  function* exhaust(call) {
    for (let count = 0; count < 1000; count++) {
      const result = yield call;
      if (typeof result === 'string') return [count, result];
    }
  }

  test('for processes', () =>
    expect(withTables(() => exhaust(sys.fork({ body: () => each() })))).toEqual([NPROC - 1, 'EAGAIN']));

  test('for open files', () =>
    withTables(function* ({ kernel }) {
      const standardFiles = kernel.fileTable.openFiles;
      expect(yield* exhaust(sys.open())).toEqual([NFILE - standardFiles, 'ENFILE']);
    }));

  test('and take their frames at boot', () =>
    withTables(function* ({ machine, malloc }) {
      yield sleep(0);
      // A process has a proc, subproc, filedesc, pgrp and session. There are 20 mounts.
      const words = NPROC * (60 + 96 + 32 + 5 + 7) + NFILE * 12 + 20 * 70;
      const { total, free } = machine.frames;
      const userAreaFrames = machine.profile.userAreaBytes / machine.profile.pageSize;
      expect(total - free - malloc.heldFrames - userAreaFrames).toBe(Math.ceil((8 * words) / 512));
    }));
});

test.each(['vax', 'amd64'])("on %s, the kernel's structures have the sizes in the manual", (machine) => {
  const manual = readFileSync(new URL('../../../docs/machine.md', import.meta.url), 'utf8');
  const rows = [...manual.matchAll(/^\| (`.+`) +\| ([\d,]+) (words|bytes) +\|$/gm)];
  const expected = rows.flatMap(([, types, amount, unit]) => {
    const bytes = amount.replace(',', '') * (unit === 'words' ? profileOf(machine).wordBytes : 1);
    return types.split(', ').map((type) => `${type.slice(1, -1)}: ${bytes}`);
  });
  function* mountAndLookUp(what, file, args = {}) {
    const path = `/${what}`;
    yield* each(sys.mkdir({ path }), sys.mount({ path, what, ...args }), sys.stat({ path: `${path}/${file}` }));
  }
  function* body() {
    // The spy is on the class, so that it sees the NFS server's kernel too.
    const requests = vi.spyOn(Malloc.prototype, 'tryAllocate');
    yield* inChild(() => each(sys.setsid(), sys.open({ path: '/a' }), store(0), sys.socket({ what: 'udp' })));
    yield* each(sys.route({ what: 'add', path: '192.0.2.0/24' }), sys.arrive({ size: 2000 }), sleep(100));
    yield sys.setgroups();
    yield sys.setquota({ owner: 5, values: [0, 1024] });
    yield* each(sys.swapon({ path: '/a' }), sys.openpt(), sys.mkdir({ path: '/lower' }));
    yield* mountAndLookUp('nfs', 'a', { newPath: 'home', options: 'leases=on' });
    yield sys.open({ path: '/nfs/a' });
    for (const what of ['umap', 'union']) yield* mountAndLookUp(what, '.', { newPath: '/lower' });
    for (const what of ['fdesc', 'procfs', 'kernfs']) yield* mountAndLookUp(what, '.');
    const fd = yield sys.socket({ what: 'unix' });
    yield* each(sys.bind({ fd, path: '/socket' }), sys.listen({ fd }));
    yield* mountAndLookUp('portal', '.', { values: [fd] });
    // A portal's node also holds its path, which is one character here.
    const sizes = requests.mock.calls
      .filter(([, { name }]) => name !== 'superblk')
      .map(([size, { name }]) => `${name}: ${name === 'portal' && size % 2 === 1 ? size - 1 : size}`);
    requests.mockRestore();
    return new Set(sizes);
  }
  expect(script(body, { ...SMALL, machine, tables: 'dynamic' })).toEqual(new Set(expected));
});

test.each([
  [2, 1000],
  [0.25, 4000],
])('handlers of %f ms that take all of the CPU are stopped after %i: at least 1,000 and a second', (ms, count) => {
  let handled = 0;
  function* body() {
    yield onSignal(() => {
      handled++;
      return each(compute(ms));
    });
    yield sys.sigaction({ signal: SIG.ALRM, action: HANDLER });
    yield* each(sys.setitimer({ durationNs: 0.1 * MS, intervalNs: 0.1 * MS }), compute(1));
  }
  runScripts([body], SMALL);
  expect(handled).toBe(count);
});

test('16 execs can hold their arguments at once', () => {
  // Each exec has a long name, which is never cached, and so sleeps for the directory's block with its arguments held.
  const path = `/${'x'.repeat(32)}`;
  function* body({ kernel }) {
    yield* each(...times(20, () => sys.fork({ body: () => each(sys.exec({ path })) })), sleep(0.01));
    return kernel.fs.names.paths;
  }
  expect(onMachine({ disk: profileOf('amd64').disk }, (machine) => script(body, machine))).toBe(16);
});

test("a sleep ends at the next multiple of the timer's resolution", () => {
  function* body({ ms }) {
    yield sleep(0.001);
    const first = ms();
    yield sleep(20);
    return [first, ms()];
  }
  expect(onMachine({ timerResolutionNs: 10 * MS }, (machine) => script(body, machine))).toEqual([10, 30]);
});

test('past its soft limit on CPU time, a process gets SIGXCPU every five seconds', () =>
  script(function* ({ ms }) {
    const warnedMs = [];
    yield onSignal(() => {
      warnedMs.push(ms());
      return each();
    });
    yield* each(sys.sigaction({ signal: SIG.XCPU, action: HANDLER }), sys.setrlimit({ what: 'cpu', values: [1, 60] }));
    yield compute(12_000);
    expect(warnedMs).toEqual([1000, 6000, 11_000]);
  }, SMALL));

test("an ioctl's argument comes from malloc from 129 bytes to 8 KiB", () =>
  script(function* (context) {
    const requests = [];
    for (const size of [128, 129, 8192, 8193])
      requests.push((yield* requestsIn(context, each(sys.ioctl({ fd: 0, size })))).ioctlops ?? 0);
    expect(requests).toEqual([0, 1, 1, 0]);
  }, SMALL));
