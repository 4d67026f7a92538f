// Recognises files that users are likely to give by mistake, and says what each is and what to do instead.

import { InputError } from '../base/input-error.ts';
import { shellWords } from '../base/shell.ts';
import { APPENDED_UTF16 } from './encoding.ts';

/** `advice` receives the file's name, already quoted for a shell. */
type WrongFile = readonly [pattern: RegExp, advice: (name: string) => string];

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

const TEXT_FILES: readonly WrongFile[] = [
  [/^["']?kreplay["']? *: *["']?suite/im, (name) => `this is a suite; run it with: kreplay batch ${name}`],
  [
    /^["']?kreplay["']? *: *["']?workload/im,
    (name) => `this is a workload description; run it with: kreplay run ${name}`,
  ],
  [
    /^\s*\{\s*"format": *\d+,\s*"(?:provenance|suite|runs)"/,
    () => "these are kreplay's results; kreplay compare and kreplay history read those",
  ],
  [
    /^workload,origin,allocator,/,
    () => "these are kreplay's results; kreplay compare and kreplay history read the results.json beside them",
  ],
  [
    /^(?:Memory not freed:|No memory leaks\.|[-+] 0x[\da-f]+ (?:Free|Realloc|Alloc) \d+ )/m,
    () => 'this is the report of the mtrace script; give the log that it was made from, the file in MALLOC_TRACE',
  ],
  [/^% time +seconds/m, () => "this is strace's summary; record without -c: strace -f -ttt -T -o trace.txt COMMAND"],
  [
    /^# (?:Overhead|Children) |^ Performance counter stats|^SUMMARY \(SLAB/m,
    () => "this is one of perf's summaries; give the events themselves: perf script > trace.txt",
  ],
  [
    / (?:page|minor|major)-faults(?::\w+)?: /,
    () => "perf's page-faults event does not tell reads from writes; record -e exceptions:page_fault_user",
  ],
  [
    /\d: +\d+ +(?:\w+\/)?(?:cycles|cpu-clock|task-clock|instructions)(?::\w+|\/\w*)?: /,
    () => "these are perf's samples, not tracepoints; record those with: kreplay record --with perf -- COMMAND",
  ],
  [/^(?!.*\d-- \w+\().*\d== Memcheck,/s, () => "this log of valgrind's shows no calls; record with --trace-malloc=yes"],
  [
    /^(?:mem_heap_B=|events: Ir|==\d+== (?:Massif|Cachegrind|Callgrind|Lackey|DHAT),)/m,
    () => 'this is a profile from valgrind; record with --trace-malloc=yes, or --tool=lackey --trace-mem=yes',
  ],
  [/^version https:\/\/git-lfs/, () => 'this only points to a file in Git LFS; fetch that with: git lfs pull'],
  [
    /^\s*<(?:!doctype html|html)/i,
    () => "this is a web page; download the raw file, or for a report of kreplay's, name its folder",
  ],
];

function rejectFirstMatch(wrongFiles: readonly WrongFile[], text: string, name: string): void {
  const advice = wrongFiles.find(([pattern]) => pattern.test(text))?.[1];
  if (advice) throw new InputError(`${name}: ${advice(shellWords(name))}`);
}

/** Rejects a binary file, given its first bytes. UTF-16 and UTF-32 look binary too, so rule them out first. */
export function rejectIfBinary(head: Buffer, name: string): void {
  const start = head.toString('latin1', 0, SAMPLE_BYTES);
  rejectFirstMatch(BINARY_FILES, start, name);
  if ((start.match(CONTROL)?.length ?? 0) >= Math.max(BINARY_THRESHOLD.count, BINARY_THRESHOLD.share * start.length))
    throw new InputError(`${name}: this is binary data, not text`);
}

/** Call this when a text is not what was expected. If it is a known wrong file, this rejects it with advice. */
export const rejectIfKnownWrongFile = (text: string, name: string): void => rejectFirstMatch(TEXT_FILES, text, name);
