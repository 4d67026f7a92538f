import { KIB } from '../../base/units.ts';
import { arg, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import { attach, falloc, refuseFiles } from '../descriptor/calls.ts';
import { O_NONBLOCK, OPEN_FLAGS, type OpenFile } from '../descriptor/file.ts';
import type { Process } from '../proc/process.ts';
import type { Thread } from '../proc/thread.ts';
import { ADDRESS_BYTES, bind } from './addresses.ts';
import { DatagramSocket } from './datagram.ts';
import { type Domain, Socket, type SocketType, takeMemory } from './socket.ts';
import { StreamSocket } from './stream.ts';

/** Each kind of socket, with the size that 4.4BSD gives its buffer. A pipe's is that of `unix`. */
const PROTOCOLS = {
  unix: { domain: 'unix', type: 'stream', capacity: 4 * KIB },
  unixgram: { domain: 'unix', type: 'datagram', capacity: 4 * KIB },
  tcp: { domain: 'inet', type: 'stream', capacity: 8 * KIB },
  udp: { domain: 'inet', type: 'datagram', capacity: 40 * (KIB + ADDRESS_BYTES) },
} satisfies Record<string, { domain: Domain; type: SocketType; capacity: number }>;
type Protocol = keyof typeof PROTOCOLS;

interface SocketRequest {
  readonly what?: Protocol;
  readonly flags?: number;
  readonly size: number;
}

function* createSocket(process: Process, { what = 'unix', flags, size }: SocketRequest): Blocking<Socket> {
  const { kernel } = process;
  const { domain, type, capacity } = PROTOCOLS[what];
  const memory = yield* takeMemory(kernel, domain, type);
  const socket = new (type === 'stream' ? StreamSocket : DatagramSocket)(kernel, domain, memory, size || capacity);
  socket.file = yield* falloc(process, flags);
  return socket;
}

const descriptorFor = (process: Process, socket: Socket, flags?: number): number =>
  attach(process, socket.file as OpenFile, socket, flags);

/** Gives the two descriptors; for a pipe, the one to read comes first. */
function* createPair(process: Process, args: SocketRequest, isPipe: boolean): Blocking<number[] | Errno> {
  const refusal = refuseFiles(process, 2);
  if (refusal) return refusal;
  const ends = [yield* createSocket(process, args), yield* createSocket(process, args)];
  Object.assign(ends[0], { peer: ends[1] }, isPipe && { only: 'read' });
  Object.assign(ends[1], { peer: ends[0] }, isPipe && { only: 'write' });
  return ends.map((socket) => descriptorFor(process, socket, args.flags));
}

export function withSocket<Value>(thread: Thread, fd: number, run: (socket: Socket) => Value): Value | Errno {
  const object = thread.process.files.get(fd)?.file.object;
  if (!(object instanceof Socket) || (object instanceof StreamSocket && object.only))
    return object ? 'ENOTSOCK' : 'EBADF';
  return run(object);
}

/** An address passes between the program and the kernel in an mbuf: sockargs. */
function* withAddress({ kernel: { net } }: Thread, call: Blocking<number | Errno>): Blocking<number | Errno> {
  const name = yield* net.mbufs.take(ADDRESS_BYTES);
  const result = yield* call;
  net.mbufs.free(name);
  return result;
}

function* accept(thread: Thread, listener: Socket, flags: number | undefined, to: number): Blocking<number | Errno> {
  const { process, kernel } = thread;
  for (;;) {
    const waiting = listener instanceof StreamSocket ? listener.waiting : undefined;
    if (!waiting) return listener.type === 'stream' ? 'EINVAL' : 'EOPNOTSUPP';
    const refusal = refuseFiles(process, 1);
    if (refusal) {
      if (waiting.length > 0) kernel.cpu.wakeupOne(waiting); // the connection woke this thread alone
      return refusal;
    }
    const socket = waiting.shift();
    if (socket) {
      kernel.net.mbufs.free(yield* kernel.net.mbufs.take(ADDRESS_BYTES)); // the peer's address, on its way out
      socket.file = yield* falloc(process, flags);
      return attach(process, socket.file, socket, flags, to);
    }
    if ((listener.file as OpenFile).flags & O_NONBLOCK) return 'EAGAIN';
    if ((yield interruptibly(waiting, 'a connection', Priority.Socket)) === 'interrupted') return 'ERESTART';
  }
}

export const socketCalls = {
  /** In all three, `size` is the capacity of each buffer. */
  pipe: defineSyscall({
    args: { flags: optional(arg.flags(OPEN_FLAGS)), size: optional(arg.unsigned, 0) },
    run: ({ process }: Thread, args) => createPair(process, args, true),
  }),
  socketpair: defineSyscall({
    args: {
      what: optional(arg.oneOf(['unix', 'unixgram'])),
      flags: optional(arg.flags(OPEN_FLAGS)),
      size: optional(arg.unsigned, 0),
    },
    run: ({ process }: Thread, args) => createPair(process, args, false),
  }),
  socket: defineSyscall({
    args: {
      what: required(arg.oneOf(Object.keys(PROTOCOLS) as Protocol[])),
      flags: optional(arg.flags(OPEN_FLAGS)),
      size: optional(arg.unsigned, 0),
    },
    *run({ process }: Thread, args): Blocking<number | Errno> {
      return refuseFiles(process, 1) ?? descriptorFor(process, yield* createSocket(process, args), args.flags);
    },
  }),

  /** In both, `path` is the address. */
  bind: defineSyscall({
    args: { fd: required(arg.descriptor), path: required(arg.text) },
    run: (thread: Thread, { fd, path }) =>
      withSocket(thread, fd, (socket) => withAddress(thread, bind(thread, socket, path))),
  }),
  connect: defineSyscall({
    args: { fd: required(arg.descriptor), path: required(arg.text) },
    run: (thread: Thread, { fd, path }) =>
      withSocket(thread, fd, (socket) => withAddress(thread, socket.connect(thread, path))),
  }),

  /** The count is the backlog. */
  listen: defineSyscall({
    args: { fd: required(arg.descriptor), count: optional(arg.unsigned, 1) },
    run: (thread: Thread, { fd, count }) =>
      withSocket(thread, fd, (socket) => {
        if (!(socket instanceof StreamSocket)) return 'EOPNOTSUPP';
        if (socket.peer || (socket.domain === 'unix' && !socket.unbind)) return 'EINVAL';
        socket.waiting ??= [];
        socket.backlog = count;
        return 0;
      }),
  }),

  /** `to` is a descriptor that was set aside for the connection, as Linux does before it waits. */
  accept: defineSyscall({
    args: { fd: required(arg.descriptor), flags: optional(arg.flags(OPEN_FLAGS)), to: optional(arg.descriptor, -1) },
    run: (thread: Thread, { fd, flags, to }) => withSocket(thread, fd, (socket) => accept(thread, socket, flags, to)),
  }),

  shutdown: defineSyscall({
    args: { fd: required(arg.descriptor), what: required(arg.oneOf(['read', 'write', 'both'])) },
    run: (thread: Thread, { fd, what }) =>
      withSocket(thread, fd, (socket) => {
        if (what !== 'write') socket.shutdown('read');
        if (what !== 'read') socket.shutdown('write');
        return 0;
      }),
  }),
};
