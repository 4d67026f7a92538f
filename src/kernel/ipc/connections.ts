// Making stream connections: connect, accept, and the socket that waits between the two.

import { type Blocking, interruptibly, Priority, uninterruptibly } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { checkFileLimits } from '../descriptor/calls.ts';
import { O_NONBLOCK } from '../descriptor/file.ts';
import { RemotePeer } from '../net/remote-peer.ts';
import { nameEnds, REMOTE, resolveAddress } from './addresses.ts';
import { allocateConnectionMemory } from './memory.ts';
import { ADDRESS_BYTES, type SocketContext } from './socket.ts';
import { StreamSocket } from './stream.ts';

const isNonBlocking = ({ file }: StreamSocket): boolean => ((file?.flags ?? 0) & O_NONBLOCK) !== 0;

/** Makes a socket for an incoming connection and queues it for accept, like sonewconn. The caller sets its peer. */
export function newConnection(listener: StreamSocket, number: number | undefined): StreamSocket | undefined {
  const { host, domain, acceptQueue, name, options, followsLinux, leastCapacity } = listener;
  const memory = acceptQueue && !acceptQueue.full ? allocateConnectionMemory(host.structures, domain) : undefined;
  if (!acceptQueue || !memory) return undefined;
  const socket = new (listener.constructor as typeof StreamSocket)(host, domain, memory, listener.received.capacity);
  Object.assign(socket, { listener, name, options, followsLinux, leastCapacity });
  acceptQueue.add(socket, number);
  listener.file?.notifyReady('read');
  return socket;
}

/** Gives the result of the attempt that is under way or has ended. After a failure the socket can try again. */
function* finishConnecting(socket: StreamSocket): Blocking<0 | Errno> {
  while (socket.peer?.isOpening) {
    if (isNonBlocking(socket)) return 'EALREADY';
    yield uninterruptibly(socket.peer, 'an answer from the network', Priority.Socket);
  }
  socket.isConnecting = false;
  if (!socket.isReset) return 0;
  socket.isReset = false;
  socket.peer = undefined;
  return socket.takeError() ?? 'ECONNABORTED';
}

/** Joins a socket to one of a listener on this machine, at once. Returns false if the listener refuses. */
export function connectLocally(socket: StreamSocket, listener: StreamSocket, number: number | undefined): boolean {
  const accepted = newConnection(listener, number);
  if (!accepted) return false;
  socket.peer = accepted;
  accepted.peer = socket;
  accepted.peerName = socket.name;
  socket.host.observer?.connected?.(socket, accepted);
  socket.file?.notifyReady('write');
  return true;
}

/** TCP in non-blocking mode always answers EINPROGRESS, and the socket is writable once the outcome is known. */
export function* connect(
  context: SocketContext,
  socket: StreamSocket,
  address: string,
  number: number | undefined,
): Blocking<0 | Errno> {
  if (socket.isConnecting) return yield* finishConnecting(socket);
  const destination = yield* resolveAddress(context, socket, address);
  const isTcp = socket.domain === 'inet';
  if (socket.file?.closed) return 'EBADF';
  if (socket.peer || socket.acceptQueue) return socket.peer ? 'EISCONN' : 'EOPNOTSUPP';
  if (typeof destination !== 'string') nameEnds(context, socket, destination, address);
  else if (!isTcp || destination !== 'ECONNREFUSED') return destination;

  if (destination === REMOTE) {
    const remote = new RemotePeer(context.host.net, socket);
    socket.peer = remote;
    remote.open(() => socket.reset('ETIMEDOUT'));
  } else if (!(destination instanceof StreamSocket && connectLocally(socket, destination, number))) {
    if (!isTcp) return 'ECONNREFUSED';
    socket.reset('ECONNREFUSED');
  }
  socket.resizeBuffers();
  socket.isConnecting = true;
  return isTcp && isNonBlocking(socket) ? 'EINPROGRESS' : yield* finishConnecting(socket);
}

interface AcceptArguments {
  readonly flags: number | undefined;
  readonly to: number;
  readonly target: number | undefined;
}

export function* accept(
  context: SocketContext,
  listener: StreamSocket,
  { flags, to, target }: AcceptArguments,
): Blocking<number | Errno> {
  const { cpu, net, fileTable } = context.host;
  const untilNs = target ? undefined : listener.deadline('so_rcvtimeo');
  for (;;) {
    const { acceptQueue } = listener;
    if (!acceptQueue) return 'EINVAL';
    const error = checkFileLimits(context, 1);
    if (error) {
      // A new connection wakes only one thread, so this one must pass the wakeup on.
      if (acceptQueue.length > 0) cpu.wakeupOne(acceptQueue);
      return error;
    }
    const socket = acceptQueue.take(target);
    if (socket) {
      socket.listener = undefined;
      // The peer's address is copied out to the program through an mbuf.
      net.mbufs.free(yield* net.mbufs.allocate(ADDRESS_BYTES));
      return context.process.files.add(socket.attachTo(yield* fileTable.falloc(flags)), flags, to);
    }
    if (!target && isNonBlocking(listener)) return 'EAGAIN';
    const wake = yield interruptibly(acceptQueue.channelFor(target), 'a connection', Priority.Socket, untilNs);
    if (wake !== 'woken') return wake === 'timeout' ? 'EAGAIN' : 'ERESTART';
  }
}
