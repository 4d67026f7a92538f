// The kernel file system, which is usually mounted on /kern. Each file is a line of text about the system.

import { MAXHOSTNAMELEN } from '../common/host-identity.ts';
import type { Errno } from '../common/syscall.ts';
import type { ListedName } from '../fs/listing.ts';
import type { MountKind } from '../fs/mount-kind.ts';
import type { FileIo } from '../fs/operations.ts';
import type { Vnode } from '../fs/vnode.ts';
import { HZ } from '../sched/scheduler.ts';
import {
  hasNoArguments,
  type PseudoContext,
  PseudoMount,
  PseudoVnode,
  ROOT_NUMBER,
  secondsAndMicroseconds,
} from './pseudo-vnode.ts';

/** A load average is a fixed-point number with this scale. */
const FSCALE = 2048;

const LINES: Readonly<Record<string, (host: PseudoContext['host']) => string | number>> = {
  boottime: ({ timeOfDay }) => secondsAndMicroseconds(timeOfDay.bootUs)[0],
  hostname: ({ identity }) => identity.name,
  hz: () => HZ,
  // The kernel keeps only the average over one minute.
  loadavg: ({ cpu, machine }) =>
    `${Math.floor((cpu.load.at(machine.clock.nowNs) + cpu.hogs.count) * FSCALE)} ${FSCALE}`,
  pagesize: ({ vm }) => vm.pageSize,
  physmem: ({ machine }) => machine.frames.total,
  time: ({ timeOfDay }) => secondsAndMicroseconds(timeOfDay.nowUs).join(' '),
  version: ({ machine }) => `4.4BSD (kreplay, ${machine.profile.name})`,
};
const NAMES: readonly ListedName[] = Object.keys(LINES).map((name, index) => ({
  name,
  number: ROOT_NUMBER + 1 + index,
  kind: 'file',
}));

class KernelFile extends PseudoVnode {
  override text(): string {
    return `${LINES[this.name](this.mount.host)}\n`;
  }
}

class HostNameFile extends KernelFile {
  /** One write gives the whole name. Bytes beyond the text are its newline, and a write with no text names it with `x`s. */
  override write({ size, position, text }: FileIo): number | Errno {
    const { identity, cpu } = this.mount.host;
    if (position.offset !== 0) return 'EINVAL';
    if (size >= MAXHOSTNAMELEN) return 'EIO';
    identity.name = (text || 'x'.repeat(size)).slice(0, size).replace(/\n$/, '');
    position.offset += size;
    return cpu.copy(size);
  }
}

class KernfsRoot extends PseudoVnode {
  constructor(mount: PseudoMount) {
    super(mount, 'directory', 0o555, ROOT_NUMBER);
  }

  override find(name: string): Vnode | undefined {
    const entry = NAMES.find((each) => each.name === name);
    const [Kind, mode] = name === 'hostname' ? [HostNameFile, 0o644] : [KernelFile, 0o444];
    return entry && this.child(name, () => new Kind(this.mount, 'file', mode, entry.number));
  }

  override list(): ListedName[] {
    return [...NAMES];
  }
}

export const kernfsKind: MountKind<PseudoContext> = ({ host }, args) =>
  hasNoArguments(args)
    ? () => new PseudoMount(host, host.structures.kernfs, (mount) => new KernfsRoot(mount))
    : 'EINVAL';
