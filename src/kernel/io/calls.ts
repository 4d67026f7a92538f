// The system calls that work on any kind of descriptor, and the buffers of device drivers.

import {
  type ArgumentValues,
  arg,
  type Errno,
  hasFlag,
  type Outcome,
  optional,
  syscallDefiner,
} from '../common/syscall.ts';
import { DatagramSocket } from '../ipc/datagram.ts';
import type { SocketContext } from '../ipc/socket.ts';
import { MAX_TRANSFER_BYTES, MSG_OOB, TRANSFER_FLAGS, transferFor } from '../ipc/transfer.ts';
import { UIO_MAXIOV, VECTOR_ARGS, withVector } from '../ipc/vectors.ts';
import type { SignalContext } from '../signal/post.ts';

const ioCall = syscallDefiner<SocketContext & SignalContext & { host: { driverBuffers: DriverBuffer[] } }>();

/** An ioctl's argument fits on the kernel's stack up to this size. A larger one needs a buffer from malloc. */
const STK_PARAMS = 128;
/** The largest argument that an ioctl can have. */
const IOCPARM_MAX = 8192;

/** A buffer that a device driver keeps for as long as the machine runs. */
export type DriverBuffer = { readonly address: number; readonly bytes: number };

const TRANSFER_ARGS = {
  fd: arg.descriptor,
  size: arg.unsigned,
  flags: optional(arg.flags({ ...TRANSFER_FLAGS, MSG_OOB })),
  offset: optional(arg.unsigned),
};

const READ_ARGS = { ...TRANSFER_ARGS, ...VECTOR_ARGS, durationNs: optional(arg.duration) };
const WRITE_ARGS = { text: optional(arg.characters), ...TRANSFER_ARGS, ...VECTOR_ARGS, path: optional(arg.text, '') };
/** The values are the sizes of the buffers. */
const SCATTER_ARGS = { fd: arg.descriptor, values: arg.integers, offset: TRANSFER_ARGS.offset };

function read({ host, process }: SocketContext, args: ArgumentValues<typeof READ_ARGS>): Outcome<number | Errno> {
  const file = process.files.get(args.fd)?.file;
  if (!file) return 'EBADF';
  if (args.size > MAX_TRANSFER_BYTES) return 'EINVAL';
  if (hasFlag(args, MSG_OOB) && file.object.kind !== 'socket') return 'ENOTSOCK';
  const untilNs = args.durationNs === undefined ? undefined : host.machine.clock.nowNs + args.durationNs;
  return file.object.read(transferFor(file, args, untilNs));
}

function write(context: SocketContext, args: ArgumentValues<typeof WRITE_ARGS>): Outcome<number | Errno> {
  const file = context.process.files.get(args.fd)?.file;
  if (!file) return 'EBADF';
  if (args.size > MAX_TRANSFER_BYTES) return 'EINVAL';
  const { object } = file;
  if (hasFlag(args, MSG_OOB) && object.kind !== 'socket') return 'ENOTSOCK';
  if (args.path && object instanceof DatagramSocket) return object.sendTo(context, args.path, transferFor(file, args));
  return object.write(transferFor(file, args, undefined, context));
}

function withBuffers(context: SocketContext, buffers: number, transfer: () => Outcome<number | Errno>) {
  return buffers > UIO_MAXIOV ? 'EINVAL' : withVector<number>(context, buffers, transfer);
}

/** The size of a list of buffers. If one has a negative size, this is too large for any transfer. */
const totalOf = (sizes: readonly number[]): number =>
  sizes.reduce((sum, size) => sum + (size < 0 ? Number.POSITIVE_INFINITY : size), 0);

export const transferCalls = {
  /** With an offset this is pread. The duration is a timeout for a read from a socket. */
  read: ioCall(READ_ARGS, (context, args) =>
    args.buffers === undefined ? read(context, args) : withBuffers(context, args.buffers, () => read(context, args)),
  ),

  /** With an offset this is pwrite. With a path, on a datagram socket, it is sendto, and the path is the address. */
  write: ioCall(WRITE_ARGS, (context, args) =>
    args.buffers === undefined ? write(context, args) : withBuffers(context, args.buffers, () => write(context, args)),
  ),

  readv: ioCall(SCATTER_ARGS, (context, { fd, values, offset }) => {
    const args = { fd, size: totalOf(values), offset, flags: 0, buffers: values.length, durationNs: undefined };
    return withBuffers(context, args.buffers, () => read(context, args));
  }),

  writev: ioCall(SCATTER_ARGS, (context, { fd, values, offset }) => {
    const args = { fd, size: totalOf(values), offset, flags: 0, buffers: values.length, path: '', text: undefined };
    return withBuffers(context, args.buffers, () => write(context, args));
  }),
};

export const deviceCalls = {
  /** Autoconfiguration finds the device that `what` names, and its driver allocates a buffer of `size` bytes. */
  attach: ioCall({ size: arg.unsigned, what: optional(arg.text, '') }, ({ host, privileged }, { size }) => {
    if (!privileged) return 'EPERM';
    if (size === 0) return 'EINVAL';
    const address = host.structures.devbuf.allocateNoWait(size);
    if (address === 0) return 'ENOMEM';
    host.driverBuffers.push({ address, bytes: size });
    return 0;
  }),

  /** Only copies in an argument of `size` bytes. The request itself has no effect on the emulated devices. */
  ioctl: ioCall({ fd: arg.descriptor, size: optional(arg.unsigned, 0) }, function* ({ host, process }, { fd, size }) {
    const { ioctlops } = host.structures;
    if (!process.files.get(fd)) return 'EBADF';
    if (size > IOCPARM_MAX) return 'ENOTTY';
    if (size > STK_PARAMS) ioctlops.free(yield* ioctlops.allocate(size), size);
    host.cpu.copy(size);
    return 0;
  }),
};
