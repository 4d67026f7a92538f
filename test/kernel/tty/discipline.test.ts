import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { LineDiscipline } from '../../../src/kernel/tty/discipline.ts';
import { modesNamed } from '../../../src/kernel/tty/termios.ts';
import { sampleCount } from '../../support/sizes.ts';

/** Types and prints at a discipline, and reads all that there is after each step. */
function ours({ modes, steps }, limit = 1024) {
  const seen = { screen: '', reads: [], signals: [] };
  const send = (text) => {
    seen.screen += text;
  };
  const driver = {
    send,
    sendControl: send,
    flushOutput() {},
    inputFlushed() {},
    setOutputStopped() {},
    signalForeground: (signal) => seen.signals.push(signal),
    status: () => 'status\n',
  };
  const discipline = new LineDiscipline(driver, modesNamed(...modes), limit);
  for (const [who, text] of steps) {
    if (who === 'print') {
      discipline.printer.print(text);
      discipline.printer.noteWrite();
    } else for (const key of text) discipline.receive(key);
    while (discipline.input.ready(discipline.canonical)) seen.reads.push(discipline.take(4096).text);
  }
  return seen;
}

const hasLinuxPty =
  process.platform === 'linux' && spawnSync('python3', ['-c', 'import os; os.openpty()']).status === 0;
const SCRIPT = fileURLToPath(new URL('linux-pty.py', import.meta.url));

function onLinux(cases) {
  const { stdout, stderr } = spawnSync('python3', [SCRIPT], {
    input: JSON.stringify(cases),
    timeout: 100_000,
    maxBuffer: 2 ** 28,
  });
  expect(String(stderr)).toBe('');
  return JSON.parse(stdout);
}

function casesOf(always, sometimes, keys, prompts = ['$ ', 'a\tb\n', '\n\n']) {
  const typed = fc.array(fc.constantFrom(...keys), { maxLength: 40, size: 'max' });
  const one = fc.tuple(fc.subarray(sometimes), fc.constantFrom(...prompts), typed);
  return fc.sample(one, { seed: 10, numRuns: sampleCount(1500) }).map(([modes, prompt, text]) => ({
    modes: [...always, ...modes],
    steps: [['print', prompt], ...text.map((key) => ['type', key])],
  }));
}

const MAPPINGS = ['ICRNL', 'INLCR', 'IGNCR', 'ISTRIP'];
const VISUAL = ['ICANON', 'IEXTEN', 'ECHO', 'ECHOE', 'ECHOK', 'ECHOKE', 'ECHOCTL', 'OPOST', 'ONLCR'];

test.skipIf(!hasLinuxPty)("reads give what Linux's pseudo-terminals give, in any modes", () => {
  const keys = [...'aabbc \t\r\n\x01\xe1\x7f\x15\x04\x03\x1c\x1a'];
  const cases = casesOf([], [...MAPPINGS, 'ICANON', 'ISIG', 'NOFLSH', 'ECHO', 'ECHOE', 'IEXTEN'], keys);
  expect(cases.map((each) => ours(each).reads)).toEqual(onLinux(cases).map(({ reads }) => reads));
});

// Where the two systems differ, the tests below have 4.4BSD's answer.
test.skipIf(!hasLinuxPty).each([
  ['editing on a screen', [...VISUAL, 'ISIG'], ['ICRNL', 'OXTABS'], 'aabbc  \t\n\x7f\x7f\x15\x17\x12\x03'],
  [
    'control characters',
    VISUAL,
    ['ISIG', 'ISTRIP'],
    [...'ab\n\x01\x1b\x7f\x7f\x15\x1a', '\x16\x7f', '\x16\x03', '\x16\n'],
  ],
  ['plain echo', ['ICANON'], ['ECHO', 'ECHONL', 'ECHOCTL', 'OPOST', 'ONLCR', ...MAPPINGS], 'abc \t\r\n\x01'],
  ['raw mode', ['ONLCR'], ['ECHO', 'ECHOCTL', 'OPOST', 'OXTABS', 'ISIG'], 'ab \t\x7f\x15\x04\x03'],
])("the screen is Linux's too, for %s", (_, always, sometimes, keys) => {
  const cases = casesOf(always, sometimes, [...keys]);
  const theirs = onLinux(cases);
  for (const [index, each] of cases.entries()) expect(ours(each), JSON.stringify(each)).toMatchObject(theirs[index]);
});

const RUB = '\b \b';
test.each([
  ['a word ends at a blank', VISUAL, 'a b/c \x17\n', { reads: ['a \n'] }],
  ['an alternate word ends at punctuation', [...VISUAL, 'ALTWERASE'], 'a b/cd \x17\n', { reads: ['a b/\n'] }],
  ['a quoted blank is part of a word', VISUAL, 'a b\x16 c\x17\n', { reads: ['a \n'] }],
  ['a quoted tab takes two columns', VISUAL, '\x16\t\x7f', { screen: `^\b^I${RUB}${RUB}` }],
  ['a quoted ^Y is read', [...VISUAL, 'ISIG'], 'a\x16\x19b\n', { reads: ['a\x19b\n'] }],
  ['a bare newline returns to the first column', ['ECHO', 'OPOST', 'OXTABS'], 'ab\n\t', { screen: 'ab\n        ' }],
  ['the cursor goes back over ^D', VISUAL, 'a\x04', { reads: ['a'], screen: 'a^D\b\b' }],
  ['a printing terminal shows what is erased', ['ICANON', 'ECHO', 'ECHOPRT'], 'ab\x7f\x7fc', { screen: 'ab\\ba/c' }],
  ['without ECHOE the erase character is echoed', ['ICANON', 'ECHO'], 'a\x7f', { screen: 'a\x7f' }],
  ['ECHOK begins a new line', ['ICANON', 'ECHO', 'ECHOK', 'ECHOCTL'], 'a\x15', { screen: 'a^U\n' }],
  ['^T prints the status', [...VISUAL, 'ISIG'], '\x14', { screen: 'status\r\n', signals: [SIG.INFO] }],
  ['NOKERNINFO keeps it quiet', [...VISUAL, 'ISIG', 'NOKERNINFO'], '\x14', { screen: '', signals: [SIG.INFO] }],
  ['a full queue rings the bell', [...VISUAL, 'IMAXBEL'], 'abcdefghijk\x7f', { screen: `abcdefghij\x07${RUB}` }],
  ['IXOFF stops and starts the other end', ['IXOFF'], 'abcde', { screen: '\x13\x11' }],
])('in 4.4BSD, %s', (_, modes, keys, expected) => {
  expect(ours({ modes, steps: [['type', keys]] }, 10)).toMatchObject(expected);
});

test('a line that output has broken into is typed again to erase in it, and ^O discards output until a key', () => {
  const screenOf = (...texts) =>
    ours({ modes: VISUAL, steps: texts.map((text, at) => [at % 2 ? 'print' : 'type', text]) }).screen;
  expect(screenOf('ab', '!', '\x7f')).toBe('ab!^R\r\na');
  expect(screenOf('\x0f', 'lost', 'a', 'kept')).toBe('^Oakept');
});
