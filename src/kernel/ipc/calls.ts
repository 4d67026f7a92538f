// The system calls for pipes, sockets and routes.

import { KIB } from '../../base/units.ts';
import type { Blocking } from '../common/sleep.ts';
import { type ArgumentValues, arg, type Errno, hasFlag, optional } from '../common/syscall.ts';
import { checkFileLimits } from '../descriptor/calls.ts';
import { OPEN_FLAGS, type OpenFile } from '../descriptor/file.ts';
import { AcceptQueue } from './accept-queue.ts';
import { bindSocket } from './addresses.ts';
import { accept, connect } from './connections.ts';
import { DatagramSocket } from './datagram.ts';
import { allocateSocketMemory } from './memory.ts';
import { RawSocket } from './raw.ts';
import { SeqpacketSocket } from './seqpacket.ts';
import { ADDRESS_BYTES, SOCK_LINUX, type SocketContext, socketCall } from './socket.ts';
import { StreamSocket } from './stream.ts';

/** Each kind of socket, with the size that 4.4BSD gives its buffer. A pipe is a pair of `unix` sockets. */
const PROTOCOLS = {
  unix: { domain: 'unix', type: 'stream', capacity: 4 * KIB, Kind: StreamSocket },
  unixgram: { domain: 'unix', type: 'datagram', capacity: 4 * KIB, Kind: DatagramSocket },
  tcp: { domain: 'inet', type: 'stream', capacity: 8 * KIB, Kind: StreamSocket },
  unixpacket: { domain: 'unix', type: 'stream', capacity: 4 * KIB, Kind: SeqpacketSocket },
  raw: { domain: 'inet', type: 'datagram', capacity: 8 * KIB, Kind: RawSocket },
  udp: { domain: 'inet', type: 'datagram', capacity: 40 * (KIB + ADDRESS_BYTES), Kind: DatagramSocket },
} as const;
type Protocol = keyof typeof PROTOCOLS;
const PROTOCOL_NAMES = Object.keys(PROTOCOLS) as Protocol[];
const MAX_IP_PROTOCOL = 255;

/** `size` is the capacity of each socket's buffer. Zero means the protocol's default. */
const CREATION_ARGS = { flags: optional(arg.flags(OPEN_FLAGS)), size: optional(arg.unsigned, 0) };
const SOCKET_ARGS = { ...CREATION_ARGS, flags: optional(arg.flags({ ...OPEN_FLAGS, SOCK_LINUX })) };
type CreationArguments = ArgumentValues<typeof CREATION_ARGS>;

/** Returns the open file of a new socket, which has no descriptor yet. */
export function* createSocket(
  { host }: SocketContext,
  protocol: Protocol,
  args: CreationArguments,
): Blocking<OpenFile> {
  const { domain, type, capacity, Kind } = PROTOCOLS[protocol];
  const memory = yield* allocateSocketMemory(host.structures, domain, type);
  const socket = new Kind(host, domain, memory, args.size || capacity);
  socket.leastCapacity = args.size;
  socket.followsLinux = hasFlag(args, SOCK_LINUX);
  return socket.attachTo(yield* host.fileTable.falloc((args.flags ?? 0) & ~SOCK_LINUX));
}

/** Returns the descriptors of two connected sockets. For a pipe, the one to read from comes first. */
function* createPair(
  context: SocketContext,
  protocol: Protocol,
  args: CreationArguments,
  isPipe: boolean,
): Blocking<number[] | Errno> {
  const error = checkFileLimits(context, 2);
  if (error) return error;
  const files = [yield* createSocket(context, protocol, args), yield* createSocket(context, protocol, args)];
  const [first, second] = files.map(({ object }) => object);
  Object.assign(first, { peer: second }, isPipe && { pipeEnd: 'read', kind: 'fifo' });
  Object.assign(second, { peer: first }, isPipe && { pipeEnd: 'write', kind: 'fifo' });
  return files.map((file) => context.process.files.add(file, args.flags));
}

/** Runs a call on the socket that is open at `fd`. A pipe does not count as a socket. */
export function withSocket<Value>(
  { process }: SocketContext,
  fd: number,
  run: (socket: StreamSocket | DatagramSocket) => Value,
): Value | Errno {
  const object = process.files.get(fd)?.file.object;
  if (object instanceof DatagramSocket || (object instanceof StreamSocket && !object.pipeEnd)) return run(object);
  return object ? 'ENOTSOCK' : 'EBADF';
}

