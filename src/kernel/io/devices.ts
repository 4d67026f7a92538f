import type { Cpu } from '../common/sleep.ts';
import { arg, type Errno, optional, syscallDefiner } from '../common/syscall.ts';
import type { DescriptorTable } from '../descriptor/table.ts';
import type { Structure, Structures } from '../malloc/structures.ts';

/** An ioctl's argument fits on the kernel's stack up to this size. A larger one needs a buffer from malloc. */
const STK_PARAMS = 128;
/** The largest argument that an ioctl can have. */
const IOCPARM_MAX = 8192;

/** The buffers that device drivers keep for as long as the machine runs. */
export class DriverBuffers {
  private readonly buffers: { readonly address: number; readonly bytes: number }[] = [];

  constructor(private readonly devbuf: Structure) {}

  allocate(bytes: number): 0 | Errno {
    if (bytes === 0) return 'EINVAL';
    const address = this.devbuf.allocateNoWait(bytes);
    if (address === 0) return 'ENOMEM';
    this.buffers.push({ address, bytes });
    return 0;
  }

  freeAll(): void {
    for (const { address, bytes } of this.buffers.splice(0)) this.devbuf.free(address, bytes);
  }
}

export interface DeviceContext {
  readonly host: { readonly cpu: Cpu; readonly structures: Structures; readonly driverBuffers: DriverBuffers };
  readonly process: { readonly files: DescriptorTable };
  readonly privileged: boolean;
}

const deviceCall = syscallDefiner<DeviceContext>();

export const deviceCalls = {
  /** Autoconfiguration finds the device that `what` names, and its driver allocates a buffer of `size` bytes. */
  attach: deviceCall({ size: arg.unsigned, what: optional(arg.text, '') }, ({ host, privileged }, { size }) =>
    privileged ? host.driverBuffers.allocate(size) : 'EPERM',
  ),

  /** Only copies in an argument of `size` bytes. The request itself has no effect on the emulated devices. */
  ioctl: deviceCall(
    { fd: arg.descriptor, size: optional(arg.unsigned, 0) },
    function* ({ host, process }, { fd, size }) {
      const { ioctlops } = host.structures;
      if (!process.files.get(fd)) return 'EBADF';
      if (size > IOCPARM_MAX) return 'ENOTTY';
      if (size > STK_PARAMS) ioctlops.free(yield* ioctlops.allocate(size), size);
      host.cpu.copy(size);
      return 0;
    },
  ),
};
