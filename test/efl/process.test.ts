import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ALLOCATORS } from '../../src/kernel/malloc/allocators/index.ts';
import { eflFixture, runProgram } from '../support/efl-process.ts';

const main = (body, rest = '') => `procedure\nimplicit (a-z) integer\n${body}\nend\n${rest}`;
const shipped = (name) => readFileSync(`workloads/${name}.e`, 'utf8');
const MACHINES = [{}, { scheduler: 'rr', cpus: 3 }, { machine: 'vax' }, { pager: 'fifo', frames: 6, cpus: 2 }];

describe('a small shell', () => {
  const programs = {
    'echo.e': main('character(8) word\ngetarg(1, word)\nwrite(, iargc():i(1), " ", word)'),
    'count.e': main('do k = 1, 3000\n write(, k:i(6))'),
    'yes.e': main('repeat write(, 1:i(6))'),
    'sum.e': main('while(read(, k:i(6)) == 0) sum += k\nwrite(, sum)'),
    'head.e': main('read(, k:i(6))\nwrite(, k)'),
    'false.e': main('stop 3'),
  };
  const line = (...words) => `${words.map((word) => (word === '|' ? word : word.padEnd(8))).join('')}\n`;

  test.each(MACHINES)('runs commands and pipelines on %j', (options) => {
    const commands = [['echo', 'hello'], ['echo.e'], ['count', '', '|', 'sum'], ['false'], ['nothing'], ['exit']];
    const input = commands.map((words) => line(...words));
    const { lines, status } = runProgram(eflFixture('shell.e'), { input, programs, ...options });
    expect(lines).toEqual(['1 hello', '0', `${(3000 * 3001) / 2}`, 'status 3', 'nothing errno 2', 'status 127']);
    expect(status).toEqual({ how: 'exited', code: 7 });
  });

  test('SIGPIPE ends a writer whose reader has gone', () => {
    const { lines } = runProgram(eflFixture('shell.e'), { input: line('yes', '', '|', 'head'), programs });
    expect(lines).toEqual(['1', 'signal 13']);
  });

  test('a command reads the lines after its own, however the input is cut up', () => {
    const input = `${line('head')}    42\n${line('echo', 'next')}`;
    const [whole, cut] = [input, [...input]].map((each) =>
      runProgram(eflFixture('shell.e'), { input: each, programs }),
    );
    expect(whole.lines).toEqual(['42', '1 next']);
    expect(cut).toEqual(whole);
  });

  test('a wrong program is a fault of its exec', () => {
    const { fault } = runProgram(main('exec("bad")'), { programs: { 'bad.e': main('k = (') } });
    expect(fault).toMatch(/^p\.e:3: exec: bad\.e:\d+:/);
  });
});

test.each(MACHINES)('a server answers each client on %j', (options) => {
  const squares = (n) => (n * (n + 1) * (2 * n + 1)) / 6;
  const { lines, status } = runProgram(eflFixture('server.e'), options);
  expect(lines.toSorted()).toEqual([1, 2, 3].map((k) => `${k} ${squares(500 * k)}`));
  expect(status.code).toBe(0);
});

