// Finds ftrace's text inside the web page that Android's systrace writes. The page begins with its viewer's script, and
// ends with blocks of data, of which some hold JSON or a list of processes. Older pages have a string in their place.

import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { ascii, type LineCursor } from '../../lines/line-cursor.ts';

const BLOCK_START = /^\s*(?:<script class=["']trace-data["'][^>]*>|var linuxPerfData = "\\?)/;
const FTRACE_START = /^# tracer: |^[^{["]{1,80}-\d+ [^"]{1,40}\d: \w+: /;
/** Either start is within this many bytes, and a line of the script can have millions. */
const START_BYTES = 200;
/** What may follow the text on a line of data: the end of its block, or the end of a line in the old string. */
const BLOCK_END = ascii('</script>');
const STRING_ENDS = ['\\n\\', '\\n";', '";'].map(ascii);

/** Cuts `suffix` from the line if it ends so, and tells whether it did. */
function cutSuffix(line: LineCursor, suffix: Uint8Array): boolean {
  const from = line.end - suffix.length;
  if (from < line.start || suffix.some((byte, index) => line.bytes[from + index] !== byte)) return false;
  line.end = from;
  while (line.end > line.start && line.bytes[line.end - 1] <= 0x20) line.end--;
  return true;
}

export class SystracePage {
  private place: 'page' | 'block' | 'ftrace' = 'page';
  private isString = false;

  constructor(private readonly diagnostics: Diagnostics) {}

  /** Narrows the cursor to the line's ftrace text. If it has none, skips the line and returns false. */
  findTraceText(line: LineCursor): boolean {
    const isTrace = this.narrow(line) && line.end > line.start;
    if (!isTrace) this.diagnostics.skip('web page');
    return isTrace;
  }

  private narrow(line: LineCursor): boolean {
    const start = (): string => line.bytes.toString('latin1', line.start, Math.min(line.end, line.start + START_BYTES));
    if (this.place === 'page') {
      const [tag] = BLOCK_START.exec(start()) ?? [];
      if (tag === undefined) return false;
      this.place = 'block';
      this.isString = tag.includes('linuxPerfData');
      line.start += tag.length;
      line.at = line.start;
    }
    const endsBlock = cutSuffix(line, BLOCK_END);
    if (this.isString) STRING_ENDS.some((suffix) => cutSuffix(line, suffix));
    if (this.place === 'block' && FTRACE_START.test(start())) this.place = 'ftrace';
    const isTrace = this.place === 'ftrace';
    if (endsBlock) this.place = 'page';
    return isTrace;
  }
}
