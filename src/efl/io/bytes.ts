// A growing buffer that is plain data, and text with one character for each byte.

import { MAX_EFL_RECORD_BYTES, tooLong } from '../../base/limits.ts';
import { IoFailure, STATUS } from './status.ts';

export const NEWLINE = 10;
export const BLANK = 32;

export interface ByteBuffer {
  bytes: Uint8Array;
  length: number;
}

export const emptyBuffer = (): ByteBuffer => ({ bytes: new Uint8Array(64), length: 0 });

/** Lengthens the buffer with blanks, unless it is that long already. */
export function extend(buffer: ByteBuffer, length: number): void {
  if (length <= buffer.length) return;
  if (length > buffer.bytes.length) {
    const bytes = new Uint8Array(Math.max(length, 2 * buffer.bytes.length));
    bytes.set(buffer.bytes);
    buffer.bytes = bytes;
  }
  buffer.bytes.fill(BLANK, buffer.length, length);
  buffer.length = length;
}

export function append(buffer: ByteBuffer, bytes: Uint8Array): void {
  extend(buffer, buffer.length + bytes.length);
  buffer.bytes.set(bytes, buffer.length - bytes.length);
}

export function dropFirst(buffer: ByteBuffer, count: number): void {
  buffer.bytes.copyWithin(0, count, buffer.length);
  buffer.length -= count;
}

export const textOf = (bytes: Uint8Array, start: number, end: number): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start).toString('latin1');

export function storeText(bytes: Uint8Array, start: number, text: string): void {
  for (let i = 0; i < text.length; i++) bytes[start + i] = text.charCodeAt(i);
}

export function checkRecordLength(length: number): void {
  if (length > MAX_EFL_RECORD_BYTES) throw new IoFailure(STATUS.system, tooLong('a record', MAX_EFL_RECORD_BYTES));
}
