// Reading and writing a remote file, through the cache or, while a lease forbids that, straight at the server.

import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import { MAX_FILE_BYTES } from '../../filestore/inode.ts';
import type { FileIo } from '../../fs/operations.ts';
import type { StampedRange } from '../protocol.ts';
import { endOf, slice } from '../ranges.ts';
import { BLOCK_BYTES, type NfsBlock } from './blocks.ts';
import { flush, validate } from './consistency.ts';
import type { NfsNode } from './node.ts';

/** Version 2 of the protocol has offsets of 32 bits. Those of NQNFS have 64. */
export const MAX_V2_BYTES = 2 ** 32 - 1;

/** Returns the error of a call that would give a file this size, if any. */
export function checkSize({ connection, mount }: NfsNode, size: number): 0 | Errno {
  if (size <= (connection.usesLeases ? MAX_FILE_BYTES : MAX_V2_BYTES)) return 0;
  mount.hasRefusedLargeFile ||= !connection.usesLeases;
  return 'EFBIG';
}

export const blockOf = (offset: number): number => Math.floor(offset / BLOCK_BYTES);

/** This is infinite for a file from before boot that is as long as it is read. */
export const knownSize = (node: NfsNode): number =>
  node.kind === 'file' && !node.connection.direct.isSizeKnown(node.handle)
    ? Number.POSITIVE_INFINITY
    : node.attributes.size;

function* fetchBlock(node: NfsNode, number: number): Blocking<NfsBlock | Errno> {
  const args = { file: node.handle, offset: number * BLOCK_BYTES, bytes: BLOCK_BYTES };
  const reply = yield* node.call('read', args, { credentials: node.reader });
  return typeof reply === 'string' ? reply : { data: [...reply.data] };
}

/** Returns a block, and has the next one read ahead (NFS_DEFRAHEAD). */
export function readBlock(node: NfsNode, number: number): Blocking<NfsBlock | Errno> {
  const { blocks } = node;
  const next = number + 1;
  const isSequential = number === 0 || blocks.buffers.has(number - 1);
  if (isSequential && next * BLOCK_BYTES < node.attributes.size) blocks.readAhead(next, () => fetchBlock(node, next));
  return blocks.get(number, () => fetchBlock(node, number));
}

/** Each of these two returns the number of bytes, and adds what they held to `data`. */
function* readCached(node: NfsNode, start: number, size: number, data: StampedRange[]): Blocking<number | Errno> {
  const end = Math.min(start + size, knownSize(node));
  for (let number = blockOf(start); start < end && number * BLOCK_BYTES < end; number++) {
    const block = yield* readBlock(node, number);
    if (typeof block === 'string') return block;
    data.push(...slice(block.data, start, end));
  }
  return Math.max(0, end - start);
}

function* readUncached(node: NfsNode, start: number, size: number, data: StampedRange[]): Blocking<number | Errno> {
  for (let done = 0; done < size; done += BLOCK_BYTES) {
    const args = { file: node.handle, offset: start + done, bytes: Math.min(BLOCK_BYTES, size - done) };
    const reply = yield* node.call('read', args, { credentials: node.reader }, 'read');
    if (typeof reply === 'string') return reply;
    data.push(...reply.data);
    if (reply.bytes < args.bytes) return done + reply.bytes;
  }
  return size;
}

/** The file must be locked. */
export function* read(node: NfsNode, { size, position }: FileIo): Blocking<number | Errno> {
  const { observer, host } = node.connection;
  const began = observer.beginRead(node.handle, position.offset, size);
  const mayCache = yield* validate(node, 'read', { credentials: node.reader });
  if (typeof mayCache === 'string') return mayCache;
  const start = position.offset;
  const data: StampedRange[] = [];
  const bytes = yield* (mayCache ? readCached : readUncached)(node, start, size, data);
  if (typeof bytes === 'string') return bytes;
  position.offset = start + bytes;
  observer.endRead(node.handle, began, start, size, data);
  return host.cpu.copy(bytes);
}

function* writeUncached(node: NfsNode, range: StampedRange): Blocking<0 | Errno> {
  const number = blockOf(range.offset);
  const error = (yield* node.blocks.flush()) || (yield* node.writeToServer([range], true));
  node.blocks.discard(number, number + 1);
  return error;
}

