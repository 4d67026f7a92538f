// The `.lis` traces of the ARC paper. A line has a first page, a count of pages, a number without meaning, and the
// number of the request.

import { MAX_REQUEST_PAGES } from '../../../../base/limits.ts';
import { formatCount } from '../../../../base/units.ts';
import { PAGE_NUMBERS } from '../../../trace/events.ts';
import { RENUMBERED_BASE } from '../../../trace/reference-writer.ts';
import { isDigit } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { Format } from '../format.ts';
import { skipOtherLine } from './reference-format.ts';
import { orAsTable } from './table-advice.ts';
import { topLinesOf } from './top-lines.ts';

const REQUEST = /^[ \t]*\d+[ \t]+\d+[ \t]+(\d+)[ \t]+(\d+)$/;

/** In ARC's traces the last number counts the lines from zero, or else the last two are always zero. */
function hasRequestNumbers(text: string): boolean {
  const requests = topLinesOf(text).flatMap((line) => {
    const match = REQUEST.exec(line);
    return match ? [{ third: Number(match[1]), fourth: Number(match[2]) }] : [];
  });
  const isThirdZero = requests.every(({ third }) => third === 0);
  // A piece from the middle of a trace counts on from some other number.
  const first = isThirdZero && requests.length > 2 ? requests[0].fourth : 0;
  const isCounted = requests.every(({ fourth }, index) => fourth === first + index);
  return requests.length > 1 && (isCounted || (isThirdZero && requests.every(({ fourth }) => fourth === 0)));
}

export const arcLis: Format = {
  name: 'arc-lis',
  summary: "the ARC paper's .lis: a first page, a count of pages, and two more numbers",
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /^[ \t]*\d+[ \t]+\d+[ \t]+\d+[ \t]+\d+[ \t\r]*$/m,
  countedLines: { pattern: /\d{1,15} [1-9]\d{0,2} \d{1,15} \d{1,15}/, things: 'references' },
  doubt(text) {
    if (hasRequestNumbers(text)) return undefined;
    return `this has four numbers on a line, but the last does not count the requests as in ARC's traces; --format arc-lis reads a first page and a count, --format pages reads every number as a page${orAsTable(text)}`;
  },
  read: (text, { references, diagnostics }) =>
    readLines(text, diagnostics, (line) => {
      line.skipBlanks();
      if (!isDigit(line.byte)) return skipOtherLine(line, diagnostics);
      const first = line.expectDecimal('the number of a first page');
      const count = line.expectDecimal('a count of pages');
      line.expectDecimal('a third number');
      line.expectDecimal('the number of a request');
      line.expectEnd();
      if (count > MAX_REQUEST_PAGES)
        diagnostics.rejectLine(
          `a request for ${formatCount(count)} pages is over the limit of ${formatCount(MAX_REQUEST_PAGES)} references on one line`,
        );
      if (first + count > RENUMBERED_BASE) diagnostics.rejectLine('the page numbers of this request pass 2^52');
      if (count === 0) diagnostics.skip('request for no pages');
      else if (count > 1) diagnostics.assume('the second number of a line is a count of pages, each of them one read');
      for (let page = first; page < first + count; page++) references.add(page, false, PAGE_NUMBERS);
      return true;
    }),
};
