// The system calls that send and receive whole messages: with open files, or several at once.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, optional } from '../common/syscall.ts';
import { MSG_DONTWAIT, MSG_WAITALL, type OpenFile } from '../descriptor/file.ts';
import { withSocket } from './calls.ts';
import type { DatagramSocket } from './datagram.ts';
import { Rights } from './rights.ts';
import { type SocketContext, socketCall } from './socket.ts';
import type { StreamSocket } from './stream.ts';
import {
  MAX_TRANSFER_BYTES,
  MSG_CMSG_CLOEXEC,
  MSG_MORE,
  MSG_NOSIGNAL,
  MSG_OOB,
  MSG_PEEK,
  MSG_WAITFORONE,
  type SocketTransfer,
  transferFor,
} from './transfer.ts';
import { UIO_MAXIOV, VECTOR_ARGS, withVector } from './vectors.ts';

type AnySocket = StreamSocket | DatagramSocket;

/** The most descriptors in one message, which is Linux's SCM_MAX_FD. */
const MAX_PASSED = 253;
/** The sizes of a cmsghdr and of each descriptor after it. */
const CONTROL_BYTES = { header: 12, descriptor: 4 };

const SEND_ARGS = {
  fd: arg.descriptor,
  path: optional(arg.text, ''),
  flags: optional(arg.flags({ MSG_WAITALL, MSG_DONTWAIT, MSG_NOSIGNAL, MSG_MORE, MSG_OOB })),
};
const RECEIVE_FLAGS = { MSG_WAITALL, MSG_DONTWAIT, MSG_PEEK, MSG_OOB };

/** The path of a sendmmsg is one address for all its messages, or one for each with `|` between them. */
export const addressesIn = (path: string): string[] => path.split('|');

const transferOn = ({ file }: AnySocket, size: number, flags: number | undefined): SocketTransfer =>
  transferFor(file as OpenFile, { size, flags });

function* send(
  context: SocketContext,
  socket: AnySocket,
  path: string,
  transfer: SocketTransfer,
): Blocking<number | Errno> {
  if (transfer.size > MAX_TRANSFER_BYTES) return 'EINVAL';
  return yield* path && socket.type === 'datagram' ? socket.sendTo(context, path, transfer) : socket.write(transfer);
}

/** Runs a call on a socket, with the list of buffers that its message has, if any. */
function withMessage<Value extends number | object>(
  context: SocketContext,
  { fd, buffers }: { readonly fd: number; readonly buffers: number | undefined },
  run: (socket: AnySocket) => Blocking<Value | Errno>,
): Blocking<Value | Errno> | Errno {
  if (buffers === undefined) return withSocket(context, fd, run);
  return buffers > UIO_MAXIOV ? 'EMSGSIZE' : withVector<Value>(context, buffers, () => withSocket(context, fd, run));
}

/** The files are held from the start, since another thread may close their descriptors while this one sleeps. */
function* sendFiles(
  context: SocketContext,
  socket: AnySocket,
  path: string,
  transfer: SocketTransfer,
  fds: readonly number[],
): Blocking<number | Errno> {
  const { mbufs } = context.host.net;
  if (socket.domain !== 'unix' || fds.length > MAX_PASSED) return 'EINVAL';
  const files = fds.flatMap((fd) => context.process.files.get(fd)?.file ?? []);
  if (files.length < fds.length) return 'EBADF';
  const rights = new Rights(mbufs, files);
  rights.chain = yield* mbufs.allocateChain(CONTROL_BYTES.header + CONTROL_BYTES.descriptor * files.length);
  const result = yield* send(context, socket, path, { ...transfer, rights });
  if (rights.holder) rights.holder.collectIfUnreachable();
  else rights.dispose();
  return result;
}

