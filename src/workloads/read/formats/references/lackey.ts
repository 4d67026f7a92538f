// The references that valgrind's lackey prints: a letter, an address in hex, a comma and a size.

import { isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { Format } from '../format.ts';
import { Access, accessTable, plainAddressReader } from './plain-addresses.ts';
import { lineEndChecker, skipOtherLine } from './reference-format.ts';

const COMMA = 0x2c;
const ACCESS_OF_BYTE = accessTable(['I', 'L'], ['S', 'M']);
const OTHER_LINES = { 'message from valgrind': /^(?:==|--|\*\*)[\d:. ]+(?:==|--|\*\*)/, superblock: /^SB [\da-f]+$/ };

/** Reads an address and a size, and tells whether they are there. The program's own output may begin with a letter too. */
function readOperands(line: LineCursor): boolean {
  const afterLetter = line.at;
  line.skipBlanks();
  if (line.at === afterLetter || line.readHex(COMMA) === 0 || line.byte !== COMMA) return false;
  do line.at++;
  while (isDigit(line.byte));
  return true;
}

export const lackey: Format = {
  name: 'lackey',
  summary: 'valgrind --tool=lackey --trace-mem=yes',
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /^[ \t]*[ILSM] {1,2}[\da-fA-F]+,\d+[ \t\r]*$/m,
  countedLines: { pattern: /(?:I {2}| [LSM] )[\da-f]{1,16},\d+/, things: 'references' },
  read(text, trace, options) {
    const { references, diagnostics } = trace;
    const checkLineEnd = lineEndChecker('lackey', 'warn', diagnostics, options);
    const read = (line: LineCursor): boolean => {
      line.skipBlanks();
      const access = ACCESS_OF_BYTE[line.bytes[line.at++]];
      if (access === Access.None || !readOperands(line)) return skipOtherLine(line, diagnostics, OTHER_LINES);
      checkLineEnd(line);
      references.add(references.encodeAddress(line.high, line.low), access === Access.Write);
      return true;
    };
    const readBulk = plainAddressReader(trace, {
      accessOfByte: ACCESS_OF_BYTE,
      needsSize: true,
      mayEndWithLetter: false,
    });
    return readLines(text, diagnostics, read, readBulk);
  },
};
