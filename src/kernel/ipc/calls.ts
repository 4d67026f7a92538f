import { KIB } from '../../base/units.ts';
import type { Arguments, Result, Syscall } from '../call.ts';
import { attach, falloc, refuseFiles } from '../descriptor/calls.ts';
import { O_NONBLOCK, OPEN_FLAGS, type OpenFile } from '../descriptor/file.ts';
import type { Process } from '../proc/process.ts';
import type { Thread } from '../proc/thread.ts';
import { type Blocking, interruptibly, Priority } from '../sleep.ts';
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

function* createSocket(process: Process, { what, flags, size }: Readonly<Arguments>): Blocking<Socket> {
  const { kernel } = process;
  const { domain, type, capacity } = PROTOCOLS[(what || 'unix') as Protocol];
  const memory = yield* takeMemory(kernel, domain, type);
  const socket = new (type === 'stream' ? StreamSocket : DatagramSocket)(kernel, domain, memory, size || capacity);
  socket.file = yield* falloc(process, flags);
  return socket;
}

const descriptorFor = (process: Process, socket: Socket, flags?: number): number =>
  attach(process, socket.file as OpenFile, socket, flags);

/** Gives the two descriptors; for a pipe, the one to read comes first. */
function* createPair(process: Process, args: Readonly<Arguments>, isPipe: boolean): Blocking<Result> {
  const refusal = refuseFiles(process, 2);
  if (refusal) return refusal;
  const ends = [yield* createSocket(process, args), yield* createSocket(process, args)];
  Object.assign(ends[0], { peer: ends[1] }, isPipe && { only: 'read' });
  Object.assign(ends[1], { peer: ends[0] }, isPipe && { only: 'write' });
  return ends.map((socket) => descriptorFor(process, socket, args.flags));
}

type OnSocket = (thread: Thread, socket: Socket, args: Readonly<Arguments>) => Result | Blocking<Result>;

export function onSocket(run: OnSocket): Syscall['run'] {
  return (thread, args) => {
    const object = thread.process.files.get(args.fd)?.file.object;
    if (!(object instanceof Socket) || (object instanceof StreamSocket && object.only))
      return object ? 'ENOTSOCK' : 'EBADF';
    return run(thread, object, args);
  };
}

/** An address passes between the program and the kernel in an mbuf: sockargs. */
function* withAddress({ kernel: { net } }: Thread, call: Blocking<Result>): Blocking<Result> {
  const name = yield* net.mbufs.take(ADDRESS_BYTES);
  const result = yield* call;
  net.mbufs.free(name);
  return result;
}

function* accept(thread: Thread, listener: Socket, { flags, to }: Readonly<Arguments>): Blocking<Result> {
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
  pipe: { takes: ['flags', 'size'], flags: OPEN_FLAGS, run: ({ process }, args) => createPair(process, args, true) },
  socketpair: {
    takes: ['what', 'flags', 'size'],
    words: ['unix', 'unixgram'],
    flags: OPEN_FLAGS,
    run: ({ process }, args) => createPair(process, args, false),
  },
  socket: {
    needs: ['what'],
    takes: ['flags', 'size'],
    words: Object.keys(PROTOCOLS),
    flags: OPEN_FLAGS,
    *run({ process }, args): Blocking<Result> {
      return refuseFiles(process, 1) ?? descriptorFor(process, yield* createSocket(process, args), args.flags);
    },
  },

  /** In both, `path` is the address. */
  bind: {
    needs: ['fd', 'path'],
    run: onSocket((thread, socket, { path }) => withAddress(thread, bind(thread, socket, path))),
  },
  connect: {
    needs: ['fd', 'path'],
    run: onSocket((thread, socket, { path }) => withAddress(thread, socket.connect(thread, path))),
  },

  /** The count is the backlog. */
  listen: {
    needs: ['fd'],
    takes: ['count'],
    run: onSocket((_thread, socket, { count }) => {
      if (!(socket instanceof StreamSocket)) return 'EOPNOTSUPP';
      if (socket.peer || (socket.domain === 'unix' && !socket.unbind)) return 'EINVAL';
      socket.waiting ??= [];
      socket.backlog = count;
      return 0;
    }),
  },

  /** `to` is a descriptor that was set aside for the connection, as Linux does before it waits. */
  accept: { needs: ['fd'], takes: ['flags', 'to'], flags: OPEN_FLAGS, run: onSocket(accept) },

  shutdown: {
    needs: ['fd', 'what'],
    words: ['read', 'write', 'both'],
    run: onSocket((_thread, socket, { what }) => {
      if (what !== 'write') socket.shutdown('read');
      if (what !== 'read') socket.shutdown('write');
      return 0;
    }),
  },
} satisfies Record<string, Syscall>;
