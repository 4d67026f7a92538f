// The logs here are synthetic, written in the tools' own formats.

import { expect, test } from 'vitest';
import { kdumpData, trussData } from '../../../src/workloads/read/formats/bsd/written-data.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { agreeing, kdumpLog, trussLog } from '../../support/bsd.ts';
import { read, run } from '../../support/files.ts';

const opsOf = async (log) => [...(await read(log)).trace.steps].map(({ op }) => op);
const opening = (path, fd) => ['7 CALL open(0x1000,0x2<O_RDWR>)', `7 NAMI "${path}"`, `7 RET open ${fd}`];
const KDUMP_PTY = ['7 CALL posix_openpt(0x2<O_RDWR>) => 3', ...opening('/dev/pts/5', 4)];

test.each([
  ['posix_openpt', KDUMP_PTY],
  ['/dev/ptmx', [...opening('/dev/ptmx', 3), ...opening('/dev/pts/0', 4)]],
  ['an old master', [...opening('/dev/ptyp1', 3), ...opening('/dev/ttyp1', 4)]],
])("the kernel works out a line from kdump's data, on a terminal from %s", async (_, start) => {
  const logOf = (length) =>
    kdumpLog(
      ...start,
      '7 CALL write(0x3,0x2000,0x5)',
      '7 GIO fd 3 wrote 5 bytes',
      '       0x0000 6162 7f63 0d                                 |ab.c.|',
      '',
      '7 RET write 5',
      `7 CALL read(0x4,0x2000,0x50) => ${length}`,
      '7 CALL read(0x3,0x2000,0x50) => 8',
      '7 CALL exit(0)',
    );
  await agreeing(logOf(3));
  expect((await run(logOf(5))).tables.disagreements).toHaveLength(1);
});

test("the kernel works out the output from truss's string", async () => {
  const logOf = (length) =>
    trussLog(
      'posix_openpt(O_RDWR|O_NOCTTY) => 3',
      'openat(AT_FDCWD,"/dev/pts/1",O_RDWR,00) => 4',
      'write(4,"a\\tb\\n",4) => 4',
      `read(3,"a",80) => ${length}`,
      'exit(0x0)',
    );
  await agreeing(logOf(5));
  expect((await run(logOf(4))).tables.disagreements).toHaveLength(1);
});

test.each([
  ['TIOCGETA', 'tcgetattr'],
  ['TIOCSETAW', 'tcsetattr'],
  ['0x802c7416', 'tcsetattr'],
  ['TIOCFLUSH', 'tcflush'],
  ['TIOCDRAIN', 'tcdrain'],
  ['TIOCSTOP', 'tcflow'],
  ['TIOCSWINSZ', 'setwinsize'],
  ['0x40087468', 'getwinsize'],
  ['TIOCEXCL', 'tcexclusive'],
  ['TIOCOUTQ', 'tcqueued'],
  ['TIOCSTI', 'tcinput'],
])('%s becomes %s', async (request, op) => {
  const log = kdumpLog(...KDUMP_PTY, `7 CALL ioctl(0x4,${request},0x7fffe000) => 0`, '7 CALL exit(0)');
  expect(await opsOf(log)).toContain(op);
  await agreeing(log);
});

/** script reads in packet mode. Its shell sets modes and a foreground that the log hides, and ^C kills the job. */
const SCRIPT = trussLog(
  '7: posix_openpt(O_RDWR|O_NOCTTY) => 3',
  '7: ioctl(3,TIOCPTMASTER,0x0) => 0',
  '7: ioctl(3,FIODGNAME,0x7fffe000) => 0',
  '7: openat(AT_FDCWD,"/dev/pts/1",O_RDWR,00) => 4',
  '7: ioctl(4,TIOCSETAF,0x7fffe000) => 0',
  '7: ioctl(3,TIOCPKT,0x7fffe000) => 0',
  '7: fork() => 8',
  '7: close(4) => 0',
  '8: close(3) => 0',
  '8: setsid() => 8',
  '8: ioctl(4,TIOCSCTTY,0x0) => 0',
  '8: openat(AT_FDCWD,"/dev/tty",O_RDWR,00) => 3',
  '8: ioctl(3,TIOCGPGRP,0x7fffe000) => 0',
  '8: write(4,"$ ",2) => 2',
  '7: read(3,"\\0$ ",1024) => 3',
  '8: fork() => 9',
  '8: setpgid(9,9) => 0',
  '8: ioctl(3,TIOCSPGRP,0x7fffe000) => 0',
  '7: write(3,"a\\r",2) => 2',
  '9: read(4,"a\\n",1024) => 2',
  '7: write(3,"\\^C",1) => 1',
  '9: SIGNAL 2 (SIGINT) code=SI_KERNEL',
  '9: process killed, signal = 2',
  '8: wait4(-1,{ SIGNALED,sig=SIGINT },0x0,0x0) => 9',
  '8: exit(0x0)',
  '7: wait4(-1,{ EXITED,val=0 },0x0,0x0) => 8',
  '7: exit(0x0)',
);

test.each([{}, { scheduler: 'fifo' }, { scheduler: 'eevdf', cpus: 4 }])(
  'a shell under script replays with %j, also as a CSV',
  async (options) => {
    expect(await opsOf(SCRIPT)).toEqual(expect.arrayContaining(['openpt', 'tcpacket', 'setctty', 'tcsetpgrp']));
    await agreeing(SCRIPT, options);
    await agreeing([...workloadCsv(await read(SCRIPT))].join(''), options);
  },
);

test('a count that the hidden modes decided is excused', async () => {
  const calls = ['ioctl(0x4,TIOCSETA,0x7fffe000) => 0', 'write(0x4,0x2000,0x2) => 2', 'read(0x3,0x2000,0x50) => 4'];
  const { tables } = await run(kdumpLog(...KDUMP_PTY, ...calls.map((call) => `7 CALL ${call}`), '7 CALL exit(0)'));
  expect(tables.disagreements).toEqual([]);
  expect(JSON.stringify(tables.excuses)).toContain("hides a terminal's modes");
});

test('a log that lost records leaves its terminal outside', async () => {
  const log = kdumpLog(...KDUMP_PTY, '     7 demo     Events dropped.', '7 CALL exit(0)');
  expect(await opsOf(log)).not.toContain('openpt');
});

test.each([
  [['       "a\\r', '\tb"'], 'a\r\nb'],
  [['       "a\\', '\tb\\\\', '       "'], 'ab\\\n'],
  [['       "\\^C\\^?\\M-a\\M^A\\0\\240"'], '\x03\x7f\xe1\x81\0\xa0'],
  [['       0x0000 1b5b 4b61  |.[Ka|', '       0x0004 03         |.|'], '\x1b[Ka\x03'],
])("kdump's data %j is read", (lines, text) => {
  expect(kdumpData(lines)).toBe(text);
});

test('a string that truss has cut is read as far as it goes', () => {
  expect(trussData('write(1,"a",\\^["...,90)\t = 90 (0x5a)')).toBe('a",\x1b');
});
