import type { Format } from '../format.ts';

/** The reader is large, so it is only loaded when a file turns out to be a strace log. */
const strace: Format = {
  name: 'strace',
  summary: 'the output of strace, or the set of files from strace -ff',
  origin: 'recorded',
  showsAllAllocations: false,
  signature:
    /^[ \t]{0,8}(?:\[pid +\d+\] |\d+(?:<.{1,16}>)? +)?(?: *[\d:.]+ +(?:\(\+ *[\d.]+\) )?)?(?:\[(?:[ \da-f?]+|[a-z][\w:]{0,99}_t\b[\w:.,-]{0,99})\] )*(?:[a-z_]\w*\(.{0,4096}(?:\) += (?:-?\d|\?)|<unfinished \.\.\.>)|--- SIG\w+ |\+\+\+ (?:exited|killed) )/m,

  readHeader: async (text, trace) => (await import('./header.ts')).readHeader(text, trace),
  read: async (text, trace) => (await import('./read.ts')).readLog(text, trace),
  readSet: async (files, trace) => (await import('./read.ts')).readLogs(files, trace),
};

export const STRACE_FORMATS: readonly Format[] = [strace];