/** Writes a range that lies in one block. A block that has other data is read first, so that its buffer is whole. */
function* writeBlock(node: NfsNode, range: StampedRange): Blocking<0 | Errno> {
  const { blocks, lease } = node;
  const { usesLeases } = node.connection;
  const mayCache = usesLeases ? yield* validate(node, 'write', { credentials: node.writer }) : true;
  if (typeof mayCache === 'string') return mayCache;
  const number = blockOf(range.offset);
  const [start, end] = [number * BLOCK_BYTES, (number + 1) * BLOCK_BYTES];
  const oldEnd = Math.min(end, knownSize(node));
  let rest: NfsBlock | Errno = { data: [] };
  if (mayCache && start < oldEnd && (range.offset > start || endOf(range) < oldEnd))
    rest = yield* blocks.get(number, () => fetchBlock(node, number));
  // A file that may be written but not read cannot have whole buffers.
  if (typeof rest === 'string') return rest === 'EACCES' ? yield* writeUncached(node, range) : rest;
  for (;;) {
    if (node.fate === 'stale') return 'ESTALE';
    if (usesLeases && !(mayCache && lease.allows('write') && node.isCacheCurrent))
      return yield* writeUncached(node, range);
    if (blocks.tryWrite(number, range, rest.data)) break;
    if (yield* blocks.awaitBuffer(number)) return 'EINTR';
  }
  node.setSize(Math.max(node.attributes.size, endOf(range)));
  if (usesLeases) lease.watch();
  // The bytes are in the cache by now, so a signal only ends the wait.
  else if (endOf(range) === end) yield* blocks.writeBehind(number);
  return 0;
}

/** While a lease forbids caching, the server puts each request's data at the end of the file. */
function* appendUncached(node: NfsNode, { size, position }: FileIo): Blocking<number | Errno> {
  const { observer, host } = node.connection;
  const stamp = observer.nextStamp();
  for (let done = 0; done < size; done += BLOCK_BYTES) {
    const bytes = host.cpu.copy(Math.min(BLOCK_BYTES, size - done));
    const args = { file: node.handle, data: [{ offset: 0, bytes, stamp }], appends: true, writesThrough: true };
    const reply = yield* node.call('write', args, { credentials: node.writer }, 'write');
    if (typeof reply === 'string') return done || reply;
    position.offset = reply.attributes.size;
    node.blocks.discard(blockOf(position.offset - bytes));
    node.pages?.written(position.offset - bytes, bytes);
    observer.wrote(node.handle, { offset: position.offset - bytes, bytes, stamp });
  }
  return size;
}

/** The file must be locked. The error of an earlier write that failed after its call is reported first. */
export function* write(node: NfsNode, io: FileIo): Blocking<number | Errno> {
  const { size, position, appends, waits } = io;
  const { observer, host, usesLeases } = node.connection;
  // Only a write lease spares an append from asking the server where the end is.
  if (appends && !usesLeases) node.expireAttributes();
  const mayCache =
    node.blocks.takeError() || !appends || (yield* validate(node, 'write', { credentials: node.writer }));
  if (typeof mayCache === 'string') return mayCache;
  node.mount.noteNewData(node, false);
  if (!mayCache) return yield* appendUncached(node, io);
  const start = appends ? node.attributes.size : position.offset;
  if (checkSize(node, start + size)) return 'EFBIG';
  const stamp = observer.nextStamp();
  let error: 0 | Errno = 0;
  let offset = start;
  while (offset < start + size && !error) {
    const bytes = Math.min(start + size, (blockOf(offset) + 1) * BLOCK_BYTES) - offset;
    node.isModified = !usesLeases;
    error = yield* writeBlock(node, { offset, bytes, stamp });
    if (!error) offset += host.cpu.copy(bytes);
  }
  if (offset === start) return error;
  node.pages?.written(start, offset - start);
  const refusal = waits && (yield* fsync(node));
  if (refusal) return refusal;
  position.offset = offset;
  observer.wrote(node.handle, { offset: start, bytes: offset - start, stamp });
  return offset - start;
}

export function* fsync(node: NfsNode): Blocking<0 | Errno> {
  return (yield* flush(node)) || node.blocks.takeError();
}
