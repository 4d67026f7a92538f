// Follows the calls that make sockets and connections. Which are joined to which is decided once the whole log has been seen.

import { appendToGroup } from '../../../base/group-by.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedAddresses } from './addresses.ts';
import { connectInside, linkEmptyAccepts } from './connections.ts';
import { type ExternalTraffic, refuse } from './external.ts';
import { InheritedListeners } from './inherited.ts';
import type { OptionCalls } from './options.ts';
import { pairSockets } from './pairing.ts';
import { type Protocol, Service, TracedSocket } from './traced-socket.ts';

export class SetupCalls {
  readonly sockets: TracedSocket[] = [];
  readonly inherited = new InheritedListeners(this.sockets);
  /** The accepts that found nobody, by their listener. */
  private readonly emptyAccepts = new Map<TracedSocket, CallNode[]>();

  constructor(
    private readonly addresses: TracedAddresses,
    private readonly options: OptionCalls,
    private readonly external: ExternalTraffic,
  ) {}

  create(node: CallNode, protocol: Protocol, listener?: TracedSocket): TracedSocket {
    const socket = new TracedSocket(protocol, node, listener);
    this.sockets.push(socket);
    return socket;
  }

  /** Linux binds a TCP socket that listens without an address. */
  listen(node: CallNode, call: TracedCall, socket: TracedSocket): void {
    if (errorOf(call) || !socket.isStream || !(socket.bind || socket.isInternet)) node.leaveUnmodelled();
    else {
      socket.listen ??= node;
      socket.service ??= new Service();
    }
  }

  /** An accept on a listener that the kernel does not have opens an object of the world outside. */
  accept(node: CallNode, call: TracedCall, listener: TracedSocket | undefined): TracedSocket | undefined {
    if (!errorOf(call) && listener?.listen) {
      const socket = this.create(node, listener.protocol, listener);
      socket.peerAddress = call.peerAddress;
      socket.service = listener.service;
      socket.service?.accepted.push(socket);
      this.options.inherit(socket.input, listener.input);
      return socket;
    }
    if (!errorOf(call)) node.revise({ op: 'open' });
    else if (call.result === 'EAGAIN' && listener?.listen) appendToGroup(this.emptyAccepts, listener, node);
    else node.leaveUnmodelled();
    return undefined;
  }

  connect(node: CallNode, call: TracedCall, socket: TracedSocket, table: DescriptorTable): void {
    const { peerAddress, result = '' } = call;
    if (socket.isStream && socket.connect && /^(?:0|EISCONN|EALREADY|ECONNREFUSED)$/.test(result)) {
      // The kernel's own connections are made at once.
      if (result === 'EALREADY') node.addDoubts(DOUBT.LINUX);
      else if (result === '0' && socket.laterConnects.at(-1)?.call?.result === 'EALREADY') node.addDoubts(DOUBT.LINUX);
      socket.laterConnects.push(node);
      if (result === 'ECONNREFUSED') this.noteRefused(socket);
      return;
    }
    if (
      !/^(?:0|EINPROGRESS|ENOENT|ECONNREFUSED)$/.test(result) ||
      !peerAddress ||
      (socket.isStream && socket.connect)
    ) {
      node.leaveUnmodelled();
      return;
    }
    const found = this.addresses.findOwner(node, peerAddress, socket.protocol, table);
    const owner = found === 'outside' ? undefined : found;
    if (result === 'ENOENT') {
      if (found === 'outside' || !peerAddress.path) node.leaveUnmodelled();
      else node.revise({ path: peerAddress.path });
      return;
    }
    socket.peerAddress = peerAddress;
    socket.isRefused = false;
    node.revise({ path: owner && peerAddress.path });
    if (socket.connect) socket.laterConnects.push(node);
    else socket.connect = node;
    if (result === 'ECONNREFUSED') this.noteRefused(socket);
    else if (socket.isStream) {
      socket.service = owner?.service;
      socket.service?.clients.add(socket);
      this.inherited.noteConnect(socket, table);
    } else socket.partner = owner;
  }

  /** Notes that some call has shown a socket's connect to be refused. The socket may then try again. */
  noteRefused(socket: TracedSocket): void {
    if (!socket.connect) return;
    for (const node of [socket.connect, ...socket.laterConnects.splice(0)]) refuse(node, socket);
    socket.service?.clients.delete(socket);
    socket.refusal ??= socket.connect;
    socket.connect = undefined;
    socket.isRefused = true;
  }

  pair(): void {
    this.inherited.findClients();
    for (const service of new Set(this.sockets.map(({ listen, service }) => listen && service)))
      if (service) pairSockets(service);
  }

  /** Gives the calls on stream sockets their causes. */
  link(): void {
    const streams = this.sockets.filter(({ isStream }) => isStream);
    const byListener = new Map<TracedSocket | undefined, TracedSocket[]>();
    for (const socket of streams) appendToGroup(byListener, socket.listener, socket);
    for (const socket of streams) {
      if (socket.listen) this.linkListener(socket, byListener.get(socket) ?? []);
      else if (!socket.listener && !socket.partner) this.external.connect(socket);
    }
    this.inherited.setUp();
  }

  private linkListener(listener: TracedSocket, accepted: readonly TracedSocket[]): void {
    const { input, listen } = listener;
    for (const node of input.reads.splice(0)) node.leaveUnmodelled();
    for (const node of listener.output.writes) node.leaveUnmodelled();
    if (!listener.bind) this.addresses.ensure(listener);
    for (const [at, socket] of accepted.entries()) {
      if (socket.partner) connectInside(socket, at + 1);
      else this.external.accept(socket, at + 1);
    }
    input.carriesMessages = true;
    input.writes.sort((a, b) => a.index - b.index);
    // A wait for a listener is a sleep if most of its connections come from outside.
    input.isShared ||= input.writes.length * 2 <= accepted.length;
    // Linux lets a client wait for room in the queue, whereas BSD refuses it.
    listen?.revise({ count: Math.max(listen.call?.count ?? 0, accepted.length) });
    linkEmptyAccepts(this.emptyAccepts.get(listener) ?? [], accepted, this.options.isSet(input, 'tcp_defer_accept'));
  }
}
