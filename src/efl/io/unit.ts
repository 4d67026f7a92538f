// A unit: a sequence of records in a file. A formatted record is a line, and a binary one has its length in a word on
// each side of it. Each function here may throw a `Suspension`, and is then called again.

import { append, type ByteBuffer, checkRecordLength, dropFirst, emptyBuffer, NEWLINE, textOf } from './bytes.ts';
import type { IoRequest } from './calls.ts';
import { IoFailure, STATUS, Suspension } from './status.ts';

/** The least that one system call asks to read. */
export const BLOCK_BYTES = 4096;
export const MARKER_BYTES = 4;

export interface Unit {
  readonly number: number;
  /** A scratch file has none until it is first used. */
  descriptor: number | undefined;
  /** A standard unit can only be read, or only be written. */
  readonly direction: 'read' | 'write' | undefined;
  /** The first transfer decides this. */
  form: 'formatted' | 'binary' | undefined;
  /** Where the next record begins, and where the descriptor stands. They differ after reading ahead. */
  position: number;
  offset: number;
  /** The bytes of the file from `windowStart` on that have been read. */
  readonly window: ByteBuffer;
  windowStart: number;
  /** The last read gave no bytes. */
  windowIsAtEnd: boolean;
  /** The window keeps the last record, so that even a pipe can be backspaced once. */
  lastRecordStart: number;
  /** How many bytes the search for the end or the start of a line has already covered. */
  searched: number;
  /** The unit has been moved back, so a write must first cut off the records that follow. */
  mustTruncate: boolean;
  /** The end of the file counts as a record, and the unit has passed it. */
  isPastEnd: boolean;
}

export function createUnit(number: number, descriptor?: number, direction?: Unit['direction']): Unit {
  const offsets = { position: 0, offset: 0, windowStart: 0, lastRecordStart: 0, searched: 0 };
  const flags = { windowIsAtEnd: false, mustTruncate: false, isPastEnd: false };
  return { number, descriptor, direction, form: undefined, window: emptyBuffer(), ...offsets, ...flags };
}

function moveWindow(unit: Unit, start: number): void {
  unit.window.length = 0;
  unit.windowStart = start;
  unit.windowIsAtEnd = false;
}

/** Notes the result of a system call that succeeded. */
export function applyAnswer(unit: Unit, request: IoRequest, result: number | Uint8Array): void {
  if (typeof result !== 'number') {
    append(unit.window, result);
    unit.offset += result.length;
    unit.windowIsAtEnd = result.length === 0;
  } else if (request.call === 'open') unit.descriptor = result;
  else if (request.call === 'seek') unit.offset = request.offset;
  else if (request.call === 'truncate') unit.mustTruncate = false;
  else if (request.call === 'write') unit.position = unit.offset += result;
}

/** Gives the unit's descriptor, once it is open and stands at this offset. */
function descriptorAt(unit: Unit, offset: number): number {
  const { descriptor } = unit;
  if (descriptor === undefined) throw new Suspension({ call: 'open', unit: unit.number });
  if (unit.offset !== offset) throw new Suspension({ call: 'seek', descriptor, offset });
  return descriptor;
}

/** Gives these bytes of the file, and any that have been read after them. There are fewer only at its end. */
function load(unit: Unit, start: number, count: number): Uint8Array {
  const { window } = unit;
  if (start < unit.windowStart || start > unit.windowStart + window.length) moveWindow(unit, start);
  const end = unit.windowStart + window.length;
  if (end >= start + count || unit.windowIsAtEnd) return window.bytes.subarray(start - unit.windowStart, window.length);
  const unwanted = Math.min(start, unit.lastRecordStart - 1) - unit.windowStart;
  if (unwanted > 0) {
    dropFirst(window, unwanted);
    unit.windowStart += unwanted;
  }
  const wanted = Math.max(BLOCK_BYTES, start + count - end);
  throw new Suspension({ call: 'read', descriptor: descriptorAt(unit, end), count: wanted });
}

