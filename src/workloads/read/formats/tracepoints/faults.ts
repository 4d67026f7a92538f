// Parses page faults. Each is one reference, and the references that did not fault are not in the log.

import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { ascii, type LineCursor } from '../../lines/line-cursor.ts';
import { type EventLog, RowKind } from './event-log.ts';
import type { HeadingParser } from './heading.ts';

/** The events that show a fault, in the order in which they fire. A log that has several shows each fault in each. */
export const FAULT_EVENTS = [
  /^(?:exceptions:)?page_fault_(?:user|kernel)$/,
  /^(?:page-)?faults$/,
  /^(?:minor|major)-faults$/,
];

const ADDRESS = ascii('address=');
const ERROR_CODE = ascii('error_code=');
const WRITE_ACCESS = 0x2;
/** perf puts a blank and the data address in this many columns. The instruction's address has one blank more. */
const DATA_ADDRESS_COLUMNS = 17;
const LATER_ADDRESS = / [\da-f]{5,16}(?: |$)/;
/** perf's data_src column is a number as wide as an address, which it then spells out. */
const DATA_SOURCE = /^ *\|?(?:OP|LVL) /;
const HOW_TO_RECORD = 'record with perf record -e page-faults -c 1 -d, and print with perf script -F +addr';

export class FaultParser {
  /** The index in `FAULT_EVENTS` of the event that faults are taken from. */
  private source = FAULT_EVENTS.length;
  private lineWithoutAddress = 0;

  constructor(
    private readonly log: EventLog,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** `source` is the event's index in `FAULT_EVENTS`. */
  read(line: LineCursor, heading: HeadingParser, source: number): void {
    if (source > this.source) this.diagnostics.skip('page fault that another event shows too');
    else if (source === 0 ? this.readTracepoint(line) : this.readSample(line, heading)) this.source = source;
  }

  /** Faults with no address are only left out if the log has something else to replay. */
  rejectIfNoAddresses(): void {
    if (this.lineWithoutAddress === 0) return;
    this.diagnostics.rejectFile(
      `these page faults show no data address, at most the instruction's; ${HOW_TO_RECORD}`,
      this.lineWithoutAddress,
    );
  }

  /** Reads x86's tracepoints: address=0x7f43f1693b70 ip=0x7f43f1693b70 error_code=0x14 */
  private readTracepoint(line: LineCursor): boolean {
    const { diagnostics, log } = this;
    if (!line.seekWord(ADDRESS)) diagnostics.rejectLine('a page fault has no address=');
    const from = line.at;
    if (line.readHex() === 0) {
      // perf and trace-cmd print a symbol in place of any address that they can name.
      diagnostics.skip('page fault at an unknown address');
      diagnostics.warn('skipped a page fault whose address is not a number', line.quoteWord(from));
      return false;
    }
    const { high, low } = line;
    if (!line.seekWord(ERROR_CODE) || line.readHex() === 0) diagnostics.rejectLine('a page fault has no error_code=');
    const row = log.addRowWithAddress(RowKind.Fault, high, low);
    log.block.flags[row] = line.low & WRITE_ACCESS ? 1 : 0;
    return true;
  }

  /** Reads perf's own event: the data address, the instruction's, or both, each perhaps with a symbol. */
  private readSample(line: LineCursor, heading: HeadingParser): boolean {
    const { diagnostics } = this;
    if (!line.hasLineEnd && line.end - line.at < DATA_ADDRESS_COLUMNS)
      diagnostics.rejectLine('the address is cut short');
    if (!this.readDataAddress(line)) {
      this.lineWithoutAddress ||= diagnostics.line;
      diagnostics.skip('page fault with no data address');
      diagnostics.warnOrReject(`skipped a page fault that shows no data address; ${HOW_TO_RECORD}`);
      return false;
    }
    const period = heading.readPeriod(line);
    if (period === undefined) diagnostics.assume('every page fault was recorded, as with perf record -c 1');
    else if (period > 1)
      diagnostics.warn('these are samples, so most page faults are missing; record them all with perf record -c 1');
    diagnostics.assume("each page fault is a read, since perf's event does not tell; exceptions:page_fault_user does");
    this.log.addRowWithAddress(RowKind.Fault, line.high, line.low);
    return true;
  }

  /** Reads the first address into the cursor, and tells whether it is that of the data. */
  private readDataAddress(line: LineCursor): boolean {
    if (line.atEnd) return false;
    const from = line.at;
    line.expectHex('an address');
    const columns = line.at - from;
    const rest = line.text(line.at);
    if (columns === DATA_ADDRESS_COLUMNS + 1 || DATA_SOURCE.test(rest)) return false;
    if (LATER_ADDRESS.test(rest)) return true;
    const isKernelCode = line.high === -1;
    // If the blanks are not perf's own, a symbol is the sign of an instruction.
    if (isKernelCode || (columns !== DATA_ADDRESS_COLUMNS && rest.trim() !== '')) return false;
    this.diagnostics.assume("a page fault's only address is that of the data (perf script -F addr), not of the code");
    return true;
  }
}
