import type { Format } from '../../format.ts';

const PID = /(?:\[(?:pid +)?\d{1,7}\] |\d{1,10} )?/;
const TIMES = /(?: {0,8}\d[\d:.]{2,24} ){0,2}/;
const RETURN_ADDRESS = /(?:\[(?:(?:0x)?[\da-f]{1,16}|\(nil\))\] )?/;
const PREFIX = `^${PID.source}${TIMES.source}${RETURN_ADDRESS.source} {0,200}`;
const CALLER = String.raw`[\w.+-]{1,100}->`;
const LIBRARY = String.raw`@[\w.+-]{1,100}`;
/** The arguments, up to the result or to the line's interruption. */
const ARGUMENTS = String.raw`\([^\n]{0,400}(?:\)[ \t]+= \S|<unfinished \.\.\.>)`;

/** Nearly every program soon calls one of these, and none is a system call. */
const LIBRARY_FUNCTIONS = [
  'x?(?:m|c|re|v)alloc|reallocarray|free|(?:posix_)?memalign|aligned_alloc',
  'str[a-z]{3,7}|mem(?:cpy|set|cmp|move|chr)|f?puts|(?:f|sn?)?printf|fopen|getenv|setlocale',
  String.raw`__libc_start_main|__errno_location|(?:__cxa_|pthread_|_Z)\w{3,200}`,
  String.raw`operator (?:new|delete)(?:\[\])?`,
];

/** Each of these begins a line that strace, qemu and truss never write. */
const OWN_LINES = [
  `(?:${CALLER})?(?:${LIBRARY_FUNCTIONS.join('|')})(?:${LIBRARY})?${ARGUMENTS}`,
  // Any function will do if it has a caller or a library, or is marked as a system call.
  String.raw`${CALLER}\w{1,200}(?:${LIBRARY})?${ARGUMENTS}`,
  String.raw`(?:\w{1,200}(?:@SYS|${LIBRARY}\.so[\d.]{0,20})|SYS_[a-z]\w{1,40})${ARGUMENTS}`,
  String.raw`\w{1,200}\([^\n]{0,400}\) += <void>(?: <[\d.]+>)?[ \t\r]*$`,
  String.raw`\+\+\+ exited \(status \d+\) \+\+\+|--- Called exec\(\) ---`,
];

export const ltrace: Format = {
  name: 'ltrace',
  summary: "the calls to malloc and free in ltrace's output",
  origin: 'recorded',
  // The calls that a library makes to itself are not shown, so a block may be allocated or freed unseen.
  showsAllAllocations: false,
  signature: new RegExp(`${PREFIX}(?:${OWN_LINES.join('|')})`, 'm'),
  read: async (text, trace) => (await import('./read.ts')).readLtrace(text, trace),
};
