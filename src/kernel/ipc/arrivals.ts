// Traffic that other machines send to this one.

import { KIB } from '../../base/units.ts';
import { type ArgumentValues, arg, type Errno, optional } from '../common/syscall.ts';
import type { Mbuf } from '../net/mbuf.ts';
import type { Network } from '../net/network.ts';
import { RemotePeer } from '../net/remote-peer.ts';
import { withSocket } from './calls.ts';
import { newConnection } from './connections.ts';
import { type DatagramSocket, MAX_DATAGRAM_BYTES } from './datagram.ts';
import { type SocketContext, socketCall } from './socket.ts';
import type { StreamSocket } from './stream.ts';

/** One request may schedule this much, so that a mistaken number gives an error and not an endless run. */
const MAX_PACKETS = 5_000_000;
const MAX_CONNECTIONS = 65_535;

export const canArrive = ({ size, count }: { size: number; count: number }): boolean =>
  count * Math.max(1, Math.ceil(size / KIB)) <= MAX_PACKETS;

const ARRIVAL_ARGS = {
  fd: optional(arg.descriptor, -1),
  size: optional(arg.unsigned, 0),
  count: optional(arg.unsigned, 1),
  durationNs: optional(arg.duration),
  intervalNs: optional(arg.duration, 0),
  path: optional(arg.text, ''),
  what: optional(arg.oneOf(['data', 'end', 'urgent'])),
  target: optional(arg.integer),
  values: optional(arg.integers, []),
};
type ArrivalArguments = ArgumentValues<typeof ARRIVAL_ARGS>;

/** What the interface's interrupt does when one message comes. */
type InputHandler = () => void;

/** Another machine asks a listening socket for a connection. It asks again later if it gets no answer. */
function receiveConnection(listener: StreamSocket, args: ArrivalArguments, failures = 0): void {
  const { net } = listener.host;
  const packet = net.receive(0);
  const socket = packet && newConnection(listener, args.target);
  net.mbufs.freeChain(packet);
  if (socket) {
    socket.peer = new RemotePeer(net, socket);
    socket.peerName = args.values[0] ?? 0;
    socket.resizeBuffers();
    net.transmit(0);
  } else if (listener.acceptQueue) {
    if (packet) net.counts[listener.acceptQueue.full ? 'overflows' : 'dropped']++;
    net.scheduleRetry(failures + 1, () => receiveConnection(listener, args, failures + 1));
  }
}

function datagramHandler(net: Network, size: number, deliver: (chain: Mbuf) => void): InputHandler | Errno {
  return size > MAX_DATAGRAM_BYTES.inet ? 'EMSGSIZE' : () => net.receiveDatagram(size, deliver);
}

function socketHandler(socket: StreamSocket | DatagramSocket, args: ArrivalArguments): InputHandler | Errno {
  const { what, size, count } = args;
  if (socket.domain !== 'inet' || (what === 'urgent' && socket.type === 'datagram')) return 'EOPNOTSUPP';
  if (socket.type === 'datagram') return datagramHandler(socket.host.net, size, (chain) => socket.deliver(chain, size));
  const { acceptQueue, peer } = socket;
  if (acceptQueue) return count > MAX_CONNECTIONS ? 'EINVAL' : () => receiveConnection(socket, args);
  if (!(peer instanceof RemotePeer)) return 'ENOTCONN';
  return () =>
    what === 'urgent' ? peer.queueUrgent(Math.max(1, size)) : peer.queueMessage(what === 'end' ? undefined : size);
}

/** A datagram is forwarded if a route reaches the host in `path`. With no path it is a broadcast, and is dropped. */
function forwardingHandler({ host, process }: SocketContext, { path, size }: ArrivalArguments): InputHandler | Errno {
  const { net } = host;
  const routes = net.routesOf(process.namespace);
  return datagramHandler(net, size, (chain) => {
    if (path && routes.reaches(path)) net.sendDatagram(chain, size);
    else net.mbufs.freeChain(chain);
  });
}

export const networkInputs = {
  /**
   * After the duration, `count` messages of `size` bytes arrive for the socket at `fd`, an interval apart. For a socket
   * that listens they are connections, with the number `target` and from the port in `values`. Without a descriptor
   * they are datagrams that are not for this machine.
   */
  arrive: socketCall(ARRIVAL_ARGS, (context, args) => {
    const { fd, durationNs = 0, count, intervalNs, size } = args;
    const { net } = context.host;
    const handler =
      fd < 0 ? forwardingHandler(context, args) : withSocket(context, fd, (socket) => socketHandler(socket, args));
    if (typeof handler === 'string') return handler;
    if (!canArrive(args) || !Number.isSafeInteger(durationNs + count * intervalNs)) return 'EINVAL';
    if (count > 0) net.interruptAfter(durationNs, handler, count, Math.max(intervalNs, net.wireNs(size)));
    return 0;
  }),
};
