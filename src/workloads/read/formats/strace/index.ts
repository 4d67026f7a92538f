import type { Format } from '../format.ts';

/** The reader is large, so it is only loaded when a file turns out to be a strace log. */
const strace: Format = {
  name: 'strace',
  summary: 'the output of strace, or the set of files from strace -ff',
  origin: 'recorded',
  showsAllAllocations: false,
  signature:
    /^[ \t]{0,8}(?:\[pid +\d+(?:<.{1,64}>)?\] |\d+(?:<.{1,64}>)? +)?(?: *[\d:.]+ +(?:\(\+ *[\d.]+\) )?)?(?:\[(?:[ \da-f?]+|[a-z][\w:]{0,99}_t\b[\w:.,-]{0,99})\] )*(?:[a-z_]\w*\(.{0,4096}(?:\) += (?:-?\d|\?)|<unfinished \.\.\.[> ])|--- SIG\w+ |\+\+\+ (?:exited|killed) )/m,

  readHeader: async (text, trace) => (await import('./header.ts')).readHeader(text, trace),
  read: async (text, trace) => (await import('./read.ts')).readLog(text, trace),
  readSet: async (files, trace) => (await import('./read.ts')).readLogs(files, trace),
};

/** qemu puts no space after a comma, and has its own ways to write an error, an unknown call, an exit and an address. */
const qemu: Format = {
  name: 'qemu',
  summary: 'the output of qemu -strace, in user mode',
  origin: 'recorded',
  showsAllAllocations: false,
  signature:
    /^\d{1,10} (?:\w{1,40}\((?:[\w|-]{1,200}|"[^"\\\n]{0,4096}")(?:,[\w"{[(-]|\) = -1 errno=\d)|Unknown syscall \d+\r?$|exit(?:_group)?\(-?\d{1,10}\)\r?\n|brk\(NULL\) = 0x0[\da-f]{7})/m,
  read: async (text, trace) => (await import('./qemu/read.ts')).readQemuLog(text, trace),
};

export const STRACE_FORMATS: readonly Format[] = [qemu, strace];
