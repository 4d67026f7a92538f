// libCacheSim's oracleGeneral: records of 24 bytes, little-endian, with no header.
//
//   uint32 time   uint64 id   uint32 size   int64 the position of the next request for this id

import type { Chunks } from '../../../../io/chunks.ts';
import { PAGE_NUMBERS } from '../../../trace/events.ts';
import { RENUMBERED_BASE } from '../../../trace/reference-writer.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { BinaryFormat } from '../format.ts';

const RECORD_BYTES = 24;
const [ID_AT, SIZE_AT, NEXT_AT] = [4, 12, 16];
const CHECKED_RECORDS = 4096;
/** Writers mark an id that never comes again with either of these. */
const NEVER = [-1n, 2n ** 63n - 1n];
/** No trace has 2^40 requests, so the upper half of a position is below this. */
const POSITION_HIGH_LIMIT = 2 ** 8;

const isNever = (records: Buffer, at: number): boolean => NEVER.includes(records.readBigInt64LE(at + NEXT_AT));

/** This is false for nearly all bytes that are not a record, and for all text. */
const hasPosition = (records: Buffer, at: number): boolean =>
  records.readUInt32LE(at + NEXT_AT + 4) < POSITION_HIGH_LIMIT || isNever(records, at);

/**
 * The format has no magic number, but its last field can be checked: an id that comes again was not marked as never
 * coming, and its position moves on. The positions themselves are not compared, since sampling or cutting shifts them.
 */
function recognises(head: Buffer): boolean {
  const count = Math.min(Math.floor(head.length / RECORD_BYTES), CHECKED_RECORDS);
  const nextById = new Map<bigint, number>();
  let hasEvidence = false;
  for (let index = 0, at = 0; index < count; index++, at += RECORD_BYTES) {
    if (!hasPosition(head, at)) return false;
    const id = head.readBigUInt64LE(at + ID_AT);
    const next = isNever(head, at) ? Number.POSITIVE_INFINITY : Number(head.readBigInt64LE(at + NEXT_AT));
    if (next <= (nextById.get(id) ?? index)) return false;
    hasEvidence ||= nextById.has(id) || next === Number.POSITIVE_INFINITY;
    nextById.set(id, next);
  }
  // The first requests of a long trace may all be for different ids, which all come again.
  return hasEvidence || (count === CHECKED_RECORDS && isInOrderOfTime(head));
}

function isInOrderOfTime(head: Buffer): boolean {
  for (let at = RECORD_BYTES; at < CHECKED_RECORDS * RECORD_BYTES; at += RECORD_BYTES)
    if (head.readUInt32LE(at) < head.readUInt32LE(at - RECORD_BYTES)) return false;
  return true;
}

async function read(bytes: Chunks, { references, diagnostics }: TraceBuilder): Promise<void> {
  let rest: Buffer = Buffer.alloc(0);
  let hasEmptyObjects = false;
  for await (const chunk of bytes) {
    const records = Buffer.concat([rest, chunk]);
    let at = 0;
    for (; at + RECORD_BYTES <= records.length; at += RECORD_BYTES) {
      diagnostics.line++;
      if (!hasPosition(records, at))
        diagnostics.rejectFile('this record of 24 bytes does not end with the position of a request, or with -1');
      const id = records.readUInt32LE(at + ID_AT + 4) * 2 ** 32 + records.readUInt32LE(at + ID_AT);
      const page = id < RENUMBERED_BASE ? id : references.encodePage(records.readBigUInt64LE(at + ID_AT));
      references.add(page, false, PAGE_NUMBERS);
      hasEmptyObjects ||= records.readUInt32LE(at + SIZE_AT) === 0;
    }
    rest = records.subarray(at);
  }
  if (rest.length > 0)
    diagnostics.warnOrReject('the last record is cut short, and was left out', '', diagnostics.line + 1);
  diagnostics.assume('each object is one page, whatever its size, and each request is a read');
  if (hasEmptyObjects) diagnostics.assume('requests of size zero count, though libCacheSim leaves them out');
}

export const oracleGeneral: BinaryFormat = {
  name: 'oracle-general',
  summary: "libCacheSim's binary oracleGeneral records",
  origin: 'synthetic',
  showsAllAllocations: true,
  recognises,
  read,
};
