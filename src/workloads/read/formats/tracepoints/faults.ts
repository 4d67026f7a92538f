// Reads the fields of x86's page-fault tracepoints: address=0x7f43f1693b70 ip=0x7f43f1693b70 error_code=0x14

import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { ascii, type LineCursor } from '../../lines/line-cursor.ts';

const ADDRESS = ascii('address=');
const ERROR_CODE = ascii('error_code=');
const WRITE_ACCESS = 0x2;

/** Adds one reference. The references that did not fault are not in the log. */
export function readFault(line: LineCursor, { references, diagnostics }: TraceBuilder): void {
  if (!line.seekWord(ADDRESS)) diagnostics.rejectLine('a page fault has no address=');
  const from = line.at;
  if (line.readHex() === 0) {
    // perf and trace-cmd print a symbol in place of any address that they can name.
    diagnostics.skip('page fault at an unknown address');
    diagnostics.warn('skipped a page fault whose address is not a number', line.quoteWord(from));
    return;
  }
  const address = references.encodeAddress(line.high, line.low);
  if (!line.seekWord(ERROR_CODE) || line.readHex() === 0) diagnostics.rejectLine('a page fault has no error_code=');
  references.partial = true;
  references.add(address, (line.low & WRITE_ACCESS) !== 0);
}
