// The names of sockets: a path in the UNIX domain, and `host:port` in the Internet domain.

import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { CREATE, existing, namei } from '../fs/namei.ts';
import { create } from '../fs/tree.ts';
import { Access } from '../fs/vnode.ts';
import type { Thread } from '../proc/thread.ts';
import type { Socket } from './socket.ts';

export const ADDRESS_BYTES = 16;
/** Stands for any socket on another machine. */
export const OUTSIDE = Symbol('outside');
export type Destination = Socket | typeof OUTSIDE;

export const THIS_MACHINE = /^(?:|localhost|0\.0\.0\.0|127(?:\.\d+){3})$/;
/** Only the superuser binds a port below the first, and a socket that asks for none gets one from there up. */
const PORTS = { reserved: 1024, most: 65_535 };

function parse(address: string): { host: string; port: number } | undefined {
  const [, host, port] = /^(.*):(\d+)$/.exec(address) ?? [];
  return Number(port) <= PORTS.most ? { host, port: Number(port) } : undefined;
}

/** To be asked after every sleep, in which another thread may have bound or closed the socket. */
function refuseBinding({ file, unbind }: Socket): Errno | undefined {
  if (file?.closed) return 'EBADF';
  return unbind ? 'EINVAL' : undefined;
}

function bindPort(thread: Thread, socket: Socket, address: string): Errno | 0 {
  const ports = thread.kernel.net.hostOf(thread.process.ids).ports[socket.type];
  let port = parse(address)?.port;
  if (port === undefined) return 'EINVAL';
  if (port === 0) for (port = PORTS.reserved; ports.has(port); ) port++;
  if (port < PORTS.reserved && !thread.privileged) return 'EACCES';
  if (ports.has(port) || port > PORTS.most) return 'EADDRINUSE';
  ports.set(port, socket);
  socket.unbind = () => ports.delete(port);
  return 0;
}

/** The socket keeps the mbuf with its name, and its file stays when it is closed. */
function* bindPath(thread: Thread, socket: Socket, path: string): Blocking<Errno | 0> {
  const { mbufs } = thread.kernel.net;
  const kept = yield* mbufs.take(ADDRESS_BYTES);
  const name = yield* namei(thread, path, CREATE);
  const made = yield* create(thread, refuseBinding(socket) ?? name, 'socket', undefined, (vnode) => {
    vnode.socket = socket;
    socket.unbind = () => {
      vnode.socket = undefined;
      mbufs.free(kept);
    };
  });
  if (typeof made !== 'string') return 0;
  mbufs.free(kept);
  return made === 'EEXIST' ? 'EADDRINUSE' : made;
}

export function* bind(thread: Thread, socket: Socket, address: string): Blocking<Errno | 0> {
  const refusal = refuseBinding(socket);
  if (refusal) return refusal;
  return socket.domain === 'unix' ? yield* bindPath(thread, socket, address) : bindPort(thread, socket, address);
}

/** Who has an address, of the same type as `socket`. */
export function* resolve(thread: Thread, socket: Socket, address: string): Blocking<Destination | Errno> {
  if (socket.domain === 'inet') {
    const { ports, routes } = thread.kernel.net.hostOf(thread.process.ids);
    const parsed = parse(address);
    if (!parsed) return 'EINVAL';
    if (THIS_MACHINE.test(parsed.host)) return ports[socket.type].get(parsed.port) ?? 'ECONNREFUSED';
    return routes.reaches(parsed.host) ? OUTSIDE : 'ENETUNREACH';
  }
  const vnode = existing(yield* namei(thread, address));
  if (typeof vnode === 'string') return vnode;
  if (vnode.kind !== 'socket' && !vnode.guessed) return 'ENOTSOCK';
  if (!vnode.allows(thread, Access.Write)) return 'EACCES';
  if (!vnode.socket) return 'ECONNREFUSED';
  return vnode.socket.type === socket.type ? vnode.socket : 'EPROTOTYPE';
}
