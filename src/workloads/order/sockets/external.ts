import { MSG_DONTWAIT, MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { errorOf } from '../../trace/step.ts';
import { bytesOf } from '../descriptors/stream.ts';
import type { CallNode } from '../graph.ts';
import type { SocketAddress, TracedCall } from '../traced-call.ts';
import type { TracedSocket } from './traced-socket.ts';

/** Stands for a host that the kernel has no address for, or would take for itself. RFC 5737 keeps it for examples. */
const SOME_HOST = '192.0.2.1';

export const isLoopback = ({ host = '' }: SocketAddress): boolean =>
  /^(?:(?:::ffff:)?127\.|0\.0\.0\.0$|::1?$)/.test(host);

/** The peer decides the result of such a call, and a wait for the peer stays a sleep. */
function leaveToPeer(node: CallNode, changes: Partial<Omit<TracedCall, 'result'>> = {}): void {
  node.revise(changes);
  node.leaveResultOutside();
  node.timing = node.isSlow || node.call?.waits ? 'sleep' : 'price';
}

/** The traffic with peers that are not in the log. It comes and goes through the kernel's network interface. */
export class ExternalTraffic {
  /** Whether anything was sent to such a peer, for which the kernel needs a route. */
  needsRoute = false;

  /** Returns the kernel's address for such a peer. */
  routeTo(peer: SocketAddress | undefined): string {
    const host = peer?.host && !peer.host.includes(':') && !isLoopback(peer) ? peer.host : SOME_HOST;
    this.needsRoute = true;
    return `${host}:${peer?.port ?? 0}`;
  }

  /** A connect that did not wait is only known to have succeeded if bytes followed it. */
  connect(socket: TracedSocket): void {
    const { connect: node, input, output } = socket;
    const movedBytes = [input.reads, output.writes].some((nodes) => nodes.some((each) => bytesOf(each) > 0));
    const isConnected = socket.isInternet && node !== undefined && (node.call?.result === '0' || movedBytes);
    if (isConnected) leaveToPeer(node, { path: this.routeTo(socket.peerAddress) });
    else node?.leaveUnmodelled();
    this.followTransfers(socket, isConnected);
  }

  /** A connection that cannot come from the network becomes an object of the world outside. */
  accept(socket: TracedSocket, comesFromNetwork: boolean): void {
    const node = socket.creation;
    const { fd, to } = node.call as TracedCall;
    if (comesFromNetwork) {
      node.assume({ op: 'arrive', fd });
      leaveToPeer(node);
    } else {
      // With `to`, an assumed step has opened the descriptor already.
      if (to === undefined) node.revise({ op: 'open' });
      else node.leaveUnmodelled();
      for (const each of socket.socketCalls) each.leaveUnmodelled();
    }
    this.followTransfers(socket, comesFromNetwork);
  }

  /** The bytes that a read got set out when the read begins, so their time on the wire is part of the recorded wait. */
  receive(node: CallNode, isStream: boolean): void {
    const call = node.call as TracedCall;
    const size = bytesOf(node);
    if (!errorOf(call)) node.assume({ op: 'arrive', fd: call.fd, size, what: isStream && size === 0 ? 'end' : 'data' });
    leaveToPeer(node, { size: size || 1, flags: errorOf(call) ? MSG_DONTWAIT : MSG_WAITALL });
  }

  send(node: CallNode, path?: string): void {
    leaveToPeer(node, { path, size: bytesOf(node), flags: MSG_WAITALL });
  }

  private followTransfers({ input, output }: TracedSocket, isConnected: boolean): void {
    for (const node of input.reads) isConnected ? this.receive(node, true) : node.leaveUnmodelled();
    for (const node of output.writes) isConnected ? this.send(node) : node.leaveUnmodelled();
    input.isShared = true;
  }
}
