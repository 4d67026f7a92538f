// The output of Pin's example tool pinatrace: the address of an instruction, a colon, R or W, and the address of the data.
// The tool in Pin's SimpleExamples adds the size and the value. On Windows the addresses have no `0x`.

import { ascii, isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { Format } from '../format.ts';
import { lineEndChecker, skipOtherLine } from './reference-format.ts';

const [COLON, SEMICOLON, READ, WRITE] = Buffer.from(':;RW');
const NULL_POINTER = ascii('(nil)');

/** Moves past the size and the value, as far as they are there. A wide value has more digits than an address. */
function skipSizeAndValue(line: LineCursor): void {
  for (let field = 0; field < 2; field++) {
    line.skipBlanks();
    if (isDigit(line.byte)) line.skipWord();
  }
}

export const pinatrace: Format = {
  name: 'pinatrace',
  summary: "Pin's pinatrace: an instruction's address, R or W, and an address",
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /^[ \t]*(?:0x[\da-f]{1,16}|[\dA-Fa-f]{8,16}): [RW] +(?:0x[\da-f]{1,16}|[\dA-Fa-f]{8,16})\b/m,
  countedLines: { pattern: /0x[\da-f]{1,16}: [RW] 0x[\da-f]{1,16}/, things: 'references' },
  read(text, { references, diagnostics }, options) {
    const checkLineEnd = lineEndChecker('pinatrace', 'refuse', diagnostics, options);
    return readLines(text, diagnostics, (line) => {
      line.skipBlanks();
      if (line.readHex(COLON) === 0 || line.byte !== COLON) return skipOtherLine(line, diagnostics);
      line.at++;
      line.skipBlanks();
      const letter = line.bytes[line.at++];
      if (!((letter === READ || letter === WRITE) && line.atWordEnd)) return false;
      line.skipBlanks();
      const isNull = line.accept(NULL_POINTER);
      if (!isNull) line.expectHex('an address in hexadecimal', SEMICOLON);
      skipSizeAndValue(line);
      checkLineEnd(line);
      references.add(isNull ? 0 : references.encodeAddress(line.high, line.low), letter === WRITE);
      return true;
    });
  },
};