describe('signals', () => {
  const COUNTER = 'procedure count(s)\ninteger s\ncommon(c) integer seen\nseen += s\nend';
  const withCounter = (body) => main(`external count\ncommon(c) integer seen\n${body}`, COUNTER);

  test.each([
    ['v7', ['the victim was killed by signal 2']],
    ['bsd43', ['the victim caught 2 signals', 'the victim survived']],
  ])('the shipped race under %s', (signals, lines) => {
    for (const options of MACHINES.slice(0, 3))
      expect(runProgram(shipped('signal-race'), { signals, ...options }).lines).toEqual(lines);
  });

  test.each([
    ['bsd42', '-1 4 14'],
    ['bsd43', '4 0 14'],
  ])('under %s an interrupted read gives %s', (signals, line) => {
    const text = withCounter(`integer e(2)
      pipe(e)
      if(fork() == 0) { sleep(2); fdwrite(e(2), e, 4); stop }
      signal(14, count); alarm(1)
      n = fdread(e(1), k, 4)
      write(, n, errno(), seen)`);
    expect(runProgram(text, { signals }).lines).toEqual([line]);
  });

  test('a read statement goes on after a handler', () => {
    const text = withCounter(`integer e(2)
      pipe(e); fdunit(7, e(1)); fdunit(8, e(2))
      if(fork() == 0) { sleep(2); write(8, 99:i(2)); stop }
      signal(14, count); alarm(1)
      read(7, k:i(2))
      write(, k, seen)`);
    expect(runProgram(text, { signals: 'v7' }).lines).toEqual(['99 14']);
  });

  test('a handler ends a busy loop on time, and sees it less than a batch ahead', () => {
    const text = withCounter(`long real t
      signal(14, count); t = clock(); alarm(0.0001)
      while(seen == 0) n += 1
      write(, 1d6*(clock() - t):f(9,0), n)`);
    const [elapsedUs, turns] = runProgram(text).lines[0].split(' ').map(Number);
    expect(elapsedUs).toBeGreaterThanOrEqual(100);
    expect(elapsedUs).toBeLessThan(120);
    // Each turn makes three references, at 1 ns each.
    expect(turns).toBeLessThan(100_000 / 3 + 16);
    expect(turns).toBeGreaterThan(10_000);
  });

  test('handlers that interrupt a loop lose none of its references', () => {
    const text = (seconds) =>
      main(
        `external tick\ninteger a(50000)\nsignal(14, tick); alarm(${seconds})\ndo k = 1, 50000\n a(k) = k\nalarm(0)`,
        'procedure tick(s)\ninteger s\nend',
      );
    const [quiet, interrupted] = [100, 0.0001].map((seconds) => runProgram(text(seconds)));
    expect([quiet, interrupted].map(({ usage }) => usage.signals)).toEqual([0, 1]);
    expect(interrupted.counts.references - quiet.counts.references).toBeGreaterThanOrEqual(0);
    expect(interrupted.counts.references - quiet.counts.references).toBeLessThan(3);
  });

  test('a blocked signal waits for sigpause, and an ignored one is lost', () => {
    const text = withCounter(`signal(2, count); old = sigblock(2); kill(getpid(), 2)
      write(, seen)
      sigpause(old)
      write(, seen, sigignore(15), kill(getpid(), 15), sigdefault(15), signal(9, count), errno())
      kill(getpid(), 15)`);
    expect(runProgram(text)).toMatchObject({ lines: ['0', '2 0 0 1 -1 22'], status: { how: 'killed', code: 15 } });
  });

  test('handlers that nest without end are a fault', () => {
    const again = 'external again\nsignal(2, again); kill(getpid(), 2)';
    const text = main(again, `procedure again(s)\ninteger s\n${again}\nend`);
    expect(runProgram(text, { signals: 'v7' }).fault).toMatch(/^p\.e:\d+: .*nested signal handlers/);
  });

  test('both processes return from a handler that forks', () => {
    const text = main(
      `external split\ncommon(c) integer pid\npid = -1\nsignal(14, split); alarm(0.00001)
      while(pid < 0) n += 1
      if(pid == 0) stop 5
      wait(status); write(, status)`,
      'procedure split(s)\ninteger s\ncommon(c) integer pid\npid = fork()\nend',
    );
    expect(runProgram(text).lines).toEqual(['5']);
  });
});

