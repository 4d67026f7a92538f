import { MSG_DONTWAIT, MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { ELSEWHERE } from '../../trace/path-evidence.ts';
import { errorOf } from '../../trace/step.ts';
import { bytesOf, leaveOutOfStream, sawEnd, setTransfer, takenBy } from '../descriptors/transfers.ts';
import type { CallNode } from '../graph.ts';
import type { SocketAddress, TracedCall } from '../traced-call.ts';
import type { TracedSocket } from './traced-socket.ts';

/** Stands for a host that the kernel has no address for, or would take for itself. RFC 5737 keeps it for examples. */
const SOME_HOST = '192.0.2.1';

export const isLoopback = ({ host = '' }: SocketAddress): boolean =>
  /^(?:(?:::ffff:)?127\.|0\.0\.0\.0$|::1?$)/.test(host);

/** The peer decides the result of such a call, and a wait for the peer stays a sleep. */
function leaveToPeer(node: CallNode): void {
  node.leaveResultOutside();
  node.timing = node.isSlow || node.call?.waits ? 'sleep' : 'price';
}

/** Sends a connect that was refused to an address at which nobody listens. */
export function refuse(node: CallNode, { isInternet }: TracedSocket): void {
  node.revise({ path: isInternet ? 'localhost:0' : `${ELSEWHERE}/refusing-socket`, seeded: true });
  node.timing = node.isSlow ? 'sleep' : 'price';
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

  /** Follows a stream socket that no listener in the log accepted. */
  connect(socket: TracedSocket): void {
    const { connect, laterConnects, input, output, probes } = socket;
    const connects = connect ? [connect, ...laterConnects] : [];
    if (connect && socket.isInternet) {
      for (const node of connects) node.revise({ path: this.routeTo(socket.peerAddress) });
      connects.forEach(leaveToPeer);
      this.followTransfers(socket, true);
    } else if (socket.isRefused && socket.isInternet) {
      for (const node of [...input.reads, ...output.writes]) {
        setTransfer(node, 1, MSG_DONTWAIT);
        node.timing = 'price';
      }
      // BSD says ENOTCONN where Linux says EPIPE, and lets a socket with no connection be shut down.
      for (const node of [...output.writes, ...probes]) if (errorOf(node.call ?? {})) node.addDoubts(DOUBT.LINUX);
      input.isShared = true;
    } else {
      for (const node of connects) node.leaveUnmodelled();
      this.followTransfers(socket, false);
    }
  }

  /** A connection that cannot come from the network becomes an object of the world outside. */
  accept(socket: TracedSocket, number: number): void {
    const node = socket.creation;
    const { fd, to } = node.call as TracedCall;
    if (socket.isInternet) {
      const port = socket.makesCall('getpeername') ? socket.peerAddress?.port : undefined;
      node.assume({ op: 'arrive', fd, target: number, values: port ? [port] : undefined });
      node.revise({ target: number });
      leaveToPeer(node);
    } else {
      // With `to`, an assumed step has opened the descriptor already.
      if (to === undefined) node.revise({ op: 'open' });
      else node.leaveUnmodelled();
      for (const each of socket.socketCalls) each.leaveUnmodelled();
    }
    this.followTransfers(socket, socket.isInternet);
  }

  /** The bytes that reads get set out when each read begins, so their time on the wire is part of the recorded wait. */
  receive(nodes: readonly CallNode[], isStream: boolean): void {
    /** The bytes that have arrived for a peek, and are still in the buffer. */
    let held = 0;
    for (const node of nodes) {
      const call = node.call as TracedCall;
      const { fd, op, messages } = call;
      const size = bytesOf(node);
      const isEmpty = errorOf(call) !== undefined || (op === 'fionread' && size === 0);
      const lengths = isStream ? [size - held] : (messages?.map(({ bytes }) => bytes) ?? [size]).slice(held ? 1 : 0);
      for (const length of isEmpty ? [] : lengths) {
        if (isStream && sawEnd(node)) node.assume({ op: 'arrive', fd, size: 0, what: 'end' });
        else if (length > 0 || !isStream) node.assume({ op: 'arrive', fd, size: length, what: 'data' });
      }
      if (isStream) held = Math.max(held, size) - takenBy(node);
      else if (!isEmpty) held = size - takenBy(node);
      setTransfer(node, op === 'fionread' ? size : size || 1, isEmpty ? MSG_DONTWAIT : MSG_WAITALL);
      leaveToPeer(node);
    }
  }

  send(node: CallNode): void {
    setTransfer(node, bytesOf(node), MSG_WAITALL);
    leaveToPeer(node);
  }

  private followTransfers({ input, output, probes }: TracedSocket, isConnected: boolean): void {
    if (isConnected) this.receive(input.reads, true);
    else for (const node of input.reads) leaveOutOfStream(node, 'read');
    for (const node of output.writes) isConnected ? this.send(node) : leaveOutOfStream(node, 'write');
    for (const node of probes) node.leaveResultOutside();
    for (const node of isConnected ? [] : probes)
      if (node.call?.op === 'getpeername' && !errorOf(node.call)) node.leaveUnmodelled();
    input.isShared = true;
    output.isShared = true;
  }
}
