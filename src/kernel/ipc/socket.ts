// What stream and datagram sockets have in common: their memory, and their addresses. An address is a path in the UNIX
// domain, and `host:port` in the Internet domain.

import { getOrCreate } from '../common/get-or-create.ts';
import type { Blocking, Cpu } from '../common/sleep.ts';
import { type Errno, type Outcome, syscallDefiner } from '../common/syscall.ts';
import type { Direction, FileObject, OpenFile, Transfer } from '../descriptor/file.ts';
import { existingVnode, type FsContext, namei } from '../fs/namei.ts';
import { CREATE } from '../fs/path-walk.ts';
import { createNode } from '../fs/tree.ts';
import { Access, type Vnode } from '../fs/vnode.ts';
import type { Structures } from '../malloc/structures.ts';
import { SocketBuffer } from '../net/mbuf.ts';
import type { Network } from '../net/network.ts';
import type { SocketObserver } from './observer.ts';

export type Domain = 'unix' | 'inet';
export type SocketType = 'stream' | 'datagram';

/** What a socket needs from the rest of the kernel. */
export interface SocketHost {
  readonly cpu: Cpu;
  readonly structures: Structures;
  readonly net: Network;
  readonly ports: Ports;
  readonly observer: SocketObserver | undefined;
  /** Sends SIGPIPE to the running thread. */
  raiseSigpipe(): void;
}

/** The address of a socket's structure, followed by those of its protocol control blocks. */
type SocketMemory = readonly number[];

/** A TCP socket has one control block for TCP and one for IP. */
const controlBlocks = (domain: Domain, type: SocketType): number => (domain === 'inet' && type === 'stream' ? 2 : 1);

function freeSocketMemory(structures: Structures, [socket, ...pcbs]: SocketMemory): void {
  for (const pcb of pcbs) structures.pcb.free(pcb);
  structures.socket.free(socket);
}

export function* allocateSocketMemory(
  structures: Structures,
  domain: Domain,
  type: SocketType,
): Blocking<SocketMemory> {
  const memory = [yield* structures.socket.allocate()];
  while (memory.length <= controlBlocks(domain, type)) memory.push(yield* structures.pcb.allocate());
  return memory;
}

/** Allocates the socket for an incoming connection. It cannot wait, because it may run at interrupt level. */
export function allocateConnectionMemory(structures: Structures, domain: Domain): SocketMemory | undefined {
  const memory = [structures.socket.allocateNoWait()];
  while (memory.at(-1) !== 0 && memory.length <= controlBlocks(domain, 'stream'))
    memory.push(structures.pcb.allocateNoWait());
  if (memory.at(-1) !== 0) return memory;
  freeSocketMemory(structures, memory);
  return undefined;
}

export abstract class Socket implements FileObject {
  abstract readonly type: SocketType;
  kind: 'fifo' | 'socket' = 'socket';
  /** This is undefined while the socket waits to be accepted. */
  file: OpenFile | undefined = undefined;
  /** If the socket is bound, this function gives up its address. */
  unbind: (() => void) | undefined = undefined;
  readonly received: SocketBuffer;
  canSend = true;
  canReceive = true;

  constructor(
    readonly host: SocketHost,
    readonly domain: Domain,
    private readonly memory: SocketMemory,
    capacity: number,
  ) {
    this.received = new SocketBuffer(host.net.mbufs, capacity);
  }

  abstract read(transfer: Transfer): Outcome<number | Errno>;
  abstract write(transfer: Transfer): Outcome<number | Errno>;
  abstract ready(direction: Direction): boolean;

  /** Each type of socket extends this, to wake the threads that the change concerns. */
  shutdown(direction: Direction): void {
    if (direction === 'write') this.canSend = false;
    else {
      this.canReceive = false;
      this.received.drop();
    }
  }

  attachTo(file: OpenFile): OpenFile {
    this.file = file;
    file.object = this;
    return file;
  }

  close(): void {
    // Clearing O_ASYNC keeps the shutdown from sending SIGIO to the file's owner.
    if (this.file) this.file.flags = 0;
    this.unbind?.();
    this.shutdown('read');
    this.shutdown('write');
    freeSocketMemory(this.host.structures, this.memory);
  }
}

/** The size of a sockaddr. */
export const ADDRESS_BYTES = 16;
/** Stands for any socket on another machine. */
export const REMOTE = Symbol('remote');
export type Destination = Socket | typeof REMOTE;

