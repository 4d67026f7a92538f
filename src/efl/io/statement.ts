// An I/O statement in progress, and the records that it moves. It is plain data, so that a fork can copy it.

import type { DefaultFormats, InputOutput } from '../tree/expressions.ts';
import { append, type ByteBuffer, checkRecordLength, emptyBuffer, extend, NEWLINE, storeText } from './bytes.ts';
import type { FortranFormat } from './format.ts';
import type { EditModes } from './scalar.ts';
import { IoFailure, STATUS, Suspension } from './status.ts';
import { BLOCK_BYTES, MARKER_BYTES, prepareToWrite, readBinaryRecord, readLine, type Unit } from './unit.ts';

/** How far a statement has come in one format. */
export interface FormatCursor {
  readonly format: FortranFormat;
  readonly reverts: boolean;
  /** A default format serves one datum. */
  readonly isDefault: boolean;
  index: number;
  /** How many times the edit at `index` has been used. */
  uses: number;
  /** The passes that are left in each open group, with the innermost last. */
  readonly passes: number[];
  /** The edits that have been used since the last datum. */
  steps: number;
}

export interface IoStatement {
  readonly operation: InputOutput['operation'];
  readonly unit: Unit;
  readonly defaults: DefaultFormats;
  readonly modes: EditModes;
  status: number;
  failure: string;
  cursor: FormatCursor | undefined;
  /** The parts of the present datum that are done, since a system call can come between those of a complex number. */
  partsDone: number;
  /** The record that is being read, once it has been fetched. */
  line: string | undefined;
  binaryRecord: Uint8Array | undefined;
  /** The place in the present record, from zero. */
  column: number;
  /** Whole records up to `recordStart`, of which `sent` bytes have been written, and then the present record. */
  readonly output: ByteBuffer;
  recordStart: number;
  sent: number;
  isLastRecordEnded: boolean;
}

export function createStatement(
  operation: IoStatement['operation'],
  unit: Unit,
  defaults: DefaultFormats,
): IoStatement {
  const output = emptyBuffer();
  if (operation === 'writebin') extend(output, MARKER_BYTES);
  return {
    operation,
    unit,
    defaults,
    modes: { scale: 0, showsPlus: false, blanksAreZeros: false },
    status: 0,
    failure: '',
    cursor: undefined,
    partsDone: 0,
    line: undefined,
    binaryRecord: undefined,
    column: 0,
    output,
    recordStart: 0,
    sent: 0,
    isLastRecordEnded: false,
  };
}

export function currentLine(statement: IoStatement): string {
  statement.line ??= readLine(statement.unit);
  return statement.line;
}

export function currentBinaryRecord(statement: IoStatement): Uint8Array {
  statement.binaryRecord ??= readBinaryRecord(statement.unit);
  return statement.binaryRecord;
}

/** Columns that were skipped become blanks only when something is written after them. */
export function writeText(statement: IoStatement, text: string): void {
  const start = statement.recordStart + statement.column;
  if (text === '') return;
  checkRecordLength(statement.column + text.length);
  extend(statement.output, start + text.length);
  storeText(statement.output.bytes, start, text);
  statement.column += text.length;
}

export function flush(statement: IoStatement): void {
  const { output, sent, recordStart } = statement;
  if (sent < recordStart) {
    const descriptor = prepareToWrite(statement.unit);
    throw new Suspension({ call: 'write', descriptor, bytes: output.bytes.subarray(sent, recordStart) });
  }
  output.bytes.copyWithin(0, recordStart, output.length);
  output.length -= recordStart;
  statement.sent = statement.recordStart = 0;
}

export function endLine(statement: IoStatement): void {
  const { output } = statement;
  if (statement.operation === 'read') {
    currentLine(statement);
    statement.line = undefined;
  } else {
    if (statement.recordStart >= BLOCK_BYTES) flush(statement);
    extend(output, output.length + 1);
    output.bytes[output.length - 1] = NEWLINE;
    statement.recordStart = output.length;
  }
  statement.column = 0;
}

export function transferBinary(statement: IoStatement, datum: Uint8Array): void {
  const end = statement.column + datum.length;
  if (statement.operation === 'writebin') {
    checkRecordLength(end);
    append(statement.output, datum);
  } else {
    const record = currentBinaryRecord(statement);
    if (end > record.length)
      throw new IoFailure(STATUS.shortRecord, `the record has only ${record.length} bytes, and the list needs more`);
    datum.set(record.subarray(statement.column, end));
  }
  statement.column = end;
}

export function endBinaryRecord(statement: IoStatement): void {
  const { output, column } = statement;
  extend(output, output.length + MARKER_BYTES);
  const view = new DataView(output.bytes.buffer);
  for (const index of [0, MARKER_BYTES + column]) view.setUint32(index, column, true);
  statement.recordStart = output.length;
}
