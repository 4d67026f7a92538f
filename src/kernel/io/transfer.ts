// read and write, for any kind of descriptor.

import { type ArgumentValues, arg, hasFlag, optional } from '../common/syscall.ts';
import { MSG_DONTWAIT, MSG_WAITALL, O_NONBLOCK, type OpenFile, type Transfer } from '../descriptor/file.ts';
import { socketCall } from '../ipc/addresses.ts';
import { DatagramSocket } from '../ipc/datagram.ts';

/** The count of a read or a write must fit in an int. */
const MAX_TRANSFER_BYTES = 2 ** 31 - 1;

const TRANSFER_ARGS = {
  fd: arg.descriptor,
  size: arg.unsigned,
  flags: optional(arg.flags({ MSG_WAITALL, MSG_DONTWAIT })),
  offset: optional(arg.unsigned),
};

function transferFor(file: OpenFile, args: ArgumentValues<typeof TRANSFER_ARGS>, untilNs?: number): Transfer {
  const waitAll = hasFlag(args, MSG_WAITALL);
  const nonBlocking = !waitAll && ((file.flags & O_NONBLOCK) !== 0 || hasFlag(args, MSG_DONTWAIT));
  return { size: args.size, nonBlocking, waitAll, offset: args.offset, untilNs };
}

export const transferCalls = {
  /** With an offset this is pread. The duration is a timeout for a read from a socket. */
  read: socketCall({ ...TRANSFER_ARGS, durationNs: optional(arg.duration) }, ({ host, process }, args) => {
    const file = process.files.get(args.fd)?.file;
    if (!file) return 'EBADF';
    if (args.size > MAX_TRANSFER_BYTES) return 'EINVAL';
    const untilNs = args.durationNs === undefined ? undefined : host.machine.clock.nowNs + args.durationNs;
    return file.object.read(transferFor(file, args, untilNs));
  }),

  /** With an offset this is pwrite. With a path, on a datagram socket, it is sendto, and the path is the address. */
  write: socketCall({ ...TRANSFER_ARGS, path: optional(arg.text, '') }, (context, args) => {
    const file = context.process.files.get(args.fd)?.file;
    if (!file) return 'EBADF';
    if (args.size > MAX_TRANSFER_BYTES) return 'EINVAL';
    const { object } = file;
    if (args.path && object instanceof DatagramSocket) return object.sendTo(context, args.path, args.size);
    return object.write(transferFor(file, args));
  }),
};
