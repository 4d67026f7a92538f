import type { Format } from '../../format.ts';

/** The pid, the times, the caller's address and the indentation, each of which is optional. */
const PREFIX =
  /^(?:\[pid +\d{1,10}\] |\d{1,10} )?(?: {0,8}\d[\d:.]{6,24} ){0,2}(?:\[(?:0x[\da-f]{1,16}|\(nil\))\] )? {0,200}/;

/** Each of these begins a line that strace, qemu and truss never write. */
const OWN_LINES = [
  // These functions are no system calls.
  /(?:malloc|calloc|realloc|reallocarray|free|memalign|posix_memalign|aligned_alloc|valloc|strn?dup|__libc_start_main|_Z\w{3,200})\([^\n]{0,400}(?:\) +=|<unfinished \.\.\.>)/,
  /operator (?:new|delete)(?:\[\])?\([^\n]{0,400}(?:\) +=|<unfinished \.\.\.>)/,
  /(?:[\w.+-]{1,100}->(?:\w{1,200}|operator \w+(?:\[\])?)|\w{1,200}@(?:SYS|[\w.+-]{1,100}\.so[\d.]{0,20})|SYS_[a-z]\w{1,40})\([^\n]{0,400}(?:\) += \S|<unfinished \.\.\.>)/,
  /\w{1,200}\([^\n]{0,400}\) += <void>(?: <[\d.]+>)?[ \t\r]*$/,
  /\+\+\+ exited \(status \d+\) \+\+\+|--- Called exec\(\) ---/,
];

export const ltrace: Format = {
  name: 'ltrace',
  summary: "the calls to malloc and free in ltrace's output",
  origin: 'recorded',
  // The calls that a library makes to itself are not shown, so a block may be allocated or freed unseen.
  showsAllAllocations: false,
  signature: new RegExp(`${PREFIX.source}(?:${OWN_LINES.map(({ source }) => source).join('|')})`, 'm'),
  read: async (text, trace) => (await import('./read.ts')).readLtrace(text, trace),
};