export const THIS_MACHINE = /^(?:|localhost|0\.0\.0\.0|127(?:\.\d+){3})$/;
/** Only the superuser may bind a port below this. Asking for port zero gives the first free one from here. */
const IPPORT_RESERVED = 1024;
const MAX_PORT = 65_535;

/** The Internet sockets that are bound, by port. Each namespace has its own ports for each type of socket. */
export class Ports {
  private readonly byNamespace = new Map<object, Record<SocketType, Map<number, Socket>>>();

  of(namespace: object, type: SocketType): Map<number, Socket> {
    return getOrCreate(this.byNamespace, namespace, () => ({ stream: new Map(), datagram: new Map() }))[type];
  }
}

/** What a system call on sockets is given. It includes what file calls need, since a socket's address can be a path. */
export interface SocketContext extends FsContext {
  readonly host: FsContext['host'] & SocketHost;
}

export const socketCall = syscallDefiner<SocketContext>();

function parseInetAddress(address: string): { hostName: string; port: number } | undefined {
  const [, hostName, port] = /^(.*):(\d+)$/.exec(address) ?? [];
  return Number(port) <= MAX_PORT ? { hostName, port: Number(port) } : undefined;
}

/** This must be checked again after a sleep, in which another thread may have bound or closed the socket. */
function checkBind({ file, unbind }: Socket): Errno | undefined {
  if (file?.closed) return 'EBADF';
  return unbind ? 'EINVAL' : undefined;
}

function bindPort({ host, process, privileged }: SocketContext, socket: Socket, address: string): 0 | Errno {
  const ports = host.ports.of(process.namespace, socket.type);
  let port = parseInetAddress(address)?.port;
  if (port === undefined) return 'EINVAL';
  if (port === 0) for (port = IPPORT_RESERVED; ports.has(port); ) port++;
  if (port < IPPORT_RESERVED && !privileged) return 'EACCES';
  if (ports.has(port) || port > MAX_PORT) return 'EADDRINUSE';
  ports.set(port, socket);
  socket.unbind = () => ports.delete(port);
  return 0;
}

/** The socket keeps its address in an mbuf. The file that this creates remains after the socket is closed. */
function* bindPath(context: SocketContext, socket: Socket, path: string): Blocking<0 | Errno> {
  const { mbufs } = context.host.net;
  const addressMbuf = yield* mbufs.allocate(ADDRESS_BYTES);
  const found = yield* namei(context, path, CREATE);
  const name = checkBind(socket) ?? found;
  const attach = (vnode: Vnode): void => {
    vnode.socket = socket;
    socket.unbind = () => {
      vnode.socket = undefined;
      mbufs.free(addressMbuf);
    };
  };
  const created = typeof name === 'string' ? name : yield* createNode(context, name, 'socket', undefined, attach);
  if (typeof created !== 'string') return 0;
  mbufs.free(addressMbuf);
  return created === 'EEXIST' ? 'EADDRINUSE' : created;
}

export function* bindSocket(context: SocketContext, socket: Socket, address: string): Blocking<0 | Errno> {
  const error = checkBind(socket);
  if (error) return error;
  return socket.domain === 'unix' ? yield* bindPath(context, socket, address) : bindPort(context, socket, address);
}

/** Finds the socket that is bound to an address. It is of the same type as `socket`. */
export function* resolveAddress(
  context: SocketContext,
  socket: Socket,
  address: string,
): Blocking<Destination | Errno> {
  const { host, process } = context;
  if (socket.domain === 'inet') {
    const routes = host.net.routesOf(process.namespace);
    const parsed = parseInetAddress(address);
    if (!parsed) return 'EINVAL';
    if (!THIS_MACHINE.test(parsed.hostName)) return routes.reaches(parsed.hostName) ? REMOTE : 'ENETUNREACH';
    return host.ports.of(process.namespace, socket.type).get(parsed.port) ?? 'ECONNREFUSED';
  }
  const vnode = existingVnode(yield* namei(context, address));
  if (typeof vnode === 'string') return vnode;
  if (vnode.kind !== 'socket' && !host.fs.backingStore.isKindOpen(vnode)) return 'ENOTSOCK';
  if (!vnode.allows(context, Access.Write)) return 'EACCES';
  if (!(vnode.socket instanceof Socket)) return 'ECONNREFUSED';
  return vnode.socket.type === socket.type ? vnode.socket : 'EPROTOTYPE';
}
