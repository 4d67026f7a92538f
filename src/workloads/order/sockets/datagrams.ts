// Finds which send each datagram came from.

import { appendToGroup } from '../../../base/group-by.ts';
import { MSG_DONTWAIT, MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { ADDRESS_BYTES } from '../../../kernel/ipc/socket.ts';
import { errorOf } from '../../trace/step.ts';
import { bytesOf, isPeek, leaveOutOfStream, setTransfer } from '../descriptors/transfers.ts';
import { type CallNode, chain } from '../graph.ts';
import type { SocketAddress, TracedCall, TracedMessage } from '../traced-call.ts';
import type { TracedAddresses } from './addresses.ts';
import { type ExternalTraffic, isLoopback } from './external.ts';
import type { TracedSocket } from './traced-socket.ts';

/** How many of the waiting datagrams are tried for each one that is read. */
const CANDIDATES = 16;

/** One datagram that was sent. */
export interface Send {
  readonly node: CallNode;
  readonly bytes: number;
  readonly sender: TracedSocket;
  readonly to: SocketAddress | undefined;
  /** The socket with that address, if the log had shown one by then. */
  readonly receiver: TracedSocket | undefined;
  /** Where the kernel is to send it, if a socket in the log received it. */
  path?: string;
}

/** The datagrams that a call sent or received. */
export function messagesOf(node: CallNode): readonly TracedMessage[] {
  const call = node.call as TracedCall;
  if (errorOf(call) || (call.op === 'fionread' && call.result === '0')) return [];
  return call.messages ?? [{ size: call.size, bytes: bytesOf(node), peerAddress: call.peerAddress }];
}

/** The datagrams that were sent to one socket. */
class ReceiveQueue {
  readonly sends: Send[] = [];
  /** The sends that each read got, in the order of the reads. */
  readonly matches = new Map<CallNode, Send[]>();
  private waiting: Send[] = [];
  private next = 0;

  /** Matches a message with the first waiting datagram that has its length and its sender. */
  match(read: CallNode, { size = Number.POSITIVE_INFINITY, bytes, peerAddress }: TracedMessage): Send | undefined {
    while (this.next < this.sends.length && this.waiting.length < CANDIDATES)
      this.waiting.push(this.sends[this.next++]);
    const send = this.waiting.find(
      (each) =>
        Math.min(each.bytes, size) === bytes &&
        (!peerAddress?.port || !each.sender.port || peerAddress.port === each.sender.port),
    );
    if (!send) return undefined;
    // A datagram that was sent before this one began, and has been passed over, is lost.
    const others = this.waiting.filter((each) => each !== send && each.node.exitIndex > send.node.index);
    this.waiting = isPeek(read) ? [send, ...others] : others;
    appendToGroup(this.matches, read, send);
    return send;
  }
}

export class Datagrams {
  /** The datagrams of each call that sent any, in the order of the calls. */
  readonly sends: Send[][] = [];
  private readonly queues = new Map<TracedSocket, ReceiveQueue>();

  constructor(
    private readonly external: ExternalTraffic,
    private readonly addresses: TracedAddresses,
  ) {}

  finish(sockets: readonly TracedSocket[], isOrdered: boolean): void {
    for (const socket of sockets) this.queues.set(socket, new ReceiveQueue());
    if (isOrdered) this.matchAll(sockets);
    for (const [socket, { matches }] of this.queues) this.linkReads(socket, matches);
    for (const sends of this.sends) this.address(sends);
    for (const socket of sockets) this.connect(socket);
  }

  /** Goes through sends and reads in order, because a read may be all that tells the port to which the answer goes. */
  private matchAll(sockets: readonly TracedSocket[]): void {
    const reads = sockets.flatMap((socket) => socket.input.reads.map((node) => ({ node, socket })));
    const sends = this.sends.flat();
    const sendersByPort = new Map<number | undefined, TracedSocket>();
    let next = 0;
    for (const { node, socket } of reads.sort((a, b) => a.node.exitIndex - b.node.exitIndex)) {
      for (; next < sends.length && sends[next].node.index < node.exitIndex; next++) {
        const send = sends[next];
        const receiver =
          send.receiver ?? (send.to && isLoopback(send.to) ? sendersByPort.get(send.to.port) : undefined);
        if (receiver && send.bytes > 0) this.queues.get(receiver)?.sends.push(send);
      }
      for (const message of messagesOf(node)) {
        const send = this.queues.get(socket)?.match(node, message);
        if (send && message.peerAddress?.port) sendersByPort.set(message.peerAddress.port, send.sender);
      }
    }
  }

  private linkReads(socket: TracedSocket, matches: ReadonlyMap<CallNode, Send[]>): void {
    const { input } = socket;
    if (matches.size === 0) {
      if (socket.isInternet) this.external.receive(input.reads, false);
      else for (const node of input.reads) leaveOutOfStream(node, 'read');
      input.isShared = true;
      return;
    }
    const sends = [...new Set([...matches.values()].flat())];
    const address = this.addresses.ensure(socket);
    // A datagram that does not fit is lost, and a sender may get any distance ahead, so there must be room for all.
    socket.reserveBuffer(sends.reduce((sum, { bytes }) => sum + bytes + ADDRESS_BYTES, 0));
    for (const send of sends) {
      send.node.dependsOn(socket.bind);
      send.path = send.to?.path ?? address;
    }
    input.writes = [...new Set(sends.map(({ node }) => node))];
    chain(input.writes);
    input.writes.sort((a, b) => a.index - b.index);

    // Going backwards, `nextSend` is the one that the next read got.
    const modelled: CallNode[] = [];
    let nextSend: CallNode | undefined;
    for (const read of input.reads.toSorted((a, b) => b.exitIndex - a.exitIndex)) {
      const got = matches.get(read);
      if (got) this.linkRead(read, got);
      else if (!linkEmptyRead(read, nextSend)) continue;
      nextSend = got?.[0].node ?? nextSend;
      modelled.push(read);
    }
    chain(modelled.reverse());
  }

  private linkRead(read: CallNode, sends: readonly Send[]): void {
    const { size = bytesOf(read), messages } = read.call as TracedCall;
    setTransfer(read, size, MSG_WAITALL);
    if (messages && sends.length < messages.length) {
      read.revise({ values: sends.map(({ bytes }) => bytes) });
      read.leaveResultOutside();
    }
    // The read was matched with its send by its length.
    read.markSeeded();
    read.timing = 'cause';
  }

  /** Gives a call the addresses of its datagrams. Those that no socket in the log received go to the network. */
  private address(sends: readonly Send[]): void {
    const [{ node, sender }] = sends;
    const inside = sends.find(({ path }) => path)?.path;
    if (!inside && !sender.isInternet) {
      leaveOutOfStream(node, 'write');
      return;
    }
    const paths = sends.map(({ path, to }) => path ?? (sender.isInternet ? this.external.routeTo(to) : inside));
    node.revise({ path: new Set(paths).size > 1 ? paths.join('|') : paths[0] });
    for (const { bytes } of sends) sender.reserveBuffer(bytes + ADDRESS_BYTES);
    if (!inside) this.external.send(node);
    else {
      node.revise({ size: node.call?.size ?? bytesOf(node) });
      node.timing = 'price';
    }
  }

  /** A connect only names the peer. The kernel is given the address again with each send. */
  private connect({ connect, laterConnects, isInternet, partner, probes }: TracedSocket): void {
    for (const node of probes) node.leaveResultOutside();
    for (const node of connect ? [connect, ...laterConnects] : []) {
      const { peerAddress, path } = node.call as TracedCall;
      node.timing = 'price';
      if (isInternet) node.revise({ path: this.external.routeTo(peerAddress), seeded: true });
      else if (!partner || laterConnects.length > 0) node.leaveUnmodelled();
      else {
        node.revise({ path: path ?? partner.address });
        node.dependsOn(partner.bind);
        partner.input.readEnd.closedAt?.dependsOn(node);
      }
    }
  }
}

/** A read that found nothing comes before the next datagram. Returns false if the log leaves that order open. */
function linkEmptyRead(read: CallNode, nextSend: CallNode | undefined): boolean {
  const { op, result, size = 1 } = read.call as TracedCall;
  if (result !== (op === 'fionread' ? '0' : 'EAGAIN') || (nextSend && nextSend.index < read.index)) {
    leaveOutOfStream(read, 'read');
    return false;
  }
  setTransfer(read, size, MSG_DONTWAIT);
  nextSend?.dependsOn(read);
  read.timing = read.isSlow ? 'sleep' : 'price';
  return true;
}
