// The system calls that move or drop bytes. The kernel decides how many and in what order, and the bytes follow it.

import type { Blocking } from '../../kernel/common/sleep.ts';
import type { Errno } from '../../kernel/common/syscall.ts';
import { namei } from '../../kernel/fs/namei.ts';
import { O_CREAT, O_TRUNC } from '../../kernel/fs/open.ts';
import { OpenVnode } from '../../kernel/fs/open-vnode.ts';
import { CREATE } from '../../kernel/fs/path-walk.ts';
import type { Vnode } from '../../kernel/fs/vnode.ts';
import { StreamSocket } from '../../kernel/ipc/stream.ts';
import { CallContext } from '../../kernel/subsystems.ts';
import { ByteQueue, FileContents } from './contents.ts';
import { StandardStream } from './standard-streams.ts';
import { syscall } from './system-calls.ts';

/** These are keyed by the kernel's own records, so the bytes last as long as the buffer or the file does. */
const queues = new WeakMap<object, ByteQueue>();
const files = new WeakMap<Vnode, FileContents>();

function queueOf(buffer: object): ByteQueue {
  if (!queues.has(buffer)) queues.set(buffer, new ByteQueue());
  return queues.get(buffer) as ByteQueue;
}

function contentsOf({ vnode: { base } }: OpenVnode): FileContents {
  if (!files.has(base)) files.set(base, new FileContents());
  return files.get(base) as FileContents;
}

const objectAt = ({ process }: CallContext, fd: number) => process.files.get(fd)?.file.object;

/** Runs a call, and reports what it does to a number between two of its sleeps, when no other process can run. */
function* watching<Value>(
  call: Blocking<Value>,
  measure: () => number,
  changed: (before: number, after: number) => void,
): Blocking<Value> {
  for (let wake: Parameters<typeof call.next> = []; ; ) {
    const before = measure();
    const step = call.next(...wake);
    if (measure() !== before) changed(before, measure());
    if (step.done) return step.value;
    wake = [yield step.value];
  }
}

/** Runs a read or a write, and finds where it began. Processes that share the open file may also move its offset. */
function* locating(file: OpenVnode, call: Blocking<number | Errno>): Blocking<[start: number, count: number] | Errno> {
  let end: number | undefined;
  const noteEnd = (_: number, after: number): void => {
    end = after;
  };
  const count = yield* watching(call, () => file.offset, noteEnd);
  return typeof count === 'string' ? count : [(end ?? file.offset) - count, count];
}

export function* readBytes(context: CallContext, fd: number, size: number): Blocking<Uint8Array | Errno> {
  const object = objectAt(context, fd);
  const call = syscall(context, 'read', { fd, size });
  if (object instanceof OpenVnode) {
    const range = yield* locating(object, call);
    return typeof range === 'string' ? range : contentsOf(object).read(...range);
  }
  const count = yield* call;
  if (typeof count === 'string') return count;
  if (object instanceof StreamSocket) return queueOf(object.received).take(count);
  return object instanceof StandardStream ? object.bytes : new Uint8Array(count);
}

/** The caller must not change the bytes afterwards. A long write to a pipe may be mixed with those of other processes. */
export function* writeBytes(context: CallContext, fd: number, bytes: Uint8Array): Blocking<number | Errno> {
  const object = objectAt(context, fd);
  const call = syscall(context, 'write', { fd, size: bytes.length });
  if (object instanceof OpenVnode) {
    const range = yield* locating(object, call);
    if (typeof range === 'string') return range;
    contentsOf(object).write(range[0], bytes.subarray(0, range[1]));
    return range[1];
  }
  if (object instanceof StandardStream) object.bytes = bytes;
  const buffer = object instanceof StreamSocket && object.peer?.received;
  if (!buffer) return yield* call;
  let sent = 0;
  const send = (before: number, after: number): void => {
    const count = Math.max(0, after - before);
    queueOf(buffer).append(bytes.subarray(sent, sent + count));
    sent += count;
  };
  return yield* watching(call, () => buffer.bytes, send);
}

export function* truncateFile(context: CallContext, fd: number, size: number): Blocking<number | Errno> {
  const object = objectAt(context, fd);
  const result = yield* syscall(context, 'ftruncate', { fd, size });
  if (result === 0 && object instanceof OpenVnode) contentsOf(object).truncate(size);
  return result;
}

/** The kernel assumes that a name exists unless it was first looked up to be created. A program's files must be made. */
export function* presumeAbsent({ host, thread }: CallContext, path: string): Blocking<void> {
  yield* namei(new CallContext(host, thread, true), path, CREATE);
}

export function* openPath(context: CallContext, path: string, flags: number): Blocking<number | Errno> {
  if (!path) return 'ENOENT';
  if (!(flags & O_CREAT)) yield* presumeAbsent(context, path);
  const fd = yield* syscall(context, 'open', { path, flags });
  const object = typeof fd === 'number' && objectAt(context, fd);
  if (flags & O_TRUNC && object instanceof OpenVnode) contentsOf(object).truncate(0);
  return fd;
}
