// Binding and finding sockets. An address is a path in the UNIX domain, and `host:port` in the Internet domain.

import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { existingVnode, namei } from '../fs/namei.ts';
import { awaited } from '../fs/outcome.ts';
import { CREATE } from '../fs/path-walk.ts';
import { createNode, newFile } from '../fs/tree.ts';
import { Access } from '../fs/vnode.ts';
import { IPPORT_RESERVED, MAX_PORT, parseInetAddress, THIS_MACHINE } from './ports.ts';
import { ADDRESS_BYTES, Socket, type SocketContext } from './socket.ts';

/** Stands for any socket on another machine. */
export const REMOTE = Symbol('remote');
export type Destination = Socket | typeof REMOTE;

/** This must be checked again after a sleep, in which another thread may have bound or closed the socket. */
function checkBind({ file, unbind }: Socket): Errno | undefined {
  if (file?.closed) return 'EBADF';
  return unbind ? 'EINVAL' : undefined;
}

function bindPort({ host, process, privileged }: SocketContext, socket: Socket, address: string): 0 | Errno {
  const ports = host.ports.of(process.namespace, socket.typeName);
  const parsed = parseInetAddress(address);
  if (!parsed) return 'EINVAL';
  const port = parsed.port || ports.firstFree;
  if (port < IPPORT_RESERVED && !privileged) return 'EACCES';
  socket.unbind = port > MAX_PORT ? undefined : ports.bind({ hostName: parsed.hostName, port }, socket);
  if (!socket.unbind) return 'EADDRINUSE';
  socket.name = port;
  return 0;
}

/** The socket keeps its address in an mbuf. The file that this creates remains after the socket is closed. */
function* bindPath(context: SocketContext, socket: Socket, path: string): Blocking<0 | Errno> {
  const { mbufs } = context.host.net;
  const addressMbuf = yield* mbufs.allocate(ADDRESS_BYTES);
  const found = yield* namei(context, path, CREATE);
  const name = checkBind(socket) ?? found;
  const created = typeof name === 'string' ? name : yield* createNode(context, name, newFile(context, 'socket'));
  if (typeof created !== 'string') context.host.fs.release(created);
  // Another thread may have closed or bound the socket while the file was written.
  const vnode = checkBind(socket) ?? (typeof created === 'string' ? created : created.base);
  if (typeof vnode === 'string') {
    mbufs.free(addressMbuf);
    return vnode === 'EEXIST' ? 'EADDRINUSE' : vnode;
  }
  vnode.socket = socket;
  socket.name = path.length;
  socket.unbind = () => {
    vnode.socket = undefined;
    mbufs.free(addressMbuf);
  };
  return 0;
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
    return host.ports.of(process.namespace, socket.type).find(parsed) ?? 'ECONNREFUSED';
  }
  const vnode = existingVnode(yield* namei(context, address));
  if (typeof vnode === 'string') return vnode;
  if (vnode.kind !== 'socket' && !vnode.operations.isKindOpen?.(vnode)) return 'ENOTSOCK';
  const error = yield* awaited(vnode.operations.access(vnode, Access.Write, context));
  if (error) return error;
  const bound = vnode.base.socket;
  if (!(bound instanceof Socket)) return 'ECONNREFUSED';
  return bound.typeName === socket.typeName ? bound : 'EPROTOTYPE';
}

/** Names both ends of a socket that connects to `address`, where it has found `destination`. */
export function nameEnds(context: SocketContext, socket: Socket, destination: Destination, address: string): void {
  const { host, process } = context;
  socket.peerName = destination === REMOTE ? (parseInetAddress(address)?.port ?? 0) : destination.name;
  if (socket.domain === 'inet' && socket.typeName !== 'raw')
    socket.name ||= host.ports.of(process.namespace, socket.type).nextUnbound();
}
