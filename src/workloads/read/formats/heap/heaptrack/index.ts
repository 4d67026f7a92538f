import type { Format } from '../../format.ts';

const VERSION = /v [\da-f]{3,6} \d[ \t\r]*$|v 10[12]00[ \t\r]*$/;
/** The oldest files have no version. They begin with the command, and then its modules. */
const COMMAND_AND_MODULES = /X [^\n]{1,4096}\n\s{0,8}(?:A\s{1,8})?(?:s \S|m (?:1 )?-|I [\da-f]+ [\da-f]+\s)/;
/** A file that has lost its top still has a backtrace or a kind, and then a request that uses it. */
const FIRST_REQUEST = /[ta] [\da-f]{1,16} [\da-f]{1,8}\s{1,8}\+ [\da-f]{1,16}(?: [\da-f]{1,8} [\da-f]{1,16})?[ \t\r]*$/;

export const heaptrack: Format = {
  name: 'heaptrack',
  summary: "heaptrack's data file, raw or interpreted",
  origin: 'recorded',
  // heaptrack sees neither memalign nor the calls before it attaches, but it does see their frees.
  showsAllAllocations: false,
  signature: new RegExp(`^(?:${VERSION.source}|${COMMAND_AND_MODULES.source}|${FIRST_REQUEST.source})`, 'm'),
  read: async (text, trace) => (await import('./read.ts')).readHeaptrack(text, trace),
};
