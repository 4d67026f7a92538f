// The addresses of sockets: a path in the UNIX domain, and `host:port` in the Internet domain.

import type { Blocking } from '../common/sleep.ts';
import { type Errno, syscallDefiner } from '../common/syscall.ts';
import { existingVnode, type FsContext, namei } from '../fs/namei.ts';
import { CREATE } from '../fs/path-walk.ts';
import { createNode } from '../fs/tree.ts';
import { Access, type Vnode } from '../fs/vnode.ts';
import { Socket, type SocketHost, type SocketType } from './socket.ts';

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
    const ports = this.byNamespace.get(namespace) ?? { stream: new Map(), datagram: new Map() };
    this.byNamespace.set(namespace, ports);
    return ports[type];
  }
}

/** What a system call on sockets is given. It includes what file calls need, since a socket's address can be a path. */
export interface SocketContext extends FsContext {
  readonly host: FsContext['host'] & SocketHost & { readonly ports: Ports };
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
