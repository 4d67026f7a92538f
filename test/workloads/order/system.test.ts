// Urgent data and the calls on the whole machine, from logs. All but urgent.strace are synthetic.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { agreeing, classesOf, kdumpLog, trussLog } from '../../support/bsd.ts';
import { fixture, read, run } from '../../support/files.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const SYSTEM_OPS = /^(?:sethostname|gethostname|settimeofday|adjtime|swapon|reboot)$/;

/** The calls on the whole machine that a log becomes, each with its arguments. */
async function systemCallsOf(log: string[]): Promise<string[]> {
  const lines = [...workloadCsv(await read(log))].join('').split('\n');
  const [head, ...rows] = lines.filter((line) => !line.startsWith('#')).map((line) => line.split(','));
  const cells = (row) => ['op', 'path', 'what', 'flags', 'values', 'value'].map((name) => row[head.indexOf(name)]);
  return rows
    .map(cells)
    .filter(([op]) => SYSTEM_OPS.test(op))
    .map((row) => row.filter(Boolean).join(' '));
}

test('the recording of urgent.c agrees under every scheduler, with each urgent call checked', async () => {
  const log = readFileSync(fixture('strace-logs/urgent.strace'), 'utf8').trimEnd().split('\n');
  const result = await expectAgreement(log);
  const count = (pattern) => log.filter((line) => pattern.test(line)).length;
  expect(checksOf(result)).toMatchObject({
    select: count(/except \[|revents=POLLPRI/),
    sockatmark: count(/SIOCATMARK/),
  });
  expect([result.tables.excuses, classesOf(result, 'read').unmodelled]).toEqual([[], 0]);
  // Three calls have a list of twelve buffers to read into, and one has such a list to write.
  expect(result.tables.types.find(({ type }) => type === 'iov').requests).toBe(4);
});

test('a stream in which Linux kept an overtaken urgent byte is left to the log', async () => {
  const send = '1 sendto(3, "abc", 3, MSG_OOB, NULL, 0) = 3';
  const calls = ['1 socketpair(AF_UNIX, SOCK_STREAM, 0, [3, 4]) = 0', send, send, '1 read(4, "abcab", 9) = 5'];
  const result = await expectAgreement([...START, ...calls, '1 recvfrom(4, "c", 1, MSG_OOB, NULL, NULL) = 1']);
  expect(classesOf(result, 'read')).toMatchObject({ checked: 0, unmodelled: 2 });
});

test('FIONREAD is not checked where Linux counts an urgent byte that has left the stream', async () => {
  const result = await expectAgreement([
    ...START,
    '1 socketpair(AF_UNIX, SOCK_STREAM, 0, [3, 4]) = 0',
    '1 sendto(3, "x", 1, MSG_OOB, NULL, 0) = 1',
    '1 ioctl(4, FIONREAD, [1]) = 0',
  ]);
  expect(classesOf(result, 'fionread').checked).toBe(0);
});

const REBOOT = 'reboot(LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2, LINUX_REBOOT_CMD_POWER_OFF) = ?';

test("strace's calls on the whole machine", async () => {
  const log = [
    ...START,
    '1 sethostname("ucbvax", 6) = 0',
    '1 uname({sysname="Linux", nodename="ucbvax", ...}) = 0',
    '1 settimeofday({tv_sec=700000000, tv_usec=5}, NULL) = 0',
    '1 settimeofday(NULL, {tz_minuteswest=480, tz_dsttime=0}) = 0',
    '1 clock_settime(CLOCK_REALTIME, {tv_sec=800000000, tv_nsec=7000}) = 0',
    '1 clock_adjtime(CLOCK_REALTIME, {modes=ADJ_OFFSET_SINGLESHOT, offset=-250, freq=0, maxerror=0}) = 0 (TIME_OK)',
    '1 swapon("/dev/sdb1", 0) = 0',
    '1 swapon("/dev/sdc1", 0) = -1 EPERM (Operation not permitted)',
    `1 ${REBOOT}`,
  ];
  await expectAgreement(log);
  expect(await systemCallsOf(log)).toEqual([
    ...['sethostname ucbvax', 'gethostname', 'settimeofday 700000000 5', 'settimeofday zone 480 0'],
    ...['settimeofday 800000000 7', 'adjtime -250', 'swapon /dev/sdb1', 'reboot RB_HALT|RB_NOSYNC'],
  ]);
});

test('a swapon waits for the file that another process makes for it', async () => {
  const result = await expectAgreement([
    ...START,
    '1 mkdir("/d", 0755) = 0',
    '1 clone(child_stack=NULL, flags=SIGCHLD) = 2',
    '2 openat(AT_FDCWD, "/d/swap", O_WRONLY|O_CREAT|O_EXCL, 0600) = 3',
    '1 swapon("/d/swap", 0) = 0',
  ]);
  expect([result.metrics['proc.failedCalls'], classesOf(result, 'swapon').unmodelled]).toEqual([0, 0]);
});

test("a reboot waits for the other processes' calls, and is not made if the log goes on", async () => {
  const fork = '1 clone(child_stack=NULL, flags=SIGCHLD) = 2';
  const ended = await expectAgreement([...START, fork, '2 close(0) = 0', '2 close(1) = 0', `1 ${REBOOT}`]);
  expect(classesOf(ended, 'close').checked).toBe(2);
  expect(await systemCallsOf([...START, fork, `2 ${REBOOT}`, '1 close(0) = 0'])).toEqual([]);
});

test("truss's and kdump's calls on the whole machine", async () => {
  const truss = trussLog(
    'settimeofday({ 700000000.000005 },0x0) => 0',
    'clock_settime(0,{ 800000000.000007000 }) => 0',
    'adjtime({ -1.750000 },0x0) => 0',
    'swapon("/dev/ada0p3") => 0',
    '__sysctl("kern.hostname",2,0x820b20e5c,0x820b1ff90,0x0,0) => 0',
    '__sysctl("kern.hostname",2,0x0,0x0,0x820b20e5c,6) => 0',
    '__sysctl("kern.ostype",2,0x820b20e5c,0x820b1ff90,0x0,0) => 0',
  );
  const kdump = kdumpLog(
    ...['7 CALL swapon(0x7fffffffe000)', '7 NAMI "/dev/ada0p3"', '7 RET swapon 0', '7 CALL reboot(0x4)'],
  );
  for (const log of [truss, kdump]) {
    const { error, metrics } = await run(log);
    expect([error, metrics['proc.failedCalls']]).toEqual([undefined, 0]);
  }
  expect(await systemCallsOf(truss)).toEqual([
    ...['settimeofday 700000000 5', 'settimeofday 800000000 7', 'adjtime -250000', 'swapon /dev/ada0p3'],
    'gethostname',
  ]);
  expect(await systemCallsOf(kdump)).toEqual(['swapon /dev/ada0p3', 'reboot RB_HALT|RB_NOSYNC']);
});

test("truss's urgent data", async () => {
  const result = await agreeing(
    trussLog(
      'socketpair(0x1,0x1,0x0,0x7fffffffe0) => 0',
      'sendto(3,"abc",3,MSG_OOB,NULL,0) => 3',
      'select(5,0x0,0x0,{ 4 },0x0) => 1',
      'recvfrom(4,"c",1,MSG_OOB,NULL,0x0) => 1',
      'read(4,"ab",9) => 2',
    ),
  );
  expect([classesOf(result, 'select').checked, classesOf(result, 'read').checked]).toEqual([1, 2]);
});