describe('bytes', () => {
  test.each(MACHINES)('long writes to one pipe arrive whole and in order on %j', (options) => {
    const text = main(`integer e(2), a(9000), seen(3)
      pipe(e)
      do w = 1, 3
        if(fork() == 0) { do k = 1, 9000 { a(k) = 4*k + w }; fdwrite(e(2), a, sizeof(a)); stop }
      close(e(2))
      while((n = fdread(e(1), a, 1024)) > 0)
        do k = 1, n/4 { w = mod(a(k), 4); seen(w) += 1; if(a(k)/4 ~= seen(w)) stop 1 }
      write(, seen)`);
    expect(runProgram(text, options).lines).toEqual(['9000 9000 9000']);
  });

  test.each(['ffs', 'lfs', 'old', 'mfs', 'nfs'])('a file keeps its bytes under %s', (filestore) => {
    const text = main(`integer a(3)
      write(, open("f", 0), errno(), unlink("g"))
      fd = creat("f"); fdwrite(fd, 11, 4); lseek(fd, 20000, 0); fdwrite(fd, 22, 4); close(fd)
      if(fork() == 0) { fdwrite(open("f", 3), 33, 4); stop }
      wait(status)
      fd = open("f", 0); fdread(fd, k, 4)
      write(, k, lseek(fd, -12, 2), fdread(fd, a, 12), a, fdread(fd, a, 12))
      fd = creat("f"); lseek(fd, 4, 0); fdwrite(fd, 44, 4); lseek(fd, 0, 0)
      write(, fdread(fd, a, 12), a(1), a(2), unlink("f"), open("f", 0))`);
    expect(runProgram(text, { filestore }).lines).toEqual(['-1 2 -1', '11 19996 12 0 22 33 0', '8 0 44 0 -1']);
  });

  test('a full disk gives ENOSPC, and stops a write statement at its line', () => {
    const fill = 'integer a(4096)\nfd = creat("f")\nwhile(fdwrite(fd, a, sizeof(a)) > 0) n += 1\nwrite(, errno())';
    const { lines, fault } = runProgram(main(`${fill}\nrepeat writebin(9, a)`), { diskBytes: 4 << 20 });
    expect(lines).toEqual(['28']);
    expect(fault).toMatch(/^p\.e:7: .*ENOSPC/);
  });

  test('fdselect gives the place of a ready descriptor, or zero after its time', () => {
    const text = main(`integer a(2), b(2), both(2)
      pipe(a); pipe(b); both(1) = a(1); both(2) = b(1)
      write(, fdselect(both, 2, 1.5), clock():f(5,1))
      fdwrite(b(2), "x", 1)
      write(, fdselect(both, 2, -1), connect(80), errno())`);
    expect(runProgram(text).lines).toEqual(['0 1.5', '2 -1 61']);
  });

  test("a buffer's pages are referenced", () => {
    const faults = (bytes) => runProgram(main(`integer a(102400)\nfdwrite(creat("f"), a, ${bytes})`)).usage.faults;
    expect(faults(409_600) - faults(4)).toBeGreaterThanOrEqual(99);
  });
});

describe('the heap', () => {
  const LIST = `struct node { integer key, link, pad }\n${main(`node pool(1)
    do k = 1, 3000 { p = allocate(pool, 3); pool(p).key = k; pool(p).link = head; head = p }
    child = fork()
    if(child > 0) wait(status)
    do k = 1, 1000 { p = head; head = pool(p).link; free(pool, p) }
    do k = 1, 500 { p = allocate(pool, 1); pool(p).key = 1; pool(p).link = head; head = p }
    for(p = head, p ~= 0, p = pool(p).link) sum += pool(p).key
    write(, sum)`)}`;

  test.each(['bsd', 'first-fit'])('holds a list across a fork under %s', (allocator) => {
    const sum = `${(2000 * 2001) / 2 + 500}`;
    expect(runProgram(LIST, { allocator }).lines).toEqual([sum, sum]);
  });

  test.each(ALLOCATORS.map(({ name }) => name))('seeded blocks of odd sizes never overlap under %s', (allocator) => {
    const text = `struct odd { integer a, b, c, d, e }\n${main(`odd pool(-3:0)
      integer at(0:63), size(0:63)
      seed = 1
      do turn = 1, 600
        {
        seed = mod(seed*171, 30269); slot = mod(seed, 64); p = at(slot)
        if(size(slot) > 0)
          {
          do k = p, p + size(slot) - 1 { if(pool(k).a ~= slot | pool(k).e ~= slot) stop 1 }
          free(pool, p); freed += 1
          }
        size(slot) = 1 + mod(seed/64, 1 + mod(turn, 300)); p = allocate(pool, size(slot)); at(slot) = p
        do k = p, p + size(slot) - 1 { pool(k).a = slot; pool(k).e = slot }
        }
      write(, freed)`)}`;
    expect(runProgram(text, { allocator }).lines).toEqual([`${600 - 64}`]);
  });

  test('the allocator decides how many pages the blocks take', () => {
    const text = main('integer pool(1)\ndo k = 1, 1000 { p = allocate(pool, 260); pool(p) = k }');
    const [rounded, fitted] = ['bsd', 'first-fit'].map((allocator) => runProgram(text, { allocator }).usage.faults);
    // A block of 1,040 bytes is rounded up to half a page, or else takes little over a quarter.
    expect(rounded).toBeGreaterThanOrEqual(500);
    expect(fitted).toBeLessThan(270);
  });

  test('a request that is too large fails, and a second free is a fault', () => {
    const text = main('real r(0:1)\nwrite(, allocate(r, 2**30), errno())\np = allocate(r, 1); free(r, p)\nfree(r, p)');
    const { lines, fault } = runProgram(text);
    expect(lines).toEqual(['-1 12']);
    expect(fault).toMatch(/^p\.e:6: free: no block/);
  });
});

