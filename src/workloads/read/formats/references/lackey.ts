// The references that valgrind's lackey prints: a letter, an address in hex, a comma and a size.

import { isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { Format } from '../format.ts';
import { lineEndChecker, skipOtherLine } from './reference-format.ts';

const COMMA = 0x2c;
const [FETCH, LOAD, STORE, MODIFY] = Buffer.from('ILSM');
const OTHER_LINES = { 'message from valgrind': /^(?:==|--|\*\*)[\d:. ]+(?:==|--|\*\*)/, superblock: /^SB [\da-f]+$/ };

/** Reads an address and a size, and tells whether they are there. The program's own output may begin with a letter too. */
function readOperands(line: LineCursor): boolean {
  const afterLetter = line.at;
  line.skipBlanks();
  if (line.at === afterLetter || line.readHex(COMMA) === 0 || line.byte !== COMMA) return false;
  const { bytes, end } = line;
  let at = line.at + 1;
  while (at < end && isDigit(bytes[at])) at++;
  line.at = at;
  return true;
}

export const lackey: Format = {
  name: 'lackey',
  summary: 'valgrind --tool=lackey --trace-mem=yes',
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /^[ \t]*[ILSM] {1,2}[\da-fA-F]+,\d+[ \t\r]*$/m,
  countedLines: { pattern: /(?:I {2}| [LSM] )[\da-f]{1,16},\d+/, things: 'references' },
  read(text, { references, diagnostics }, options) {
    const checkLineEnd = lineEndChecker('lackey', diagnostics, options);
    return readLines(text, diagnostics, (line) => {
      line.skipBlanks();
      const letter = line.bytes[line.at++];
      const isWrite = letter === STORE || letter === MODIFY;
      if (!((letter === FETCH || letter === LOAD || isWrite) && readOperands(line)))
        return skipOtherLine(line, diagnostics, OTHER_LINES);
      if (!line.atEnd) checkLineEnd(line);
      references.add(references.encodeAddress(line.high, line.low), isWrite);
      return true;
    });
  },
};
