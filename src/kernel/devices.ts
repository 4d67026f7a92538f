import { arg, optional, required } from './common/arguments.ts';
import type { Errno } from './common/errno.ts';
import type { Blocking } from './common/sleep.ts';
import { defineSyscall } from './common/syscall.ts';
import type { Kernel } from './kernel.ts';
import type { Thread } from './proc/thread.ts';

/** An ioctl's argument goes on the kernel's stack up to the first size, and cannot be larger than the second. */
const STK_PARAMS = 128;
const IOCPARM_MAX = 8192;

/** The buffers that drivers keep for as long as the machine runs. */
export class Devices {
  private readonly buffers: { readonly address: number; readonly bytes: number }[] = [];

  constructor(private readonly kernel: Kernel) {}

  attach(bytes: number): number | Errno {
    if (bytes === 0) return 'EINVAL';
    const address = this.kernel.structures.devbuf.takeNow(bytes);
    if (address !== 0) this.buffers.push({ address, bytes });
    return address === 0 ? 'ENOMEM' : 0;
  }

  shutDown(): void {
    for (const { address, bytes } of this.buffers.splice(0)) this.kernel.structures.devbuf.give(address, bytes);
  }
}

export const deviceCalls = {
  /** Autoconfiguration finds the device that `what` names, and its driver takes a buffer of `size` bytes. */
  attach: defineSyscall({
    args: { size: required(arg.unsigned), what: optional(arg.text, '') },
    run: ({ kernel, privileged }: Thread, { size }) => (privileged ? kernel.devices.attach(size) : 'EPERM'),
  }),

  /** A request that changes nothing that is modelled, with an argument of `size` bytes. */
  ioctl: defineSyscall({
    args: { fd: required(arg.descriptor), size: optional(arg.unsigned, 0) },
    *run({ kernel, process }: Thread, { fd, size }): Blocking<number | Errno> {
      const { ioctlops } = kernel.structures;
      if (!process.files.get(fd)) return 'EBADF';
      if (size > IOCPARM_MAX) return 'ENOTTY';
      if (size > STK_PARAMS) ioctlops.give(yield* ioctlops.take(size), size);
      kernel.copy(size);
      return 0;
    },
  }),
};
