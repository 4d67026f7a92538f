// Recognises binary files that were given in place of a text, and says what each is and what to do instead.

import { InputError } from '../base/input-error.ts';
import { APPENDED_UTF16 } from './encoding.ts';
import { rejectFirstMatch, type WrongFile } from './wrong-files.ts';

const SAMPLE_BYTES = 4096;
/**
 * Data is binary if it has at least this share, and this number, of control characters. Text has hardly any apart from
 * those for layout and colour, while a tenth of random bytes are control characters.
 */
const BINARY_THRESHOLD = { share: 0.03, count: 3 };
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is counted
const CONTROL = /[\0-\x06\x0e-\x1a]/g;

const compressedWith = (tool: string, command: string) => (name: string) =>
  `this is packed with ${tool}, and kreplay unpacks only gzip, zstd and xz; unpack it with: ${command} ${name}`;
const spreadsheet = () => "this is a spreadsheet's own file; save the sheet as CSV";

const BINARY_FILES: readonly WrongFile[] = [
  [
    /^(?:PERFILE2|2ELIFREP)/,
    (name) => `this is perf's binary data; make text of it with: perf script -i ${name} > trace.txt`,
  ],
  [
    /^.{3}tracing\d/s,
    (name) => `this is trace-cmd's binary data; make text of it with: trace-cmd report ${name} > trace.txt`,
  ],
  [
    /^(?:capturing trace.*\r*\n)?TRACE:\r*\nx[^ -~]/,
    (name) =>
      `this is atrace's compressed data; record without -z, or make text of it with: systrace.py --from-file ${name}`,
  ],
  [
    // The file is a list of packets, each with the tag 0x0a. The first few name a data source, or are a marker for resynchronising.
    /^\n(?=[^\0]*\0).*(?:linux\.ftrace|perfetto|\x82Gzv\xb2\x8dB\xba)/s,
    (name) => `this is Perfetto's binary data; make text of it with: traceconv systrace ${name} trace.txt`,
  ],
  [
    // OpenBSD's file has a magic number. Elsewhere it begins with a record's length, type and pid, and the command's name.
    /^KTR\0|^(?=.{0,3}\0\0).{12}ktrace\0/s,
    (name) => `this is ktrace's binary data; make text of it with: kdump -T -f ${name} > trace.txt`,
  ],
  [/^# tracer: [^\0]*\0/, () => "this is ftrace's binary data; write nobin to trace_options, and save the trace again"],
  // biome-ignore lint/suspicious/noControlCharactersInRegex: the magic number has them
  [/^\x04"M\x18/, compressedWith('lz4', 'unlz4')],
  [/^BZh\d1AY&SY/, compressedWith('bzip2', 'bunzip2 -k')],
  [/^PK.{28}(?:\[Content_Types\]|_rels\/|docProps\/|xl\/|mimetype)|^\xd0\xcf.\xe0\xa1\xb1/s, spreadsheet],
  [/^PK.{3}\0|^7z\xbc\xaf|^.{257}ustar[ \0]/s, () => 'this is an archive; unpack it, and name a file from it'],
  [/^\x7fELF/, (name) => `this is a program's binary data; to trace it: kreplay record --with strace -- ${name}`],
  [/^%PDF-|^\{\\rtf/, () => 'this is a formatted document; kreplay reads plain text'],
  [
    new RegExp(`^[^\\0]*\\n(?:\xff\xfe)?${APPENDED_UTF16.pattern.source}`),
    () => `the later part of this text ${APPENDED_UTF16.advice}`,
  ],
];

/** Rejects a binary file, given its first bytes. UTF-16 and UTF-32 look binary too, so rule them out first. */
export function rejectIfBinary(head: Buffer, name: string): void {
  const start = head.toString('latin1', 0, SAMPLE_BYTES);
  rejectFirstMatch(BINARY_FILES, start, name);
  if ((start.match(CONTROL)?.length ?? 0) >= Math.max(BINARY_THRESHOLD.count, BINARY_THRESHOLD.share * start.length))
    throw new InputError(`${name}: this is binary data, not text`);
}