/** Holds an mbuf during a call, for the address that the program passed in, like sockargs. */
function* withAddressMbuf({ host }: SocketContext, call: Blocking<0 | Errno>): Blocking<0 | Errno> {
  const mbuf = yield* host.net.mbufs.allocate(ADDRESS_BYTES);
  const result = yield* call;
  host.net.mbufs.free(mbuf);
  return result;
}

/** `path` is the socket address. */
const ADDRESS_ARGS = { fd: arg.descriptor, path: arg.text };

export const socketCalls = {
  pipe: socketCall(CREATION_ARGS, (context, args) => createPair(context, 'unix', args, true)),

  socketpair: socketCall(
    { what: optional(arg.oneOf(['unix', 'unixgram', 'unixpacket'])), ...SOCKET_ARGS },
    (context, args) => createPair(context, args.what ?? 'unix', args, false),
  ),

  /** The value is the IP protocol of a raw socket. As in every BSD, no protocol has the type `rdm`. */
  socket: socketCall(
    { what: arg.oneOf([...PROTOCOL_NAMES, 'rdm']), ...SOCKET_ARGS, value: optional(arg.integer) },
    function* (context, args): Blocking<number | Errno> {
      const { what, value = 0 } = args;
      const { host, process, privileged } = context;
      if (what === 'rdm' || value < 0 || value > (what === 'raw' ? MAX_IP_PROTOCOL : 0)) return 'EPROTONOSUPPORT';
      const error = what === 'raw' && !privileged ? 'EACCES' : checkFileLimits(context, 1);
      if (error) return error;
      const file = yield* createSocket(context, what, args);
      if (file.object instanceof RawSocket) file.object.open(value, host.ports.rawOf(process.namespace));
      return process.files.add(file, args.flags);
    },
  ),

  bind: socketCall(ADDRESS_ARGS, (context, { fd, path }) =>
    withSocket(context, fd, (socket) => withAddressMbuf(context, bindSocket(context, socket, path))),
  ),

  /** `target` gives the connection a number, by which an accept can ask for it. */
  connect: socketCall({ ...ADDRESS_ARGS, target: optional(arg.integer) }, (context, { fd, path, target }) =>
    withSocket(context, fd, (socket) =>
      withAddressMbuf(
        context,
        socket.type === 'stream' ? connect(context, socket, path, target) : socket.connect(context, path),
      ),
    ),
  ),

  /** The count is the backlog. */
  listen: socketCall({ fd: arg.descriptor, count: optional(arg.unsigned, 1) }, (context, { fd, count }) =>
    withSocket(context, fd, (socket) => {
      if (socket.type !== 'stream') return 'EOPNOTSUPP';
      if (socket.peer || (socket.domain === 'unix' && !socket.unbind)) return 'EINVAL';
      socket.acceptQueue ??= new AcceptQueue(context.host.cpu);
      socket.acceptQueue.backlog = count;
      return 0;
    }),
  ),

  /**
   * `to` is a descriptor that was reserved for the connection, as Linux does before it waits. With a `target` it takes
   * only the connection of that number, and sleeps for it even in non-blocking mode. No connection has the number zero.
   */
  accept: socketCall(
    {
      fd: arg.descriptor,
      flags: optional(arg.flags(OPEN_FLAGS)),
      to: optional(arg.descriptor, -1),
      target: optional(arg.integer),
    },
    (context, args) =>
      withSocket(context, args.fd, (socket) =>
        socket.type === 'stream' ? accept(context, socket, args) : 'EOPNOTSUPP',
      ),
  ),

  shutdown: socketCall({ fd: arg.descriptor, what: arg.oneOf(['read', 'write', 'both']) }, (context, { fd, what }) =>
    withSocket(context, fd, (socket) => {
      if (socket.type === 'stream' && socket.isReset) return 'ENOTCONN';
      if (what !== 'write') socket.shutdown('read');
      if (what !== 'read') socket.shutdown('write');
      return 0;
    }),
  ),

  /** Adds or deletes a route. The path is a host, or a network such as `128.32.0.0/16`. */
  route: socketCall({ what: arg.oneOf(['add', 'delete']), path: arg.text }, ({ host, process, privileged }, args) =>
    privileged ? host.net.routesOf(process.namespace)[args.what](args.path) : 'EPERM',
  ),
};
