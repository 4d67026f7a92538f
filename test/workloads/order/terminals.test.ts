import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { anonymize } from '../../../src/workloads/trace/anonymize.ts';
import { DELIVERY } from '../../../src/workloads/trace/step.ts';
import { read, run } from '../../support/files.ts';

const verdictOf = ({ metrics, warnings }) => ({
  agreement: metrics['fidelity.agreement'],
  excused: metrics['fidelity.excused'],
  brokenOrders: metrics['fidelity.brokenOrders'],
  warnings,
});
const csvOf = (workload) => [...workloadCsv(workload)].join('');
const shell = await readWorkload('script-shell');

test.each([{}, { scheduler: 'fifo' }, { scheduler: 'rr', machine: 'vax' }, { scheduler: 'eevdf', cpus: 4 }])(
  'the shell under script replays with %j, and only its ^D is echoed differently',
  (options) => {
    expect(verdictOf(replay(shell, options))).toEqual({ agreement: 1, excused: 1, brokenOrders: 0, warnings: [] });
  },
);

test('the signals of its keys and its resize come from the terminal', () => {
  const deliveries = [...shell.trace.steps].filter(({ op }) => op === 'deliver');
  const inside = deliveries.filter(({ args }) => !(args.flags & DELIVERY.OUTSIDE)).map(({ args }) => args.signal);
  expect(inside).toEqual(expect.arrayContaining([2, 18, 28]));
});

test('its text survives conversion, and anonymizing hides the text but keeps the results', async () => {
  const [plain, hidden] = [csvOf(shell), csvOf(anonymize(shell))];
  expect([plain.includes('hello world'), hidden.includes('hello')]).toEqual([true, false]);
  for (const csv of [plain, hidden]) expect(verdictOf(await run(csv))).toEqual(verdictOf(replay(shell, {})));
});

/** A synthetic log of one process that has both sides of a pseudo-terminal. */
const logOf = (...calls) =>
  ['execve("/bin/a", ["a"], 0x1 /* 0 vars */) = 0', 'openat(AT_FDCWD, "/dev/ptmx", O_RDWR) = 3']
    .concat('ioctl(3, TIOCGPTPEER, 0x102) = 4', calls, 'exit_group(0) = ?')
    .map((call, at) => `7 ${(100 + at / 100).toFixed(6)} ${call}${call.endsWith('?') ? '' : ' <0.000010>'}`);

test.each([
  ['an edited line', ['write(3, "ab\\177c\\r", 5) = 5', 'read(4, "ac\\n", 80) = 3'], true, 0],
  ['a line of the wrong length', ['write(3, "ab\\177c\\r", 5) = 5', 'read(4, "abc\\n", 80) = 4'], false, 0],
  ['translated output', ['write(4, "a\\n", 2) = 2', 'read(3, "a\\r\\n", 80) = 3'], true, 0],
  ['output of the wrong length', ['write(4, "a\\n", 2) = 2', 'read(3, "a\\n", 80) = 2'], false, 0],
  ['output whose newlines are cut off', ['write(4, "a"..., 9) = 9', 'read(3, "a"..., 80) = 11'], true, 1],
  ['input whose newline is cut off', ['write(3, "a"..., 9) = 9', 'read(4, "a"..., 80) = 9'], true, 1],
  [
    'a line that Linux cut',
    [`write(3, "${'a'.repeat(5000)}\\n", 5001) = 5001`, 'read(4, "a"..., 8000) = 4096'],
    true,
    1,
  ],
])('the kernel judges %s', async (_, calls, agrees, excused) => {
  const verdict = verdictOf(await run(logOf(...calls)));
  expect([verdict.agreement === 1, verdict.excused]).toEqual([agrees, excused]);
});

test('a CSV with an unknown escape is refused', async () => {
  await expect(read(['pid,op,fd,size,text', '1,write,1,2,a\\q'])).rejects.toThrow(/text.*escapes/);
});

test('packet mode and TIOCSTI are followed', async () => {
  const log = logOf(
    'ioctl(3, TIOCPKT, [1]) = 0',
    'ioctl(4, TIOCSTI, "\\n") = 0',
    'read(4, "\\n", 80) = 1',
    'read(3, "\\0\\r\\n", 80) = 3',
  );
  expect(verdictOf(await run(log))).toMatchObject({ agreement: 1, excused: 0 });
});

test('a job in the background may resize the window on Linux', async () => {
  const size = '{ws_row=5, ws_col=6, ws_xpixel=0, ws_ypixel=0}';
  const log = logOf(
    ...['setsid() = 7', 'ioctl(4, TIOCSCTTY, 0) = 0', 'fork() = 8'],
    ...['8 setpgid(0, 0) = 0', `8 ioctl(4, TIOCSWINSZ, ${size}) = 0`, '8 exit_group(0) = ?'],
    ...['wait4(8, NULL, 0, NULL) = 8', `ioctl(4, TIOCGWINSZ, ${size}) = 0`],
  ).map((line) => line.replace(/^7 (\S+) 8 /, '8 $1 '));
  expect(verdictOf(await run(log))).toMatchObject({ agreement: 1, excused: 1, brokenOrders: 0 });
});

test("vim's handler of SIG_ERR is read", async () => {
  const action = '{sa_handler=SIG_ERR, sa_mask=[], sa_flags=0}';
  const log = logOf(`rt_sigaction(SIGTSTP, ${action}, NULL, 8) = 0`, `rt_sigaction(SIGTSTP, NULL, ${action}, 8) = 0`);
  expect(verdictOf(await run(log))).toMatchObject({ agreement: 1, excused: 0 });
});

test('anonymizing keeps a printable erase character, and text like a formula stays text', async () => {
  const workload = await read([
    'pid,op,fd,size,flags,text,result',
    '1,openpt,,,,,3',
    '1,openpeer,3,,,,4',
    '1,tcsetattr,4,,ICANON,\\x04\\x00\\x00x,0',
    '1,write,3,7,,"=a,""bx\\n",7',
    '1,read,4,80,,,5',
  ]);
  const [plain, hidden] = [csvOf(workload), csvOf(anonymize(workload))];
  expect(plain).toContain(`"'=a,""bx\\n"`);
  expect(hidden).toContain('.a..ax\\n');
  for (const csv of [plain, hidden]) expect(verdictOf(await run(csv)).agreement).toBe(1);
});

test('no result holds the text, even of a call that disagrees', async () => {
  const result = await run(['pid,op,fd,size,text,result', '1,openpt,,,,3', '1,write,3,7,hunter2,3']);
  expect([result.tables.disagreements.length, JSON.stringify(result).includes('hunter')]).toEqual([1, false]);
});
