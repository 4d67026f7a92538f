// Finds which send each datagram came from.

import { MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { ADDRESS_BYTES } from '../../../kernel/ipc/socket.ts';
import { errorOf } from '../../trace/step.ts';
import { bytesOf } from '../descriptors/stream.ts';
import { type CallNode, chain } from '../graph.ts';
import type { SocketAddress, TracedCall } from '../traced-call.ts';
import { type ExternalTraffic, isLoopback } from './external.ts';
import type { TracedSocket } from './traced-socket.ts';

/** How many of the waiting datagrams are tried for each read. */
const CANDIDATES = 16;

export interface Send {
  readonly node: CallNode;
  readonly sender: TracedSocket;
  readonly to: SocketAddress | undefined;
  /** The socket with that address, if the log had shown one by then. */
  readonly receiver: TracedSocket | undefined;
}

/** The datagrams that were sent to one socket. */
class ReceiveQueue {
  readonly sends: Send[] = [];
  /** The send that each read got, in the order of the reads. */
  readonly matches = new Map<CallNode, Send>();
  private waiting: Send[] = [];
  private next = 0;

  /** Matches a read with the first waiting datagram that has its length and its sender. */
  match(read: CallNode): Send | undefined {
    const { size: asked = Number.POSITIVE_INFINITY, peerAddress } = read.call as TracedCall;
    while (this.next < this.sends.length && this.waiting.length < CANDIDATES)
      this.waiting.push(this.sends[this.next++]);
    const send = this.waiting.find(
      ({ node, sender }) =>
        Math.min(bytesOf(node), asked) === bytesOf(read) &&
        (!peerAddress?.port || !sender.port || peerAddress.port === sender.port),
    );
    if (!send) return undefined;
    // A datagram that was sent before this one began, and has been passed over, is lost.
    this.waiting = this.waiting.filter((each) => each !== send && each.node.exitIndex > send.node.index);
    this.matches.set(read, send);
    return send;
  }
}

export class Datagrams {
  readonly sends: Send[] = [];
  private readonly queues = new Map<TracedSocket, ReceiveQueue>();

  /** `bindImplicitly` gives an address in the kernel to a socket that Linux bound by itself. */
  constructor(
    private readonly external: ExternalTraffic,
    private readonly bindImplicitly: (socket: TracedSocket) => string,
  ) {}

  finish(sockets: readonly TracedSocket[], isOrdered: boolean): void {
    for (const socket of sockets) this.queues.set(socket, new ReceiveQueue());
    if (isOrdered) this.matchAll(sockets);
    const received = new Set<Send>();
    for (const [socket, { matches }] of this.queues) {
      for (const send of matches.values()) received.add(send);
      this.link(socket, matches);
    }
    for (const send of this.sends) {
      if (received.has(send)) continue;
      if (send.sender.isInternet) this.external.send(send.node, this.external.routeTo(send.to));
      else send.node.leaveUnmodelled();
    }
  }

  /** Goes through sends and reads in order, because a read may be all that tells the port to which the answer goes. */
  private matchAll(sockets: readonly TracedSocket[]): void {
    const reads = sockets.flatMap((socket) => socket.input.reads.map((node) => ({ node, socket })));
    const sendersByPort = new Map<number | undefined, TracedSocket>();
    let next = 0;
    for (const { node, socket } of reads.sort((a, b) => a.node.exitIndex - b.node.exitIndex)) {
      for (; next < this.sends.length && this.sends[next].node.index < node.exitIndex; next++) {
        const send = this.sends[next];
        const receiver =
          send.receiver ?? (send.to && isLoopback(send.to) ? sendersByPort.get(send.to.port) : undefined);
        if (receiver && bytesOf(send.node) > 0) this.queues.get(receiver)?.sends.push(send);
      }
      const call = node.call as TracedCall;
      const send = errorOf(call) ? undefined : this.queues.get(socket)?.match(node);
      if (send && call.peerAddress?.port) sendersByPort.set(call.peerAddress.port, send.sender);
    }
  }

  private link(socket: TracedSocket, matches: ReadonlyMap<CallNode, Send>): void {
    const { input } = socket;
    for (const node of input.reads) {
      if (matches.size === 0 && socket.isInternet) this.external.receive(node, false);
      else if (!matches.has(node)) node.leaveUnmodelled();
    }
    if (matches.size === 0) {
      input.isShared = true;
      return;
    }
    const sends = [...matches.values()].map(({ node }) => node);
    const address = socket.address ?? this.bindImplicitly(socket);
    // A datagram that does not fit is lost, and a sender may get any distance ahead, so there must be room for all.
    socket.reserveBuffer(sends.reduce((sum, node) => sum + bytesOf(node) + ADDRESS_BYTES, 0));
    chain(sends);
    chain([...matches.keys()]);
    for (const [read, { node, to, sender }] of matches) {
      sender.reserveBuffer(bytesOf(node) + ADDRESS_BYTES);
      node.dependsOn(socket.bind);
      node.revise({ path: to?.path ?? address, size: node.call?.size ?? bytesOf(node) });
      node.timing = 'price';
      read.dependsOn(node);
      read.revise({ size: read.call?.size ?? bytesOf(read), flags: MSG_WAITALL });
      // The read was matched with this send by its length.
      read.markSeeded();
      read.timing = 'cause';
    }
    input.writes = sends.sort((a, b) => a.index - b.index);
  }
}
