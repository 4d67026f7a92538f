// Scattering and gathering: the list of buffers that a transfer may have in place of one.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, type Outcome, optional } from '../common/syscall.ts';
import { awaited } from '../fs/outcome.ts';
import type { SocketContext } from './socket.ts';

/** A list of up to this many buffers fits on the kernel's stack. */
export const UIO_SMALLIOV = 8;
export const UIO_MAXIOV = 1024;

/** `buffers` is the number of buffers that the bytes of a transfer are divided among. */
export const VECTOR_ARGS = { buffers: optional(arg.unsigned) };

/** Copies in a list of buffers, which takes memory if it is long, and keeps it during a transfer. */
export function* withVector<Value extends number | object>(
  { host }: SocketContext,
  buffers: number,
  transfer: () => Outcome<Value | Errno>,
): Blocking<Value | Errno> {
  const { iov } = host.structures;
  // Each entry is an address and a length.
  const bytes = 2 * host.machine.profile.wordBytes * buffers;
  const address = buffers > UIO_SMALLIOV ? yield* iov.allocate(bytes) : undefined;
  if (address === 0) return 'ENOMEM';
  host.cpu.copy(bytes);
  const result = yield* awaited(transfer());
  if (address !== undefined) iov.free(address, bytes);
  return result;
}
