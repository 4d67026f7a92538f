import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { O_RDONLY, O_WRONLY } from '../../../src/kernel/descriptor/file.ts';
import { statusLine } from '../../../src/kernel/miscfs/process-files.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { becomeUser, has, makeFile, namesAt } from '../../support/mounts.ts';
import { compute, each, expecting, load, script, sleep, store, sys } from '../../support/script.ts';

const withProc = (body) =>
  script(function* (context) {
    yield* expecting([sys.mount({ path: '/proc', what: 'procfs' }), 0]);
    yield* body(context);
  });
const command = (fd, path) => sys.write({ fd, path, size: path.length });
const openFile = (pid, name, flags) => sys.open({ path: `/proc/${pid}/${name}`, flags });
const sleeper = () => sys.fork({ body: () => each(sleep(1000)) });

test('it lists the live processes, and a file that outlives its process gives ESRCH', () =>
  withProc(function* ({ malloc }) {
    const pid = yield sleeper();
    yield* expecting(
      [namesAt('/proc'), ['100', `${pid}`, 'curproc']],
      [sys.readlink({ path: '/proc/curproc' }), 3],
      [namesAt(`/proc/${pid}`), ['ctl', 'mem', 'regs', 'status']],
      [openFile(pid, 'status', O_RDONLY), 3],
      [openFile(pid, 'mem'), 4],
      [sys.wait(), has({ pid })],
      [sys.read({ fd: 3, size: 99 }), 'ESRCH'],
      [sys.read({ fd: 4, size: 99 }), 'ESRCH'],
      [sys.stat({ path: `/proc/${pid}` }), 'ENOENT'],
      [sys.chdir({ path: '/proc/curproc' }), 0],
      [sys.getcwd(), '/proc/100\0'.length],
    );
    expect(malloc.type('procfs').inUse).toBeGreaterThan(2);
  }));

test('status is one line with the fields of 4.4BSD, and file is the program', () =>
  withProc(function* ({ ids }) {
    yield* makeFile('/cat', 700, 0o755);
    const pid = yield sys.fork({
      body: () => each(sys.exec({ path: '/cat' }), sys.setsid(), compute(20), becomeUser(5), sleep(1000)),
    });
    yield sleep(500);
    const line = statusLine(ids.processes.get(pid), 0);
    expect(line).toMatch(new RegExp(`^cat ${pid} 100 ${pid} ${pid} -1,-1 sldr 0,\\d+ 0,20000 0,\\d+ a_timer 5,0\n$`));
    yield* expecting(
      [openFile(pid, 'status', O_RDONLY), 3],
      [sys.read({ fd: 3, size: 999 }), line.length],
      [sys.stat({ path: `/proc/${pid}/file` }), has({ size: 700, mode: 0o755 })],
      [sys.unlink({ path: '/cat' }), 0],
      [sys.stat({ path: `/proc/${pid}/file` }), 'ENOENT'],
      [sys.wait(), has({ pid })],
    );
  }));

test('ctl attaches to a process, steps it one operation at a time, and lets it go', () =>
  withProc(function* () {
    let steps = 0;
    const pid = yield sys.fork({
      *body() {
        for (; steps < 50; steps++) yield compute(50);
      },
    });
    const fd = yield openFile(pid, 'ctl', O_WRONLY);
    yield* expecting([command(fd, 'step'), 'EBUSY'], [command(fd, 'attach'), 6], [command(fd, 'attach'), 'EBUSY']);
    yield* each(command(fd, 'wait'), command(fd, 'step'), command(fd, 'wait'));
    const before = steps;
    yield* each(command(fd, 'step'), command(fd, 'wait'), sleep(500));
    expect(steps).toBe(before + 1);
    yield* expecting(
      [command(fd, 'dance'), 'EOPNOTSUPP'],
      [command(fd, 'attachment'), 'EMSGSIZE'],
      [command(fd, 'run'), 3],
      [command(fd, 'detach'), 6],
      [command(fd, 'wait'), 'ESRCH'],
      [sys.wait(), has({ how: 'exited' })],
    );
    expect(steps).toBe(50);
  }));

test('ctl sends signals by name, and regs can be written only during a stop', () =>
  withProc(function* () {
    const pid = yield sleeper();
    const [fd, regs] = yield* each(openFile(pid, 'ctl', O_WRONLY), openFile(pid, 'regs'));
    yield* expecting(
      [sys.write({ fd: regs, size: 8 }), 'EBUSY'],
      [command(fd, 'stop'), 4],
      [command(fd, 'wait'), 4],
      [sys.write({ fd: regs, size: 8 }), 8],
      [command(fd, 'kill'), 4],
      [sys.wait(), has({ how: 'killed', code: SIG.KILL })],
    );
  }));

test('mem reaches the pages of another process, whose copy a write changes alone', () =>
  withProc(function* ({ kernel }) {
    const { MAP_PRIVATE, MAP_ANON, PROT_READ, PROT_WRITE } = MAP_FLAGS;
    const { pageSize } = kernel.vm;
    yield sys.exec({ path: '/program', values: [4096, 4096] });
    const offset = yield sys.mmap({ size: 2 * pageSize, flags: MAP_PRIVATE | MAP_ANON | PROT_READ | PROT_WRITE });
    yield store(offset, 7);
    let seen = 0;
    const pid = yield sys.fork({
      *body() {
        yield sleep(1000);
        seen = yield load(offset);
      },
    });
    const fd = yield openFile(pid, 'mem');
    yield* expecting(
      [sys.read({ fd, offset: offset + 10, size: 3 * pageSize }), 2 * pageSize - 10],
      [sys.read({ fd, offset: offset + 2 * pageSize, size: 4 }), 'EIO'],
      [sys.write({ fd, offset, size: 4, path: '42' }), 4],
      [sys.wait(), has({ pid })],
      [load(offset), 7],
    );
    expect(seen).toBe(42);
  }));

test("a user can read the status of another's process, and nothing more, even through an open file", () =>
  withProc(function* () {
    const pid = yield sleeper();
    yield* expecting(
      [openFile(pid, 'ctl', O_WRONLY), 3],
      [becomeUser(5), 0],
      [command(3, 'kill'), 'EPERM'],
      [openFile(pid, 'mem', O_RDONLY), 'EACCES'],
      [openFile(pid, 'status', O_RDONLY), 4],
      [sys.wait(), has({ how: 'exited' })],
    );
  }));
