// The TCP listeners that a process had before the log began, as a server has when strace attaches to it.

import { O_NONBLOCK } from '../../../kernel/descriptor/file.ts';
import { SOCK_LINUX } from '../../../kernel/ipc/socket.ts';
import { errorOf } from '../../trace/step.ts';
import { callsAfter } from '../descriptors/numbers.ts';
import { type DescriptorTable, STANDARD_FILES } from '../descriptors/table.ts';
import { CallNode } from '../graph.ts';
import type { InheritedState } from '../processes/traced-process.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedAddresses } from './addresses.ts';
import { isLoopback } from './external.ts';
import { Service, TracedSocket } from './traced-socket.ts';

/** Whether an accept shows a port, or its thread goes on to use the connection in a way that only TCP allows. */
function isTcp(accept: CallNode, { peerAddress, newFds = [] }: TracedCall): boolean {
  if (peerAddress) return peerAddress.port !== undefined;
  for (const call of callsAfter(accept)) {
    if (call.fd !== newFds[0] || errorOf(call)) continue;
    if (call.op === 'close') break;
    if (call.what?.startsWith('tcp_') || (call.localAddress ?? call.peerAddress)?.port) return true;
  }
  return false;
}

export class InheritedListeners {
  /** The log seldom shows their ports, so they count as one service, and the bytes tell who connected to which. */
  readonly service = new Service(true);
  private readonly byProcess = new Map<InheritedState, Map<number, TracedSocket>>();
  /** The sockets that connected to a loopback port that nobody in the log has bound, with their first processes. */
  private readonly strays = new Map<TracedSocket, InheritedState>();

  /** `sockets` is the list of all the log's sockets, which a listener joins. */
  constructor(private readonly sockets: TracedSocket[]) {}

  /** Returns the listener of an accept, if it is an inherited one that has been shown to be TCP's. */
  listenerOf(accept: CallNode, call: TracedCall, table: DescriptorTable): TracedSocket | undefined {
    const { fd = -1 } = call;
    const { inherited } = table.process;
    if (table.entries.has(fd) || table.isOpen(fd) === false) return undefined;
    const listeners = this.byProcess.get(inherited) ?? new Map<number, TracedSocket>();
    if (listeners.has(fd) || errorOf(call) || !isTcp(accept, call)) return listeners.get(fd);

    // The process's set-up stands for the calls that made the listener, and collects the sizes that those need.
    const { graph, id } = inherited.thread.setUp;
    const setUp = new CallNode(graph, id);
    if (!setUp.call) setUp.record({ op: 'listen' });
    const listener = new TracedSocket('tcp', setUp);
    listener.listen = setUp;
    listener.service = this.service;
    table.learn(fd, true);
    this.sockets.push(listener);
    this.byProcess.set(inherited, listeners.set(fd, listener));
    return listener;
  }

  noteConnect(socket: TracedSocket, { process }: DescriptorTable): void {
    const { protocol, service, peerAddress } = socket;
    if (protocol === 'tcp' && !service && peerAddress && isLoopback(peerAddress))
      this.strays.set(socket, process.inherited);
  }

  /** Call this before sockets are paired. A server's own connects are taken to be for some other server. */
  findClients(): void {
    if (this.byProcess.size === 0) return;
    for (const [socket, origin] of this.strays)
      if (socket.connect && !socket.service && !this.byProcess.has(origin)) this.service.clients.add(socket);
  }

  /** Call this once sockets are paired. A listener's port shows in the name of a connection, or in a client's connect. */
  giveAddresses(addresses: TracedAddresses): void {
    for (const { listener, port, partner } of this.service.accepted)
      if (listener) listener.port ??= port ?? partner?.peerAddress?.port;
    for (const listeners of this.byProcess.values())
      for (const listener of listeners.values()) listener.address = addresses.newAddress(listener);
  }

  /** Makes each listener at a free descriptor, and moves it to its own. Call this once connections are linked. */
  setUp(): void {
    for (const [{ descriptors, thread }, listeners] of this.byProcess) {
      let fd = 0;
      while (descriptors.get(fd) ?? fd < STANDARD_FILES) fd++;
      for (const [to, { address, creation }] of listeners) {
        const { size, count } = creation.call as TracedCall;
        thread.setUp.assume({ op: 'socket', what: 'tcp', flags: O_NONBLOCK | SOCK_LINUX, size });
        thread.setUp.assume({ op: 'bind', fd, path: address });
        thread.setUp.assume({ op: 'listen', fd, count });
        thread.setUp.assume({ op: 'dup2', fd, to });
        thread.setUp.assume({ op: 'close', fd });
      }
    }
  }
}