describe('processes', () => {
  test('a child has a copy of the data', () => {
    const text = main(
      'k = 1; me = getpid()\nif(fork() == 0) { k = 2; stop getppid() - me + 9 }\nwait(s); write(, k, s)',
    );
    expect(runProgram(text).lines).toEqual(['1 9']);
  });

  test('the shipped sum is pi^2/6 less its tail, and its time falls with the CPUs', () => {
    const runs = [1, 2, 4].map((cpus) => runProgram(shipped('parallel-sum'), { cpus }));
    for (const { lines } of runs) expect(lines).toEqual([`sum ${(Math.PI ** 2 / 6 - 1 / 1e6).toFixed(8)}`]);
    expect(runs[0].elapsedNs / runs[1].elapsedNs).toBeGreaterThan(1.8);
    expect(runs[0].elapsedNs / runs[2].elapsedNs).toBeGreaterThan(3.4);
  });

  test('computing is priced and preempted, and sleeping takes no CPU time', () => {
    const text = main('fork()\ndo k = 1, 100000\n n += k\nsleep(50)\nwrite(, cputime():f(9,3), clock():f(9,3))');
    const { lines, usage } = runProgram(text, { machine: 'vax' });
    const [cpu, clock] = lines[1].split(' ').map(Number);
    expect(usage.preemptions).toBeGreaterThan(0);
    expect(cpu).toBeGreaterThan(0.3);
    expect(clock - 50).toBeCloseTo(2 * cpu, 0);
  });

  test.each(['repeat k += 1', 'repeat sleep(1)', 'repeat fork()'])('the limit on steps ends "%s"', (body) => {
    expect(runProgram(main(body), { maxSteps: 1e6 })).toMatchObject({
      fault: expect.stringMatching(/^p\.e:3: .*limit of 1,000,000/),
      isOver: true,
    });
  });

  test('descriptors run out, and bytes that are written count as steps', () => {
    expect(runProgram(main('while((fd = dup(0)) > 0) last = fd\nwrite(, last, errno())')).lines).toEqual(['255 24']);
    const text = main('integer a(50000)\nfdwrite(creat("f"), a, sizeof(a))');
    expect([150_000, 300_000].map((maxSteps) => runProgram(text, { maxSteps }).status.how)).toEqual([
      'killed',
      'exited',
    ]);
  });

  test("a child's fault ends every process", () => {
    const { fault, isOver } = runProgram(main('if(fork() > 0) pause()\nfdwrite(1, k, 2**30)'));
    expect(fault).toMatch(/^p\.e:4: fdwrite: .*not all in the program's memory/);
    expect(isOver).toBe(true);
  });
});

test('a program that has taken a tenth of its steps says once where it is', () => {
  const noticesOf = (body) => {
    const notices = [];
    runProgram(main(body), { maxSteps: 1e6, onLongRun: (message) => notices.push(message) });
    return notices;
  };
  expect(noticesOf('repeat k += 1')).toEqual([
    expect.stringMatching(/^p\.e:3: still running after 100,000 steps; it will be stopped at 1,000,000/),
  ]);
  expect(noticesOf('do i = 1, 10000\n k += 1')).toEqual([]);
});
