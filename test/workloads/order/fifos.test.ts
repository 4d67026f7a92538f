import { expect, test } from 'vitest';
import { run } from '../../support/files.ts';
import { checksOf, expectAgreement } from '../../support/strace.ts';
import { elapsedMs, timedLog } from '../../support/timed-log.ts';

const MKFIFO = '1 0 mknodat(AT_FDCWD, "p", S_IFIFO|0666) = 0';
const FSTAT = 'fstat(3, {st_mode=S_IFIFO|0644, st_size=0, ...}) = 0';
const open = (flags) => `openat(AT_FDCWD, "p", ${flags}`;
const OPENED = '<... openat resumed>) = 3';
const WRITER = `${open('O_WRONLY|O_CREAT|O_TRUNC, 0666')}) = 3`;
const unmodelled = ({ metrics }) => metrics['fidelity.unmodelled'];

/** Process 1 writes some bytes, which process 2 reads to their end. */
const round = (ms) => [
  ...[`2 ${ms} ${open('O_RDONLY')} <unfinished ...>`, `1 ${ms + 40} ${WRITER}`, `1 ${ms + 40} write(3, "abc", 3) = 3`],
  ...[`1 ${ms + 40} close(3) = 0`, `2 ${ms + 40} ${OPENED}`, `2 ${ms + 40} ${FSTAT}`],
  ...[`2 ${ms + 40} read(3, "abc", 99) = 3`, `2 ${ms + 50} read(3, "", 99) = 0`, `2 ${ms + 50} close(3) = 0`],
];

test.each([
  ['that the log makes', [MKFIFO]],
  ['from before the log', []],
])('the opens of a FIFO %s wait for each other, round after round', async (_, making) => {
  const log = timedLog(...making, '1 0 fork() = 2', ...round(0), ...round(50));
  const result = await expectAgreement(log);
  expect([checksOf(result).read, unmodelled(result)]).toEqual([4, 0]);
  expect(await elapsedMs(log, { cpuScale: 0.1 })).toBe(10);
});

test('a log in which a read stops short of the bytes that were there disagrees', async () => {
  const lines = round(0).map((line) => line.replace('"abc", 99) = 3', '"ab", 99) = 2'));
  expect((await run(timedLog(MKFIFO, '1 0 fork() = 2', ...lines))).tables.disagreements[0]).toMatchObject({
    computed: '3',
  });
});

test('a reader that stays sees the end between two writers, and a writer that stays sees EPIPE between two readers', async () => {
  const log = timedLog(
    ...[
      MKFIFO,
      '1 0 rt_sigaction(SIGPIPE, {sa_handler=SIG_IGN, sa_mask=[], sa_flags=0}, NULL, 8) = 0',
      '1 0 fork() = 2',
    ],
    `1 1 ${open('O_WRONLY|O_NONBLOCK')}) = -1 ENXIO (No such device or address)`,
    ...[
      `2 2 ${open('O_RDONLY|O_NONBLOCK')}) = 3`,
      `1 3 ${open('O_WRONLY|O_NONBLOCK')}) = 3`,
      '1 4 write(3, "a", 1) = 1',
    ],
    ...[
      '1 5 close(3) = 0',
      '2 6 read(3, "a", 9) = 1',
      '2 7 read(3, "", 9) = 0',
      `1 8 ${WRITER}`,
      '1 9 write(3, "b", 1) = 1',
    ],
    ...['2 10 read(3, "b", 9) = 1', '2 11 close(3) = 0', '1 12 write(3, "c", 1) = -1 EPIPE (Broken pipe)'],
    ...[`2 13 ${open('O_RDONLY')}) = 3`, '1 14 write(3, "d", 1) = 1', '2 15 read(3, "d", 9) = 1'],
  );
  expect(unmodelled(await expectAgreement(log))).toBe(0);
});

test('two threads of one process can open its two ends', async () => {
  const log = timedLog(
    ...[MKFIFO, '1 0 clone(flags=CLONE_VM|CLONE_THREAD) = 2', `2 1 ${open('O_RDONLY')} <unfinished ...>`],
    ...['1 2 open("/etc/a", O_RDONLY) = 4', `1 3 ${open('O_WRONLY')}) = 5`, `2 3 ${OPENED}`],
  );
  expect(unmodelled(await expectAgreement(log))).toBe(0);
});

test.each([
  ['O_RDONLY', 0.03, 0.02],
  ['O_RDWR', 0, 0.05],
])('a FIFO opened with %s whose writer is outside the log keeps its waits', async (flags, openS, readS) => {
  const log = timedLog(
    ...[MKFIFO, `1 0 ${open(flags)}) = 3 <${openS.toFixed(6)}>`, `1 ${openS * 1000} ${FSTAT}`],
    `1 ${openS * 1000} read(3, "a", 9) = 1 <${readS.toFixed(6)}>`,
  );
  expect(await elapsedMs(log, { cpuScale: 0.1 })).toBe(50);
});