/** Moves each message in turn, up to the first that fails or is cut short. Only a failure of the first is the result. */
function* eachMessage(
  sizes: readonly number[],
  move: (size: number, index: number) => Blocking<number | Errno>,
  mayBeShort: boolean,
): Blocking<number[] | Errno> {
  if (sizes.length === 0 || sizes.some((size) => size < 0 || size > MAX_TRANSFER_BYTES)) return 'EINVAL';
  const lengths: number[] = [];
  for (const [index, size] of sizes.entries()) {
    const length = yield* move(size, index);
    if (typeof length === 'string') return index === 0 ? length : lengths;
    lengths.push(length);
    if (length < size && !mayBeShort) break;
  }
  return lengths;
}

export const messageCalls = {
  /** The values are the descriptors to pass. The path is a datagram's address. */
  sendmsg: socketCall(
    { ...SEND_ARGS, size: arg.unsigned, values: optional(arg.integers, []), ...VECTOR_ARGS },
    (context, { path, size, flags, values, ...message }) =>
      withMessage<number>(context, message, (socket) => {
        const transfer = transferOn(socket, size, flags);
        return values.length > 0
          ? sendFiles(context, socket, path, transfer, values)
          : send(context, socket, path, transfer);
      }),
  ),

  /**
   * Returns the count of bytes, and then the new descriptors. There is room for `count` of those. The files that have no
   * room there, or under the process's limit, are closed.
   */
  recvmsg: socketCall(
    {
      fd: arg.descriptor,
      size: arg.unsigned,
      flags: optional(arg.flags({ ...RECEIVE_FLAGS, MSG_CMSG_CLOEXEC })),
      count: optional(arg.unsigned, MAX_PASSED),
      ...VECTOR_ARGS,
    },
    (context, { size, flags, count, ...message }) =>
      withMessage<number[]>(context, message, function* (socket): Blocking<number[] | Errno> {
        const { files, limits } = context.process;
        if (size > MAX_TRANSFER_BYTES) return 'EINVAL';
        const fds: number[] = [];
        const takeFiles = (passed: readonly OpenFile[]): void => {
          for (const file of passed.slice(0, count))
            if (files.lowestFree() < limits.nofile.soft) fds.push(files.add(file, flags));
        };
        const bytes = yield* socket.read({ ...transferOn(socket, size, flags), takeFiles });
        return typeof bytes === 'string' ? bytes : [bytes, ...fds];
      }),
  ),

  /** Returns the count of bytes, and the sender's name as getsockname would give it there. */
  recvfrom: socketCall(
    { fd: arg.descriptor, size: arg.unsigned, flags: optional(arg.flags(RECEIVE_FLAGS)) },
    (context, { fd, size, flags }) =>
      withSocket(context, fd, function* (socket): Blocking<number[] | Errno> {
        if (size > MAX_TRANSFER_BYTES) return 'EINVAL';
        let name = socket.peerName;
        const takeName = (sender: number): void => {
          name = sender;
        };
        const bytes = yield* socket.read({ ...transferOn(socket, size, flags), takeName });
        return typeof bytes === 'string' ? bytes : [bytes, name];
      }),
  ),

  /** The values are the sizes of the messages. Returns the length of each that was sent. */
  sendmmsg: socketCall({ ...SEND_ARGS, values: arg.integers }, (context, { fd, path, flags, values }) =>
    withSocket(context, fd, (socket) => {
      const addresses = addressesIn(path);
      if (addresses.length > 1 && addresses.length !== values.length) return 'EINVAL';
      const move = (size: number, index: number) =>
        send(context, socket, addresses[index] ?? path, transferOn(socket, size, flags));
      return eachMessage(values, move, false);
    }),
  ),

  /** The values are the sizes of the buffers. Returns the length of each message that was received. */
  recvmmsg: socketCall(
    { fd: arg.descriptor, values: arg.integers, flags: optional(arg.flags({ ...RECEIVE_FLAGS, MSG_WAITFORONE })) },
    (context, { fd, values, flags = 0 }) =>
      withSocket(context, fd, (socket) => {
        const laterFlags = flags & MSG_WAITFORONE ? flags | MSG_DONTWAIT : flags;
        const move = (size: number, index: number) =>
          socket.read(transferOn(socket, size, index === 0 ? flags : laterFlags));
        return eachMessage(values, move, true);
      }),
  ),
};
