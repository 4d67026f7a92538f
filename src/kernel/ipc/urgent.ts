// Urgent data: one byte that overtakes a stream, and the mark at the place where it was sent.

import type { Errno } from '../common/syscall.ts';

/** The urgent byte may go into a buffer that is full, by up to this much. */
export const URGENT_SPACE = 512;

/** A stream has one mark at most, so a new one replaces the last. It goes when the reader passes it. */
export class UrgentMark {
  /** `bytesBefore` counts the bytes that have yet to be read before the mark. An inline byte stays in the stream. */
  constructor(
    public bytesBefore: number,
    private hasByte: boolean,
    readonly isInline: boolean,
  ) {}

  /** Whether the reader has yet to take the urgent byte. */
  get isUnread(): boolean {
    return this.hasByte || this.isInline;
  }

  /** This is a read with MSG_OOB. It never waits. */
  readByte(size: number, peeks: boolean): number | Errno {
    if (!this.hasByte) return 'EINVAL';
    this.hasByte = peeks;
    return Math.min(size, 1);
  }
}
