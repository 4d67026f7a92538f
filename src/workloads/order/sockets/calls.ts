// Follows sockets and their addresses. Whether a socket's peer is in the log is decided once all of it has been seen.

import { ELSEWHERE } from '../../trace/path-evidence.ts';
import { errorOf } from '../../trace/step.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { FileCalls } from '../files/calls.ts';
import type { TracedFile } from '../files/traced-file.ts';
import type { CallNode } from '../graph.ts';
import type { SocketAddress, TracedCall } from '../traced-call.ts';
import { connectInside } from './connections.ts';
import { Datagrams } from './datagrams.ts';
import { ExternalTraffic, isLoopback } from './external.ts';
import { TracedSocket } from './traced-socket.ts';

/** The ports that need no privilege. */
const PORTS = { least: 1024, most: 65_535 };
const SETS_UP_SOCKET = /^(?:bind|listen|connect|accept|shutdown)$/;

/**
 * The kernel gives sockets addresses and queues of its own and has no protocols, so most failures of the calls that set
 * up a socket have no counterpart there. It does know whether a descriptor is a socket, and whether a path exists.
 */
function failsInProtocol(call: TracedCall): boolean {
  const error = errorOf(call);
  if (!error || error === 'EBADF' || error === 'ENOTSOCK') return false;
  return call.op !== 'connect' || error !== (call.peerAddress?.path ? 'ENOENT' : 'EINPROGRESS');
}

export class SocketCalls {
  private readonly all: TracedSocket[] = [];
  /** The latest socket that was bound to each port, abstract name or file. */
  private readonly owners = new Map<string | TracedFile, TracedSocket>();
  private readonly external = new ExternalTraffic();
  private readonly datagrams = new Datagrams(this.external, (socket) => this.bindImplicitly(socket));
  private addressCount = 0;

  constructor(
    private readonly files: FileCalls,
    private readonly isOrdered: boolean,
  ) {}

  /** Returns the socket that the call made. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable): TracedSocket | undefined {
    const { op, fd = -1 } = call;
    const socket = table.objectAt(fd)?.socket;
    if (op === 'socket') return this.add(call.what as string, node);
    if (SETS_UP_SOCKET.test(op) && failsInProtocol(call)) node.leaveUnmodelled();
    else if (op === 'accept' && !errorOf(call)) return this.accept(node, call, socket);
    else if (!socket) {
      // A socket of a family that the kernel lacks may still make a file.
      if (op === 'bind' && call.path) this.files.lookUp(node, { ...call, isUnfollowed: true }, table);
      if (SETS_UP_SOCKET.test(op) && !table.isModelled(fd)) node.leaveUnmodelled();
    } else if (op === 'write') {
      if (!socket.isStream) this.send(node, call, socket, table);
    } else if (call.result === 'EBADF' || call.result === 'ENOTSOCK') return undefined;
    else if (op === 'bind') this.bind(node, call, socket, table);
    else if (op === 'connect') this.connect(node, call, socket, table);
    else if (op === 'listen' && socket.isStream && socket.address) socket.listen ??= node;
    else if (op === 'listen' || (op === 'shutdown' && !socket.isStream)) node.leaveUnmodelled();
    else if (op === 'shutdown' || op === 'fstat' || op === 'lseek') socket.socketCalls.push(node);
    else if (call.localAddress?.port) this.noteAddress(socket, call.localAddress);
    return undefined;
  }

  /** Returns whether the workload needs a route to the world outside. */
  finish(): boolean {
    const { external, all, isOrdered } = this;
    const listeners = all.filter(({ listen }) => listen);
    const linked = new Set(isOrdered ? listeners.flatMap(connectInside) : []);
    for (const listener of listeners) {
      // Connections from the network would not keep their places in a queue among those from inside the log.
      const hasOnlyExternalClients = listener.input.writes.length === 0;
      if (hasOnlyExternalClients) listener.input.isShared = true;
      for (const socket of listener.accepted) {
        if (!linked.has(socket)) external.accept(socket, hasOnlyExternalClients && listener.isInternet);
        linked.add(socket);
      }
    }
    for (const socket of all) {
      socket.input.carriesMessages = !socket.isStream || socket.listen !== undefined;
      if (!socket.input.carriesMessages && !linked.has(socket)) external.connect(socket);
    }
    const datagramSockets = all.filter(({ isStream }) => !isStream);
    this.datagrams.finish(datagramSockets, isOrdered);
    return external.needsRoute;
  }

