import { KIB } from '../../base/units.ts';
import { type ArgumentValues, arg, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import { defineSyscall } from '../common/syscall.ts';
import { withSocket } from '../ipc/calls.ts';
import { DatagramSocket, MOST_DATAGRAM_BYTES } from '../ipc/datagram.ts';
import type { Mbuf } from '../ipc/mbuf.ts';
import type { Socket } from '../ipc/socket.ts';
import type { StreamSocket } from '../ipc/stream.ts';
import type { Thread } from '../proc/thread.ts';
import type { Network } from './network.ts';
import { RemotePeer } from './remote-peer.ts';

const ARRIVAL_ARGS = {
  fd: optional(arg.descriptor, -1),
  size: optional(arg.unsigned, 0),
  count: optional(arg.unsigned, 1),
  durationNs: optional(arg.duration),
  intervalNs: optional(arg.duration, 0),
  path: optional(arg.text, ''),
  what: optional(arg.oneOf(['data', 'end'])),
};
type Arrivals = ArgumentValues<typeof ARRIVAL_ARGS>;

/** What the interface's interrupt does when a message comes. */
type Arrival = () => void;

/** One call may arrange this much, so that a mistaken number is an error and not an endless run. */
const MOST = { packets: 5_000_000, connections: 65_535 };

export const canArrive = ({ size, count }: { size: number; count: number }): boolean =>
  count * Math.max(1, Math.ceil(size / KIB)) <= MOST.packets;

/** Somebody calls a socket that listens, and calls again if there is no answer. */
function ring(listener: StreamSocket, failures = 0): void {
  const { net } = listener.kernel;
  const packet = net.receive(0);
  const socket = packet && listener.newConnection();
  net.mbufs.freeChain(packet);
  if (socket) {
    socket.peer = new RemotePeer(socket);
    net.transmit(0);
  } else if (listener.waiting) {
    if (packet) net.counts[listener.isFull ? 'overflows' : 'dropped']++;
    net.retry(failures + 1, () => ring(listener, failures + 1));
  }
}

function datagram(net: Network, size: number, deliver: (chain: Mbuf) => void): Arrival | Errno {
  return size > MOST_DATAGRAM_BYTES.inet ? 'EMSGSIZE' : () => net.receiveDatagram(size, deliver);
}

function arrivalAt(socket: Socket, { what, size, count }: Arrivals): Arrival | Errno {
  const { net } = socket.kernel;
  if (socket.domain !== 'inet') return 'EOPNOTSUPP';
  if (socket instanceof DatagramSocket) return datagram(net, size, (chain) => socket.deliver(chain, size));
  const { waiting, peer } = socket as StreamSocket;
  if (waiting) return count > MOST.connections ? 'EINVAL' : () => ring(socket as StreamSocket);
  return peer instanceof RemotePeer ? () => peer.offer(what === 'end' ? undefined : size) : 'ENOTCONN';
}

/** A datagram for another host is passed on if there is a route, and a broadcast is thrown away. */
function passage({ kernel: { net }, process }: Thread, { path, size }: Arrivals): Arrival | Errno {
  const { routes } = net.hostOf(process.ids);
  return datagram(net, size, (chain) => {
    if (path && routes.reaches(path)) net.send(chain, size);
    else net.mbufs.freeChain(chain);
  });
}

function schedule({ kernel: { net } }: Thread, arrival: Arrival | Errno, args: Arrivals): Errno | 0 {
  if (typeof arrival === 'string') return arrival;
  const { durationNs = 0, count, intervalNs, size } = args;
  if (!canArrive(args) || !Number.isSafeInteger(durationNs + count * intervalNs)) return 'EINVAL';
  if (count > 0) net.after(durationNs, arrival, count, Math.max(intervalNs, net.wireNs(size)));
  return 0;
}

export const networkCalls = {
  /** The path is a host, or a network such as `128.32.0.0/16`. */
  route: defineSyscall({
    args: { what: required(arg.oneOf(['add', 'delete'])), path: required(arg.text) },
    run({ kernel, process, privileged }: Thread, { what, path }) {
      return privileged ? kernel.net.hostOf(process.ids).routes[what](path) : 'EPERM';
    },
  }),

  /**
   * The world's part: after the duration, `count` messages of `size` bytes come from the network, an interval apart.
   * For a socket that listens they are connections. With no descriptor they are for the host in `path`, or for nobody.
   */
  arrive: defineSyscall({
    args: ARRIVAL_ARGS,
    outside: true,
    run: (thread: Thread, args) =>
      args.fd < 0
        ? schedule(thread, passage(thread, args), args)
        : withSocket(thread, args.fd, (socket) => schedule(thread, arrivalAt(socket, args), args)),
  }),
};