function advance(unit: Unit, length: number): void {
  unit.lastRecordStart = unit.position;
  unit.position += length;
  unit.searched = 0;
}

function loadNextRecord(unit: Unit, count: number): Uint8Array {
  if (unit.isPastEnd) throw new IoFailure(STATUS.pastEnd, 'the end of the file has already been passed');
  const bytes = load(unit, unit.position, count);
  if (bytes.length > 0) return bytes;
  unit.isPastEnd = true;
  throw new IoFailure(STATUS.endOfFile, 'the file has ended');
}

/** The last line need not end with a newline. A carriage return before one is dropped. */
export function readLine(unit: Unit): string {
  for (;;) {
    const bytes = loadNextRecord(unit, unit.searched + 1);
    const newline = bytes.indexOf(NEWLINE, unit.searched);
    if (newline >= 0 || bytes.length === unit.searched) {
      advance(unit, newline < 0 ? bytes.length : newline + 1);
      return textOf(bytes, 0, newline < 0 ? bytes.length : newline).replace(/\r$/, '');
    }
    checkRecordLength(bytes.length);
    unit.searched = bytes.length;
  }
}

const corrupt = (): IoFailure => new IoFailure(STATUS.corruptFile, 'the file does not hold whole binary records');

function markerAt(bytes: Uint8Array, index: number): number {
  if (bytes.length < index + MARKER_BYTES) throw corrupt();
  return new DataView(bytes.buffer, bytes.byteOffset).getUint32(index, true);
}

export function readBinaryRecord(unit: Unit): Uint8Array {
  const length = markerAt(loadNextRecord(unit, MARKER_BYTES), 0);
  checkRecordLength(length);
  const bytes = load(unit, unit.position, length + 2 * MARKER_BYTES);
  if (markerAt(bytes, MARKER_BYTES + length) !== length) throw corrupt();
  advance(unit, length + 2 * MARKER_BYTES);
  return bytes.slice(MARKER_BYTES, MARKER_BYTES + length);
}

/** Makes the file end where the unit stands, and gives the descriptor that writes there. */
export function prepareToWrite(unit: Unit): number {
  const descriptor = descriptorAt(unit, unit.position);
  if (unit.mustTruncate) throw new Suspension({ call: 'truncate', descriptor, length: unit.position });
  moveWindow(unit, unit.position);
  unit.isPastEnd = false;
  return descriptor;
}

export function endFile(unit: Unit): void {
  if (unit.isPastEnd) throw new IoFailure(STATUS.conflict, 'the end of the file has already been passed');
  prepareToWrite(unit);
  unit.isPastEnd = true;
}

function moveBack(unit: Unit, position: number): void {
  Object.assign(unit, { position, searched: 0, windowIsAtEnd: false, mustTruncate: true, isPastEnd: false });
}

export function rewind(unit: Unit): void {
  descriptorAt(unit, 0);
  moveWindow(unit, 0);
  moveBack(unit, 0);
}

/** Looks for the newline before the last one, first in the window and then ever further back. */
function previousLineStart(unit: Unit): number {
  const { position } = unit;
  for (unit.searched ||= Math.max(position - unit.windowStart, 1); ; unit.searched = 2 * unit.searched + BLOCK_BYTES) {
    const start = Math.max(position - unit.searched, 0);
    const newline = load(unit, start, position - start)
      .subarray(0, position - start - 1)
      .lastIndexOf(NEWLINE);
    if (newline >= 0 || start === 0) return start + newline + 1;
  }
}

export function backspace(unit: Unit): void {
  const { position } = unit;
  if (unit.isPastEnd || position === 0) moveBack(unit, position);
  else if (unit.form === 'formatted') moveBack(unit, previousLineStart(unit));
  else {
    const start = position - markerAt(load(unit, position - MARKER_BYTES, MARKER_BYTES), 0) - 2 * MARKER_BYTES;
    if (start < 0) throw corrupt();
    moveBack(unit, start);
  }
}