  private add(protocol: string, node: CallNode): TracedSocket {
    const socket = new TracedSocket(protocol, node);
    this.all.push(socket);
    return socket;
  }

  /** An accept on a listener that the kernel does not have opens an object of the world outside. */
  private accept(node: CallNode, { peerAddress }: TracedCall, listener: TracedSocket | undefined) {
    if (!listener?.listen) {
      node.revise({ op: 'open' });
      return undefined;
    }
    const socket = this.add(listener.protocol, node);
    socket.peerAddress = peerAddress;
    listener.accepted.push(socket);
    return socket;
  }

  private bind(node: CallNode, call: TracedCall, socket: TracedSocket, table: DescriptorTable): void {
    const file = call.path ? this.files.lookUp(node, call, table) : undefined;
    if (file && file !== 'outside') {
      this.owners.set(file, socket);
      socket.file = file;
    } else node.revise({ path: this.newAddress(socket), seeded: true });
    if (call.localAddress) this.noteAddress(socket, call.localAddress);
    socket.address = node.call?.path;
    socket.bind = node;
  }

  /** Linux shares and reuses ports in ways that BSD refuses, so each socket has an address of its own in the kernel. */
  private newAddress({ isInternet }: TracedSocket): string {
    const number = this.addressCount++;
    if (!isInternet) return `${ELSEWHERE}/socket-${number}`;
    return `localhost:${PORTS.least + (number % (PORTS.most - PORTS.least + 1))}`;
  }

  /** Linux binds a socket by itself when the socket first sends. */
  private bindImplicitly(socket: TracedSocket): string {
    const path = this.newAddress(socket);
    const firstSend: CallNode | undefined = socket.output.writes[0];
    socket.bind = firstSend ?? socket.creation.next;
    socket.bind?.assume({ op: 'bind', fd: firstSend?.call?.fd ?? socket.creation.call?.newFds?.[0], path });
    return path;
  }

  private noteAddress(socket: TracedSocket, { port, name }: SocketAddress): void {
    socket.port = port || undefined;
    if ((port || name) && socket.creation.call?.op === 'socket' && !(socket.isStream && socket.connect))
      this.owners.set(`${socket.protocol} ${port ?? name}`, socket);
  }

  /** Finds the socket in the log that has an address. A path is looked up on behalf of the call `node`. */
  private findOwner(node: CallNode, to: SocketAddress | undefined, protocol: string, table: DescriptorTable) {
    if (to?.path === undefined)
      return to && (to.name || isLoopback(to)) ? this.owners.get(`${protocol} ${to.port ?? to.name}`) : undefined;
    const file = this.files.lookUp(node, { op: 'connect', path: to.path, result: node.call?.result }, table);
    return file === 'outside' ? file : file && this.owners.get(file);
  }

  private connect(node: CallNode, call: TracedCall, socket: TracedSocket, table: DescriptorTable): void {
    const { peerAddress } = call;
    const found = this.findOwner(node, peerAddress, socket.protocol, table);
    const owner = found === 'outside' ? undefined : found;
    if (call.result === 'ENOENT') {
      if (found === 'outside') node.leaveUnmodelled();
      else node.revise({ path: peerAddress?.path });
      return;
    }
    socket.peerAddress = peerAddress;
    if (socket.isStream && !socket.connect) {
      node.revise({ path: owner && peerAddress?.path });
      socket.connect = node;
      owner?.clients.push(socket);
      return;
    }
    // A datagram socket's connect only sets the address for its sends, and the kernel is given that with each send.
    socket.partner = owner;
    node.leaveUnmodelled();
  }

  private send(node: CallNode, call: TracedCall, sender: TracedSocket, table: DescriptorTable): void {
    if (errorOf(call)) {
      node.leaveUnmodelled();
      return;
    }
    const path = sender.partner?.file?.path ?? '';
    const to = call.peerAddress ?? (sender.peerAddress?.path ? { path } : sender.peerAddress);
    const receiver = this.findOwner(node, to, sender.protocol, table);
    this.datagrams.sends.push({ node, sender, to, receiver: receiver === 'outside' ? undefined : receiver });
  }
}
