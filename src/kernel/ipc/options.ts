// The system calls that set and show a socket's options, its names, and the bytes that wait in it.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, optional } from '../common/syscall.ts';
import { MSG_DONTWAIT, MSG_WAITALL } from '../descriptor/file.ts';
import { withSocket } from './calls.ts';
import { DatagramSocket } from './datagram.ts';
import { type OptionName, SETTABLE_OPTIONS, STATE_OPTIONS, SWITCH_OPTIONS, TIMEOUT_OPTIONS } from './option-names.ts';
import { RawSocket } from './raw.ts';
import { ADDRESS_BYTES, type Socket, socketCall } from './socket.ts';
import { StreamSocket } from './stream.ts';
import { MSG_PEEK, transferFor } from './transfer.ts';

/** As on Linux, a request for a smaller buffer gets this one, and is no error. */
const LEAST_BUFFER_BYTES = 512;

/** The numbers of TCP and UDP. */
const IP_PROTOCOLS = { stream: 6, datagram: 17 };

const isAmong = (names: readonly string[], name: string): boolean => names.includes(name);
const isBufferSize = (name: string): boolean => name === 'so_rcvbuf' || name === 'so_sndbuf';

/** An option or an address passes between the program and the kernel in an mbuf. */
function* throughMbuf<Value>({ host }: Socket, run: () => Value): Blocking<Value> {
  host.net.mbufs.free(yield* host.net.mbufs.allocate(ADDRESS_BYTES));
  return run();
}

function hasLevelOf({ domain, type }: Socket, name: string): boolean {
  if (name.startsWith('so_')) return true;
  return domain === 'inet' && !name.startsWith(type === 'stream' ? 'udp_' : 'tcp_');
}

function refusalOf(socket: Socket, name: string): Errno | undefined {
  if (hasLevelOf(socket, name)) return undefined;
  return socket.domain === 'unix' ? 'EOPNOTSUPP' : 'ENOPROTOOPT';
}

function setOption(socket: Socket, name: OptionName, values: readonly number[]): 0 | Errno {
  if (values.length !== (name === 'so_linger' ? 2 : 1) || !values.every(Number.isSafeInteger)) return 'EINVAL';
  if (isAmong(TIMEOUT_OPTIONS, name) && values[0] < 0) return 'EINVAL';
  const kept = [...values];
  if (name === 'so_linger' || isAmong(SWITCH_OPTIONS, name)) kept[0] = Number(kept[0] !== 0);
  if (isBufferSize(name)) kept[0] = Math.max(kept[0], LEAST_BUFFER_BYTES);
  socket.options = new Map(socket.options).set(name, kept);
  if (isBufferSize(name)) socket.resizeBuffers();
  return 0;
}

function getOption(socket: Socket, name: OptionName | (typeof STATE_OPTIONS)[number]): readonly (number | string)[] {
  if (name === 'so_type') return [socket.typeName];
  if (name === 'so_domain') return [socket.domain];
  if (name === 'so_protocol' && socket instanceof RawSocket) return [socket.protocol];
  if (name === 'so_protocol') return [socket.domain === 'unix' ? 0 : IP_PROTOCOLS[socket.type]];
  if (name === 'so_acceptconn') return [Number(socket.type === 'stream' && socket.isReachable)];
  if (name === 'so_error') return socket.error ? ['error', socket.takeError() as Errno] : [0];
  return (
    socket.options?.get(name) ?? (name === 'so_linger' ? [0, 0] : [isBufferSize(name) ? socket.received.capacity : 0])
  );
}

export const optionCalls = {
  /** A timeout is in microseconds. SO_LINGER takes two values: whether it is on, and the seconds. */
  setsockopt: socketCall(
    { fd: arg.descriptor, what: arg.oneOf(SETTABLE_OPTIONS), values: arg.integers },
    (context, { fd, what, values }) =>
      withSocket(context, fd, (socket) =>
        throughMbuf(socket, () => refusalOf(socket, what) ?? setOption(socket, what, values)),
      ),
  ),

  /** Returns the values. SO_TYPE and SO_DOMAIN give a word, and SO_ERROR gives 0 or the like of `error EPIPE`. */
  getsockopt: socketCall(
    { fd: arg.descriptor, what: arg.oneOf([...STATE_OPTIONS, ...SETTABLE_OPTIONS]) },
    (context, { fd, what }) =>
      withSocket(context, fd, (socket) =>
        throughMbuf(socket, () => refusalOf(socket, what) ?? getOption(socket, what)),
      ),
  ),

  /** Returns the socket's port, or the length of its path. It is zero for a socket with no address. */
  getsockname: socketCall({ fd: arg.descriptor }, (context, { fd }) =>
    withSocket(context, fd, (socket) => throughMbuf(socket, () => socket.name)),
  ),

  getpeername: socketCall({ fd: arg.descriptor }, (context, { fd }) =>
    withSocket(context, fd, (socket) => (socket.isConnected ? throughMbuf(socket, () => socket.peerName) : 'ENOTCONN')),
  ),

  /** This is the ioctl SIOCATMARK: whether the next byte to be read follows the mark that urgent data left. */
  sockatmark: socketCall({ fd: arg.descriptor }, (context, { fd }) =>
    withSocket(context, fd, (socket) => Number(socket.type === 'stream' && socket.mark?.bytesBefore === 0)),
  ),

  /**
   * This is the ioctl FIONREAD: the bytes in a pipe or a stream, or in the first datagram. It counts no further than
   * `size`, and with MSG_WAITALL it first waits for so many, or for a datagram.
   */
  fionread: socketCall(
    {
      fd: arg.descriptor,
      size: optional(arg.unsigned),
      flags: optional(arg.flags({ MSG_WAITALL, MSG_DONTWAIT, MSG_PEEK })),
    },
    function* ({ process }, { fd, size = Number.POSITIVE_INFINITY, flags = 0 }) {
      const file = process.files.get(fd)?.file;
      if (!file) return 'EBADF';
      const object = file.object.ends?.read ?? file.object;
      if (!(object instanceof StreamSocket || object instanceof DatagramSocket)) return 'ENOTTY';
      if (object.type === 'stream' && object.acceptQueue) return 'EINVAL';
      if (flags & MSG_WAITALL) {
        const peek = transferFor(file, { size, flags: MSG_WAITALL | MSG_PEEK });
        if ((yield* object.read({ ...peek, inKernel: true })) === 'ERESTART') return 'ERESTART';
      }
      if (object.type === 'datagram') return Math.min(size, object.nextLength ?? 0);
      // Both ends of a pipe show its contents.
      return Math.min(size, (object.pipeEnd === 'write' ? object.peer : object)?.received.bytes ?? 0);
    },
  ),
};
