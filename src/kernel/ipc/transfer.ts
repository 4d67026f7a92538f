// The flags of a transfer on a socket, and what it may carry besides bytes.

import type { Caller } from '../common/credentials.ts';
import { MSG_DONTWAIT, MSG_WAITALL, O_CLOEXEC, O_NONBLOCK, type OpenFile, type Transfer } from '../descriptor/file.ts';
import type { Rights } from './rights.ts';

/** The descriptors that are received are closed on exec. */
export const MSG_CMSG_CLOEXEC = O_CLOEXEC;
/** A read leaves what it returns in the buffer. */
export const MSG_PEEK = 8;
/** A write to a broken connection raises no SIGPIPE. */
export const MSG_NOSIGNAL = 0x10;
/** Only the first of several messages is waited for. */
export const MSG_WAITFORONE = 0x20;
/** TCP may hold the bytes back until the next write without this flag. Until then they cause no reset. */
export const MSG_MORE = 0x40;
/** A write's last byte is urgent, and a read takes only that byte. */
export const MSG_OOB = 0x80;
export const TRANSFER_FLAGS = { MSG_WAITALL, MSG_DONTWAIT, MSG_PEEK, MSG_NOSIGNAL, MSG_MORE };

/** The count of a read or a write must fit in an int. */
export const MAX_TRANSFER_BYTES = 2 ** 31 - 1;

export interface SocketTransfer extends Transfer {
  readonly flags?: number;
  /** The bytes come from or go to another object of the kernel, so they are not copied. */
  readonly inKernel?: boolean;
  /** The open files that a write passes. */
  readonly rights?: Rights;
  /** A read calls this with the open files that it meets. Without it, they are closed. */
  readonly takeFiles?: (files: readonly OpenFile[]) => void;
  /** A read of a datagram calls this with the name of its sender. */
  readonly takeName?: (name: number) => void;
}

interface TransferArguments {
  readonly size: number;
  readonly flags?: number;
  readonly offset?: number;
  readonly path?: string;
  readonly text?: string;
}

export function transferFor(
  file: OpenFile,
  args: TransferArguments,
  untilNs?: number,
  caller?: Caller,
): SocketTransfer {
  const { size, flags = 0, offset } = args;
  const waitAll = (flags & MSG_WAITALL) !== 0;
  const nonBlocking = !waitAll && ((file.flags & O_NONBLOCK) !== 0 || (flags & MSG_DONTWAIT) !== 0);
  return { size, nonBlocking, waitAll, offset, untilNs, flags, caller, text: args.text ?? args.path };
}
