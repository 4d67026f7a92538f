// A small file of each format with the metrics that it must give, and the ways in which people save files.

import { gzipSync } from 'node:zlib';
import { BSD_FORMS, BSD_SAMPLES } from './samples/bsd.ts';
import { HEAP_FORMS, HEAP_SAMPLES } from './samples/heaps.ts';
import { REFERENCE_FORMS, REFERENCE_SAMPLES } from './samples/references.ts';
import { lines } from './samples/sample.ts';
import { STRACE_FORMS, STRACE_SAMPLES } from './samples/strace.ts';
import { TRACEPOINT_FORMS, TRACEPOINT_SAMPLES } from './samples/tracepoints.ts';

/** The other forms that the formats have, each as a format's name and a text. */
export const FORMS = [...BSD_FORMS, ...HEAP_FORMS, ...REFERENCE_FORMS, ...STRACE_FORMS, ...TRACEPOINT_FORMS];

export const SAMPLES = {
  ...BSD_SAMPLES,
  ...HEAP_SAMPLES,
  ...REFERENCE_SAMPLES,
  ...STRACE_SAMPLES,
  ...TRACEPOINT_SAMPLES,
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
