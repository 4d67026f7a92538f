// Passes each call on a socket to the part of this folder that follows it.

import { SOCK_LINUX } from '../../../kernel/ipc/socket.ts';
import { errorOf } from '../../trace/step.ts';
import type { NewObject } from '../descriptors/calls.ts';
import type { Stream } from '../descriptors/stream.ts';
import type { DescriptorTable, OpenObject } from '../descriptors/table.ts';
import { leaveOutOfStream } from '../descriptors/transfers.ts';
import type { FileCalls } from '../files/calls.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { TracedAddresses } from './addresses.ts';
import { Datagrams, messagesOf } from './datagrams.ts';
import { ExternalTraffic } from './external.ts';
import { OptionCalls } from './options.ts';
import { PassedDescriptors } from './rights.ts';
import { SetupCalls } from './setup.ts';
import { followSplice } from './splices.ts';
import type { Protocol, TracedSocket } from './traced-socket.ts';

const ON_SOCKET = /^(?:bind|listen|connect|accept|shutdown|[gs]etsockopt|get(?:sock|peer)name)$/;
/** The transfers that descriptors/ does not follow. */
const ON_MESSAGES = /^(?:(?:send|recv)mm?sg|fionread)$/;

const objectOf = (socket: TracedSocket | undefined): NewObject | undefined =>
  socket && { socket, input: socket.input, output: socket.output };

export class SocketCalls {
  private readonly external = new ExternalTraffic();
  private readonly addresses = new TracedAddresses(this.files);
  private readonly options = new OptionCalls();
  private readonly passed = new PassedDescriptors();
  private readonly setup = new SetupCalls(this.addresses, this.options, this.external);
  private readonly datagrams = new Datagrams(this.external, this.addresses);

  constructor(
    private readonly files: FileCalls,
    private readonly isOrdered: boolean,
  ) {}

  /** Returns what the descriptors that the call made refer to, if it made a socket or received descriptors. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable): NewObject | NewObject[] | undefined {
    const { op, fd, flags = 0, result } = call;
    if (op === 'socket' || (op === 'socketpair' && !call.keepsBoundaries)) node.revise({ flags: flags | SOCK_LINUX });
    if (op === 'socket') return objectOf(this.setup.create(node, call.what as Protocol));
    if (fd === undefined) return undefined;
    const object = table.objectAt(fd);
    const socket = object?.socket;
    if (socket?.isStream && op !== 'connect' && result?.endsWith('ECONNREFUSED')) this.setup.noteRefused(socket);
    if (op === 'splice' || op === 'sendfile') followSplice(node, call, table, this.files);
    else if (ON_MESSAGES.test(op)) return this.followMessages(node, call, table, object);
    else if (ON_SOCKET.test(op)) return this.followControl(node, call, table, object);
    else if (op === 'write' && socket?.isStream === false) this.sendDatagrams(node, call, socket, table);
    else if (op === 'fstat' || op === 'lseek') socket?.socketCalls.push(node);
    return undefined;
  }

  /** Returns whether the workload needs a route to the world outside. */
  finish(): boolean {
    const { setup, addresses } = this;
    const { sockets } = setup;
    addresses.finish(sockets);
    if (this.isOrdered) setup.pair();
    setup.inherited.giveAddresses(addresses);
    const strangers = new Set<Stream>(
      sockets.flatMap(({ isStream, partner, output }) => (isStream && !partner ? output : [])),
    );
    this.passed.finish((carrier) => !strangers.has(carrier));
    for (const socket of sockets) addresses.giveShownName(socket);
    setup.link();
    const datagramSockets = sockets.filter(({ isStream }) => !isStream);
    for (const { input } of datagramSockets) input.carriesMessages = true;
    this.datagrams.finish(datagramSockets, this.isOrdered);
    return this.external.needsRoute;
  }

  /** Follows a call that sets up a socket or asks about it. The kernel knows by itself which descriptors are sockets. */
  private followControl(node: CallNode, call: TracedCall, table: DescriptorTable, object: OpenObject | undefined) {
    const { op, fd = -1, what, result } = call;
    const { socket, input, output } = object ?? {};
    if (result === 'EBADF' || result === 'ENOTSOCK') {
      if (!table.isModelled(fd)) node.leaveUnmodelled();
      return undefined;
    }
    if (result === 'EAGAIN' || result === 'EINPROGRESS' || op === 'connect') object?.flagOrder.read(node);
    if (op === 'accept')
      return objectOf(this.setup.accept(node, call, socket ?? this.setup.inherited.listenerOf(node, call, table)));
    if (op.endsWith('sockopt') && object && input && output) this.options.follow(node, call, object, input);
    if (!socket) {
      // A socket of a family that the kernel lacks may still make a file.
      if (op === 'bind' && call.path && !errorOf(call)) this.files.lookUp(node, { ...call, isUnfollowed: true }, table);
      if (!table.isModelled(fd) || (errorOf(call) && !op.endsWith('sockopt'))) node.leaveUnmodelled();
    } else if (op === 'connect') this.setup.connect(node, call, socket, table);
    else if (op === 'listen') this.setup.listen(node, call, socket);
    else if (op === 'bind' && !errorOf(call)) this.addresses.bind(node, call, socket, table);
    else if (op === 'bind' && result === 'EADDRINUSE') this.addresses.bindInUse(node, call, socket);
    else if (op === 'bind' || (op === 'shutdown' && (!socket.isStream || socket.listen))) node.leaveUnmodelled();
    else if (node.call?.op !== 'other') {
      if (call.localAddress?.port) this.addresses.note(socket, call.localAddress);
      if (op === 'getpeername' && socket.listener) socket.peerAddress ??= call.peerAddress;
      socket.socketCalls.push(node);
      if (op === 'shutdown' || op === 'getpeername' || what === 'so_error') socket.probes.push(node);
    }
    return undefined;
  }

  /** Follows a message with descriptors, a call that moves several messages, or FIONREAD. */
  private followMessages(node: CallNode, call: TracedCall, table: DescriptorTable, object: OpenObject | undefined) {
    const { op, fd = -1, newFds } = call;
    const { socket, input, output } = object ?? {};
    table.learn(fd, true);
    if (op === 'sendmsg' || op === 'sendmmsg') {
      const isDatagram = socket?.isStream === false;
      const carrier = isDatagram ? this.sendDatagrams(node, call, socket, table)?.input : output;
      if (op === 'sendmsg') this.passed.send(node, call, table, carrier, socket);
      if (output) output.writes.push(node);
      else node.leaveUnmodelled();
      return undefined;
    }
    const received = newFds && input && this.isOrdered ? this.passed.receive(node, call, input, socket) : undefined;
    if (input) {
      input.reads.push(node);
      if (newFds && !received) input.isShared = true;
    } else leaveOutOfStream(node, 'read');
    return received ?? newFds?.map(() => ({}));
  }

  /** Returns the socket in the log that the first datagram was sent to. */
  private sendDatagrams(node: CallNode, call: TracedCall, sender: TracedSocket, table: DescriptorTable) {
    const connectedTo = sender.peerAddress?.path ? { path: sender.partner?.file?.path ?? '' } : sender.peerAddress;
    const sends = messagesOf(node).map(({ bytes, peerAddress: to = connectedTo }) => {
      const receiver = this.addresses.findOwner(node, to, sender.protocol, table);
      return { node, bytes, sender, to, receiver: receiver === 'outside' ? undefined : receiver };
    });
    if (errorOf(call)) node.leaveUnmodelled();
    else this.datagrams.sends.push(sends);
    return sends.at(0)?.receiver;
  }
}
