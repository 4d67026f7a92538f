// The formats that have one access and its hexadecimal address on each line.

import type { Origin } from '../../../../results/result.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { Line } from '../../lines/line.ts';
import { readLines } from '../../lines/lines.ts';
import type { Format } from '../format.ts';

const COMMA = 0x2c;
const HASH = 0x23;
const Access = { None: 0, Read: 1, Write: 2 } as const;
type Access = (typeof Access)[keyof typeof Access];

/** Reads a word of one letter. Gives none, and leaves the cursor, if it is not among the given ones. */
function accessReader(reads: string, writes: string): (line: Line) => Access {
  const table = new Uint8Array(256);
  for (const letter of reads) table[letter.charCodeAt(0)] = Access.Read;
  for (const letter of writes) table[letter.charCodeAt(0)] = Access.Write;
  return (line) => {
    line.skipBlanks();
    const access = line.done ? Access.None : (table[line.byte] as Access);
    line.at++;
    if (access !== Access.None && line.atWordEnd) return access;
    line.at--;
    return Access.None;
  };
}

/** Adds the reference to the address at the cursor, which a blank or a comma ends. */
function addAddress(line: Line, trace: TraceBuilder, access: Access): true {
  line.skipBlanks();
  const from = line.at;
  if (line.hex(COMMA) === 0)
    trace.diagnostics.rejectLine(`expected an address in hexadecimal, not ${line.quoteWord(from)}`);
  trace.references.add(trace.references.encodeAddress(line.high, line.low), access === Access.Write);
  return true;
}

/** Accounts for a line that is no reference. False if it is none of the `remarks` either. */
function skip(line: Line, { diagnostics }: TraceBuilder, remarks: Readonly<Record<string, RegExp>> = {}): boolean {
  const text = line.text();
  const reason =
    line.bytes[line.start] === HASH ? 'comment' : Object.keys(remarks).find((key) => remarks[key].test(text));
  if (reason) diagnostics.skip(reason);
  return reason !== undefined;
}

function format(
  about: { name: string; summary: string; origin: Origin; signature: RegExp },
  readLine: (line: Line, trace: TraceBuilder) => boolean,
): Format {
  return {
    ...about,
    showsAllAllocations: true,
    read: (text, trace) => readLines(text, trace.diagnostics, (line) => readLine(line, trace)),
  };
}

const lackeyAccess = accessReader('IL', 'SM');
const LACKEY_REMARKS = {
  'message from valgrind': /^(?:==|--|\*\*)[\d:. ]+(?:==|--|\*\*)/,
  superblock: /^SB [\da-f]+$/,
};

export const lackey = format(
  {
    name: 'lackey',
    summary: 'valgrind --tool=lackey --trace-mem=yes',
    origin: 'recorded',
    signature: /^[ \t]*[ILSM] {1,2}[\da-fA-F]+,\d+[ \t\r]*$/m,
  },
  (line, trace) => {
    const access = lackeyAccess(line);
    line.skipBlanks();
    const from = line.at;
    // The program's own output may begin with one of the letters, but not go on like this.
    if (access === Access.None || line.hex(COMMA) === 0 || line.byte !== COMMA)
      return skip(line, trace, LACKEY_REMARKS);
    line.at = from;
    return addAddress(line, trace, access);
  },
);

const dineroAccess = accessReader('02riRI', '1wW');
const DINERO_REMARKS = { 'escape record': /^\s*[345mcv]\s+(?:0x)?[\da-f]+\b/i };

export const dinero = format(
  {
    name: 'dinero',
    summary: "Dinero's din: 0 for a read, 1 for a write or 2 for a fetch, and then an address",
    origin: 'recorded',
    signature:
      /^[ \t]*(?:[012][ \t]+(?:0x)?[\da-f]+(?:[ \t]+[\da-f]+)?|[012][ \t]+(?:0x)?[\da-f]{4,16}[ \t].*|[irw][ \t]+(?:0x)?[\da-f]+[ \t]+[\da-f]+)[ \t\r]*$/im,
  },
  (line, trace) => {
    const access = dineroAccess(line);
    return access === Access.None ? skip(line, trace, DINERO_REMARKS) : addAddress(line, trace, access);
  },
);

const loadStoreAccess = accessReader('lL', 'sS');

export const loadStore = format(
  {
    name: 'load-store',
    summary: 'l or s, and then an address',
    origin: 'recorded',
    signature: /^[ \t]*[ls][ \t]+(?:0x)?[\da-f]+(?:[ \t]+\d+)?[ \t\r]*$/im,
  },
  (line, trace) => {
    const access = loadStoreAccess(line);
    return access === Access.None ? skip(line, trace) : addAddress(line, trace, access);
  },
);

const readWriteAccess = accessReader('Rr', 'Ww');

export const readWrite = format(
  {
    name: 'read-write',
    summary: 'an address, and then R or W',
    origin: 'recorded',
    signature: /^[ \t]*(?:0x)?[\da-f]+[ \t]+[RW][ \t\r]*$/im,
  },
  (line, trace) => {
    line.skipBlanks();
    if (line.hex() === 0) return skip(line, trace);
    const access = readWriteAccess(line);
    if (access === Access.None) trace.diagnostics.rejectLine(`expected R or W, not ${line.quoteWord(line.at)}`);
    if (!line.done) trace.diagnostics.rejectLine(`expected the end of the line, not ${line.quoteWord(line.at + 1)}`);
    line.at = line.start;
    return addAddress(line, trace, access);
  },
);
