// BSD's own logs of system calls. The readers are large, so each is only loaded when a file turns out to be its log.

import type { Format } from '../format.ts';
import { SYSTEM_V_REFUSAL, SYSTEM_V_TRUSS } from './system-v.ts';

const FREEBSD_TRUSS =
  /\)[ \t]{1,80}(?:= -?\d+ \(0x[\da-f]+\)|ERR#-?\d+ '[^'\n]{1,80}'|EJUSTRETURN)[ \t\r]*$|^[\d :.]{0,60}(?:process exit, rval = \d|SIGNAL \d+ \(SIG[A-Z])/m;

const truss: Format = {
  name: 'truss',
  summary: "the output of FreeBSD's truss",
  origin: 'recorded',
  showsAllAllocations: false,
  signature: new RegExp(`${FREEBSD_TRUSS.source}|${SYSTEM_V_TRUSS.source}`, 'm'),
  doubt: (lines) => (SYSTEM_V_TRUSS.test(lines) && !FREEBSD_TRUSS.test(lines) ? SYSTEM_V_REFUSAL : undefined),
  read: async (text, trace) => (await import('./truss.ts')).readTruss(text, trace),
};

const kdump: Format = {
  name: 'kdump',
  summary: "the output of BSD's kdump, with malloc's utrace records",
  origin: 'recorded',
  // A request for zero bytes is printed as a null free, so its block's own free would seem to be a second one.
  showsAllAllocations: false,
  signature:
    /^[ \t]{0,16}\d{1,7}[ /:][^\n"(]{1,120} (?:CALL {1,2}(?:F\d\d {2})?[\w.[\]]+(?:\(|\r?$)|RET {1,3}(?:F\d\d {2})?[\w.[\]]+ [-\dJR]|(?:NAMI|EMUL) {1,2}"|PSIG {1,2}SIG|GIO {1,3}fd \d|(?:USER|MISC) {1,2}(?:malloc: )?(?:0x[\da-f]+ = |free\(|malloc_init\(|(?:12|24)(?:, | {1,2})[\da-f]))/m,
  read: async (text, trace) => (await import('./kdump.ts')).readKdump(text, trace),
};

export const BSD_FORMATS: readonly Format[] = [truss, kdump];
