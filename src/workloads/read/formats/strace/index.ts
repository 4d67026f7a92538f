import type { Format } from '../format.ts';

/** Its reader is an eighth of the command, so that is loaded only for a log. */
export const strace: Format = {
  name: 'strace',
  summary: 'the output of strace, or the set of files from strace -ff',
  origin: 'recorded',
  showsAllAllocations: false,
  signature:
    /^[ \t]{0,8}(?:\[pid +\d+\] |\d+(?:<.{1,16}>)? +)?(?: *[\d:.]+ +(?:\(\+ *[\d.]+\) )?)?(?:\[[ \da-f?]+\] )*(?:[a-z_]\w*\(.{0,4096}(?:\) += (?:-?\d|\?)|<unfinished \.\.\.>)|--- SIG\w+ |\+\+\+ (?:exited|killed) )/m,

  read: async (text, trace) => (await import('./read.ts')).readLog(text, trace),
  readSet: async (files, trace) => (await import('./read.ts')).readLogs(files, trace),
};
