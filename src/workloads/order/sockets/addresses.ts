// Which socket has which address on Linux, and the address that each gets in the kernel.

import { IPPORT_RESERVED } from '../../../kernel/ipc/ports.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { ELSEWHERE } from '../../trace/path-evidence.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { FileCalls } from '../files/calls.ts';
import type { TracedFile } from '../files/traced-file.ts';
import type { CallNode } from '../graph.ts';
import type { SocketAddress, TracedCall } from '../traced-call.ts';
import { isLoopback } from './external.ts';
import { Service, type TracedSocket } from './traced-socket.ts';

/**
 * A socket keeps its port in the kernel, but gets a loopback address of its own. So a bind never has to wait for the
 * close of the port's last user, and a connection reaches the very listener that accepted it in the recording.
 */
export class TracedAddresses {
  /** The latest socket that was bound to each port, abstract name or file. */
  private readonly owners = new Map<string | TracedFile, TracedSocket>();
  /** The binds that failed, with the socket in the log that had the port. */
  private readonly clashes: { node: CallNode; owner: TracedSocket }[] = [];
  private count = 0;
  /** Some socket's path is not the same in the kernel. */
  private hasChangedPath = false;

  constructor(private readonly files: FileCalls) {}

  bind(node: CallNode, call: TracedCall, socket: TracedSocket, table: DescriptorTable): void {
    const file = call.path ? this.files.lookUp(node, call, table) : undefined;
    if (file && file !== 'outside') {
      this.setOwner(file, socket);
      socket.file = file;
      socket.address = call.path;
    } else this.hasChangedPath ||= call.path !== undefined;
    if (call.localAddress) this.note(socket, call.localAddress);
    socket.bind = node;
  }

  /** Follows a bind that found its port in use. The kernel only knows of that if a socket in the log has the port. */
  bindInUse(node: CallNode, { localAddress }: TracedCall, { protocol }: TracedSocket): void {
    const owner = this.owners.get(`${protocol} ${localAddress?.port}`);
    if (owner?.bind) this.clashes.push({ node, owner });
    else node.leaveUnmodelled();
  }

  /** Notes an address that a socket's bind gave it, or that its getsockname showed. */
  note(socket: TracedSocket, { port, name }: SocketAddress): void {
    socket.port ??= port || undefined;
    if ((port || name) && !socket.listener && !(socket.isStream && (socket.connect || socket.isRefused)))
      this.setOwner(`${socket.protocol} ${port ?? name}`, socket);
  }

  /** Finds the socket in the log that has an address. A path is looked up on behalf of the call `node`. */
  findOwner(node: CallNode, to: SocketAddress | undefined, protocol: string, table: DescriptorTable) {
    if (to?.path === undefined)
      return to && (to.name || isLoopback(to)) ? this.owners.get(`${protocol} ${to.port ?? to.name}`) : undefined;
    const result = node.call?.result === 'ENOENT' ? 'ENOENT' : '0';
    const file = this.files.lookUp(node, { op: 'connect', path: to.path, result }, table);
    return file === 'outside' ? file : file && this.owners.get(file);
  }

  /** Gives each bind its address, now that the log has shown which port Linux chose for it. */
  finish(sockets: readonly TracedSocket[]): void {
    for (const socket of sockets) {
      if (!socket.bind || socket.address) continue;
      socket.address = this.newAddress(socket);
      socket.bind.revise({ path: socket.address, seeded: true });
      if (Number(socket.port) < IPPORT_RESERVED) socket.bind.addDoubts(DOUBT.PRIVILEGE);
    }
    for (const { node, owner } of this.clashes) {
      const { closedAt } = owner.input.readEnd;
      if (closedAt && closedAt.index < node.exitIndex) node.leaveUnmodelled();
      else {
        node.revise({ path: owner.address, seeded: true });
        node.dependsOn(owner.bind);
        closedAt?.dependsOn(node);
      }
    }
  }

  /** Binds a socket to the port that Linux chose for it, if some call shows that. Call this once sockets are paired. */
  giveShownName(socket: TracedSocket): void {
    const { isInternet, listener, partner, socketCalls } = socket;
    if (listener) socket.port = listener.port;
    else if (partner?.listener) socket.port ??= partner.peerAddress?.port;
    const isShown = socketCalls.some(showsPort) || (partner?.listener && partner.makesCall('getpeername'));
    if (isInternet && !listener && socket.port && isShown) this.ensure(socket);
    for (const node of socketCalls) {
      const { op, localAddress } = node.call as TracedCall;
      if (!op.endsWith('name')) continue;
      node.markSeeded();
      // Linux chooses another port when a socket connects again.
      if (isInternet ? showsPort(node) && localAddress?.port !== socket.port : this.hasChangedPath)
        node.addDoubts(DOUBT.LINUX);
    }
  }

  /** Returns a socket's address in the kernel. Linux binds a socket by itself when that first connects or sends. */
  ensure(socket: TracedSocket): string {
    if (socket.address) return socket.address;
    const uses = [
      socket.refusal,
      socket.connect,
      socket.listen,
      socket.output.writes.at(0),
      socket.socketCalls.find(showsPort),
    ];
    const [first] = uses.filter((each) => each !== undefined).sort((a, b) => a.index - b.index);
    socket.address = this.newAddress(socket);
    socket.bind = first ?? socket.creation.next;
    socket.bind?.assume({ op: 'bind', fd: first?.call?.fd ?? socket.creation.call?.newFds?.[0], path: socket.address });
    return socket.address;
  }

  private setOwner(key: string | TracedFile, socket: TracedSocket): void {
    if (socket.isStream) socket.service ??= this.owners.get(key)?.service ?? new Service();
    this.owners.set(key, socket);
  }

  newAddress({ isInternet, port = IPPORT_RESERVED }: TracedSocket): string {
    const number = ++this.count;
    if (!isInternet) return `${ELSEWHERE}/socket-${number}`;
    return `127.${1 + (number >> 16)}.${(number >> 8) & 0xff}.${number & 0xff}:${port}`;
  }
}

const showsPort = ({ call }: CallNode): boolean => call?.op === 'getsockname' && Boolean(call.localAddress?.port);
