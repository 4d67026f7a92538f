// A small file of each format with the metrics that it must give, and the ways in which people save files.

import { gzipSync } from 'node:zlib';

const lines = (...all) => `${all.join('\n')}\n`;

/** 16 and 32 bytes are allocated, and the first block is freed. */
const heap = (...all) => ({
  text: lines(...all),
  metrics: { 'alloc.requests': 2, 'alloc.frees': 1, 'alloc.requestedBytes': 48 },
});
const kmem = (frame) => [
  `${frame}kmalloc: call_site=f ptr=0xa0 bytes_req=16 bytes_alloc=16`,
  `${frame}kmalloc: call_site=f ptr=0xb0 bytes_req=32 bytes_alloc=32`,
  `${frame}kfree: call_site=f ptr=0xa0`,
];
const references = (...all) => ({ text: lines(...all), metrics: { 'vm.references': all.length } });

export const SAMPLES = {
  perf: heap(...kmem('              sh     9 [000]     1.000000: kmem:')),
  ftrace: heap(...kmem('              sh-9     [000] ....     1.000000: ')),
  'trace-cmd': heap('cpus=1', ...kmem('              sh-9     [000]     1.000000: ')),
  mtrace: heap('= Start', '@ a:[0x1] + 0xa0 0x10', '+ 0xb0 0x20', '- 0xa0'),
  valgrind: heap('==9== Memcheck', '--9-- malloc(16) = 0xA0', '--9-- calloc(2,16) = 0xB0', '--9-- free(0xA0)'),
  rep: heap('100', '2', '3', '1', 'a 0 16', 'a 1 32', 'f 0'),
  csv: heap('op,id,size', 'alloc,a,16', 'alloc,b,32', 'free,a,'),
  lackey: references('I  00401000,3', ' S 7ff000d38,8', ' L 00602000,4'),
  dinero: references('2 401000', '1 7ff000d38', '0 602000'),
  'read-write': references('00401000 R', '7ff00d38 W', '00602000 R'),
  'load-store': references('l 0x401000 1', 's 0x7ff000d38 1', 'l 0x602000 2'),
  pages: references('7', '8', '7', '1000', '8', '9'),
  strace: {
    text: lines(
      '5 1700000000.000100 execve("/bin/sh", ["sh"], 0x1 /* 1 var */) = 0 <0.000100>',
      '5 1700000000.000300 pipe([3, 4]) = 0 <0.000010>',
      '5 1700000000.000400 fork() = 6 <0.000100>',
      '5 1700000000.000600 read(3,  <unfinished ...>',
      '6 1700000000.000700 write(4, "hi", 2) = 2 <0.000010>',
      '5 1700000000.000800 <... read resumed>"hi", 16) = 2 <0.000200>',
      '6 1700000000.000900 exit_group(0) = ?',
      '6 1700000000.001000 +++ exited with 0 +++',
      '5 1700000000.001100 wait4(-1, [{WIFEXITED(s) && WEXITSTATUS(s) == 0}], 0, NULL) = 6 <0.000010>',
      '5 1700000000.001200 exit_group(0) = ?',
    ),
    metrics: { 'proc.forks': 1, 'proc.execs': 1, 'proc.exits': 2 },
  },
  description: {
    text: lines(
      'kreplay: workload',
      'format: 1',
      'jobs: [make]',
      'commands:',
      '  make:',
      '    steps:',
      '      - repeat: { times: 2, steps: [{ run: cc }] }',
      '  cc: { heap: 8K, steps: [{ compute: 2ms }, { touch: 5 }, { sleep: 1ms }] }',
    ),
    metrics: { 'proc.execs': 3, 'vm.references': 10 },
  },
};

export const SUITE = lines(
  'kreplay: suite',
  'format: 1',
  'workloads: [reset-window]',
  'matrix:',
  '  allocator: [bsd, { name: slab, parameters: { keep: [0, 1] } }]',
  '  memory: 16M',
  'exclude: [{ allocator: bsd }]',
  'thresholds: { vm.faults: 2% }',
);

const utf16 = (text) => Buffer.from(text, 'utf16le');

/** Ways to save a text that change its encoding or its line ends, but add no words. */
export const SAVED = {
  nothing: (text) => text,
  gzip: (text) => gzipSync(text),
  'two gzip members': (text) => Buffer.concat([gzipSync(text.slice(0, 10)), gzipSync(text.slice(10))]),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'a byte-order mark': (text) => `\ufeff${text}`,
  "PowerShell's UTF-16": (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  'unmarked big-endian UTF-16': (text) => utf16(text).swap16(),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n \n')}`,
  'colour codes': (text) => `\x1b]0;café\x07\x1b[?2004l\r${text.replace(/\w+/g, '\x1b[01;31m\x1b[K$&\x1b[m\x1b[K')}`,
};

/** Ways to put foreign lines around a text. Each adds at least a first line. */
export const SURROUNDED = {
  prompts: (text) => `ann@vax:~$ cat trace\n${text}ann@vax:~$ `,
  "PowerShell's prompt": (text) => `PS C:\\Users\\Ann> type trace\n${text}`,
  'a code fence': (text) => `\`\`\`text\n${text}\`\`\`\n`,
  'a title that begins with a number': (text) => `2 runs of the compiler\n\n${text}`,
  'a title that begins with a letter': (text) => `a trace of the compiler\n${text}`,
  'a title in a code page': (text) => Buffer.from(`Mesures d'\xe9t\xe9\n${text}`, 'latin1'),
};
