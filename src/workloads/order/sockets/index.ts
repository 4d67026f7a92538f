// Follows sockets and their addresses. Whether the other end is in the log is decided when all of it has been seen.

import type { FileTable } from '../file-table.ts';
import type { FileCauses } from '../files/index.ts';
import type { Inode } from '../files/inode.ts';
import { ELSEWHERE } from '../files/tree.ts';
import type { Row } from '../row.ts';
import type { Shadow } from '../shadow.ts';
import { type Address, errorOf, type Sighting } from '../sighting.ts';
import { connectInside } from './connections.ts';
import { Datagrams } from './datagrams.ts';
import { Endpoint } from './endpoint.ts';
import { isLocal, World } from './world.ts';

/** The ports that anybody may bind. */
const PORTS = { least: 1024, most: 65_535 };

export class SocketCauses {
  private readonly all: Endpoint[] = [];
  /** The latest socket with each port, abstract name or file; and each one's file. */
  private readonly owners = new Map<string | Inode, Endpoint>();
  private readonly inodes = new Map<Endpoint, Inode>();
  /** The socket that each datagram socket is connected to. */
  private readonly partners = new Map<Endpoint, Endpoint | undefined>();
  private readonly world = new World();
  private readonly datagrams = new Datagrams(this.world, (socket) => this.bindUnseen(socket));
  private addresses = 0;

  constructor(
    private readonly files: FileCauses,
    private readonly ordered: boolean,
  ) {}

  /** Gives the socket that the call made. */
  see(row: Row, seen: Sighting, { entries, process }: FileTable): Endpoint | undefined {
    const { op } = seen;
    const socket = entries.get(seen.fd ?? -1)?.file.socket;
    if (op === 'socket') return this.add(seen.what as string, row);
    if (op === 'accept') return this.accept(row, seen, socket);
    if (!socket) {
      if (op === 'bind' && seen.path) this.lose(row, process);
      if (op === 'bind' || op === 'listen' || op === 'connect') row.unmodel();
    } else if (op === 'bind') this.bind(row, seen, socket, process);
    else if (op === 'connect') this.connect(row, seen, socket, process);
    else if (op === 'listen' && socket.isStream && socket.address) socket.listening ??= row;
    else if (op === 'listen' || (op === 'shutdown' && !socket.isStream)) row.unmodel();
    else if (op === 'shutdown') socket.shutdowns.push(row);
    else if (op === 'write' && !socket.isStream && !errorOf(seen)) this.send(row, seen, socket, process);
    else if (op === 'write' && !socket.isStream) row.unmodel();
    else if (seen.own?.port) this.claim(socket, seen.own);
    return undefined;
  }

  /** Gives whether the workload needs a route to the world outside. */
  finish(): boolean {
    const { world, all, ordered } = this;
    const listeners = all.filter(({ listening }) => listening);
    const settled = new Set(ordered ? listeners.flatMap(connectInside) : []);
    for (const listener of listeners) {
      // Calls from the network would not keep their places in a queue among those from inside.
      const alone = listener.from.writes.length === 0;
      if (alone) listener.from.escape();
      for (const socket of listener.accepted) {
        if (!settled.has(socket)) world.accept(socket, alone && listener.isInternet);
        settled.add(socket);
      }
    }
    for (const socket of all) {
      socket.from.discrete = !socket.isStream || socket.listening !== undefined;
      if (!socket.from.discrete && !settled.has(socket)) world.connect(socket);
    }
    this.datagrams.finish(
      all.filter(({ isStream }) => !isStream),
      ordered,
    );
    return world.reached;
  }

  private add(protocol: string, row: Row): Endpoint {
    const socket = new Endpoint(protocol, row);
    socket.reserve(0);
    this.all.push(socket);
    return socket;
  }

  private accept(row: Row, { peer }: Sighting, listener: Endpoint | undefined): Endpoint | undefined {
    if (!listener?.listening) {
      row.revise({ op: 'open' });
      return undefined;
    }
    const socket = this.add(listener.protocol, row);
    socket.peer = peer;
    listener.accepted.push(socket);
    return socket;
  }

  private bind(row: Row, seen: Sighting, socket: Endpoint, process: Shadow): void {
    const inode = seen.path ? this.files.lookUp(row, process) : undefined;
    if (inode) {
      this.owners.set(inode, socket);
      this.inodes.set(socket, inode);
    } else row.seen = { ...seen, path: this.newAddress(socket) };
    if (seen.own) this.claim(socket, seen.own);
    Object.assign(socket, { address: row.seen?.path, binding: row });
  }

  /** A socket that is not followed has made a file. */
  private lose(row: Row, process: Shadow): void {
    row.revise({ opaque: true });
    this.files.lookUp(row, process);
  }

  /** Linux shares and reuses ports in ways that BSD refuses, so each socket has an address of its own in the kernel. */
  private newAddress({ isInternet }: Endpoint): string {
    const number = this.addresses++;
    if (!isInternet) return `${ELSEWHERE}/socket-${number}`;
    return `localhost:${PORTS.least + (number % (PORTS.most - PORTS.least + 1))}`;
  }

  /** Linux binds a socket by itself when that first sends. */
  private bindUnseen(socket: Endpoint): string {
    const path = this.newAddress(socket);
    socket.binding = socket.into.writes.peek(0) ?? socket.creation.next;
    socket.binding?.prepare({
      op: 'bind',
      fd: socket.into.writes.peek(0)?.seen?.fd ?? socket.creation.seen?.gives?.[0],
      path,
    });
    return path;
  }

  private claim(socket: Endpoint, { port, name }: Address): void {
    socket.port = port || undefined;
    if ((port || name) && socket.creation.seen?.op === 'socket' && !(socket.isStream && socket.connecting))
      this.owners.set(`${socket.protocol} ${port ?? name}`, socket);
  }

  /** The socket in the log that has an address. A path is looked up on behalf of `row`, which may be revised. */
  private ownerOf(row: Row, to: Address | undefined, { protocol }: Endpoint, process: Shadow): Endpoint | undefined {
    if (to?.path === undefined)
      return to && (to.name || isLocal(to)) ? this.owners.get(`${protocol} ${to.port ?? to.name}`) : undefined;
    row.revise({ op: 'connect', path: to.path });
    const inode = this.files.lookUp(row, process);
    return inode && this.owners.get(inode);
  }

  private connect(row: Row, seen: Sighting, socket: Endpoint, process: Shadow): void {
    const other = this.ownerOf(row, seen.peer, socket, process);
    if (seen.result === 'ENOENT') return;
    socket.peer = seen.peer;
    if (socket.isStream && !socket.connecting) {
      row.seen = { ...seen, path: other && seen.peer?.path };
      socket.connecting = row;
      other?.callers.push(socket);
      return;
    }
    // A datagram socket's connect only sets the address for its sends, and the kernel is given that with each.
    this.partners.set(socket, other);
    row.unmodel();
  }

  private send(row: Row, seen: Sighting, sender: Endpoint, process: Shadow): void {
    const partner = seen.peer ? undefined : this.partners.get(sender);
    const path = partner && this.inodes.get(partner)?.path;
    const to = seen.peer ?? (sender.peer?.path ? { path: path ?? '' } : sender.peer);
    const receiver = this.ownerOf(row, to, sender, process);
    row.seen = seen;
    this.datagrams.sends.push({ row, sender, to, receiver, path: to?.path });
  }
}
