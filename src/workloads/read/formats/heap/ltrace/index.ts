import type { Format } from '../../format.ts';

/** The pid, the times, the caller's address and the indentation, each of which is optional. */
const PREFIX =
  /^(?:\[pid +\d{1,10}\] |\d{1,10} )?(?: {0,8}\d[\d:.]{6,24} ){0,2}(?:\[(?:0x[\da-f]{1,16}|\(nil\))\] )? {0,200}/;

/** Nearly every program soon calls one of these, and none is a system call. */
const LIBRARY_FUNCTIONS = [
  'x?(?:m|c|re|v)alloc|reallocarray|free|(?:posix_)?memalign|aligned_alloc',
  'str[a-z]{3,7}|mem(?:cpy|set|cmp|move|chr)|f?puts|(?:f|sn?)?printf|fopen|getenv|setlocale',
  String.raw`__libc_start_main|__errno_location|(?:__cxa_|pthread_|_Z)\w{3,200}`,
];

/** Each of these begins a line that strace, qemu and truss never write. */
const OWN_LINES = [
  new RegExp(String.raw`(?:${LIBRARY_FUNCTIONS.join('|')})\([^\n]{0,400}(?:\) +=|<unfinished \.\.\.>)`),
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
