// What the file systems that keep no files have in common. Each makes its vnodes up from the state of the kernel.

import type { HostIdentity } from '../common/host-identity.ts';
import { KernelPanic } from '../common/panic.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import { type FileObject, O_RDONLY, O_WRONLY, type OpenFile } from '../descriptor/file.ts';
import { type ListedName, listPart } from '../fs/listing.ts';
import type { MountArguments } from '../fs/mount-kind.ts';
import {
  type AttributeChanges,
  type Attributes,
  type Component,
  type FileCaller,
  type FileIo,
  type NameUse,
  NO_SPACE,
  type VnodeOperations,
} from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { vaccess } from '../fs/vaccess.ts';
import { Access, Mount, Vnode, type VnodeKind } from '../fs/vnode.ts';
import type { SocketContext } from '../ipc/socket.ts';
import type { TraceContext } from '../lifecycle/ptrace.ts';
import type { Structure } from '../malloc/structures.ts';
import type { Thread } from '../proc/process.ts';
import type { TimeOfDay } from '../time/time-of-day.ts';

export type PseudoContext = SocketContext &
  TraceContext & {
    readonly host: { readonly currentThread: Thread; readonly identity: HostIdentity; readonly timeOfDay: TimeOfDay };
  };
type PseudoHost = PseudoContext['host'];

export const ROOT_NUMBER = 2;
const DEV_BSIZE = 512;
/** These sizes are assumed. The nodes of 4.4BSD's four file systems have from one word to seven. */
const NODE_WORDS = 6;
const MOUNT_WORDS = 2;

export class PseudoMount extends Mount {
  override readonly hasPages = false;
  readonly root: PseudoVnode;
  private readonly bytes = MOUNT_WORDS * this.host.machine.profile.wordBytes;
  private readonly address = this.host.structures.mount.allocateNoWait();
  private readonly ownAddress = this.memory.allocateNoWait(this.bytes);

  constructor(
    readonly host: PseudoHost,
    readonly memory: Structure,
    makeRoot: (mount: PseudoMount) => PseudoVnode,
  ) {
    super(PSEUDO_OPERATIONS);
    this.root = makeRoot(this);
  }

  override unmount(): void {
    this.memory.free(this.ownAddress, this.bytes);
    this.host.structures.mount.free(this.address);
  }
}

/** A file system extends this for each sort of file that it has, with the methods that such a file answers. */
export class PseudoVnode extends Vnode {
  declare readonly mount: PseudoMount;
  parent: PseudoVnode = this;
  name = '';
  /** The files of a directory that are in core. */
  readonly children = new Map<string, PseudoVnode>();
  /** The address and the size of its node, while it is in core. */
  nodeAddress = 0;
  nodeBytes = NODE_WORDS * this.mount.host.machine.profile.wordBytes;

  constructor(
    mount: PseudoMount,
    kind: VnodeKind,
    readonly mode: number,
    readonly number: number,
  ) {
    super(mount, kind);
  }

  /** Finds a name other than `.` and `..`. */
  find?(name: string, use: NameUse, caller: FileCaller): Outcome<Vnode | undefined | Errno>;
  list?(): ListedName[];
  /** What a file of text, or a symbolic link, holds just now. */
  text?(): string | undefined;
  write?(io: FileIo): Outcome<number | Errno>;
  open?(file: OpenFile, caller: FileCaller): Outcome<FileObject | OpenFile | undefined | Errno>;

  lookUp({ text, isDot }: Component, use: NameUse, caller: FileCaller): Outcome<Vnode | undefined | Errno> {
    if (isDot) return text === '.' ? this : this.parent;
    return this.find?.(text, use, caller);
  }

  getattr(_caller: FileCaller): Outcome<Attributes | Errno> {
    return this.attributes;
  }

  access(rights: number, caller: FileCaller): Outcome<0 | Errno> {
    // Not even the superuser may write a file that has no bit for it.
    return rights & Access.Write && !(this.mode & 0o222) ? 'EPERM' : vaccess(this.attributes, rights, caller);
  }

  /** A new size is ignored, so that a shell can open such a file with O_TRUNC. */
  setattr({ size }: AttributeChanges, _caller: FileCaller): Outcome<0 | Errno> {
    return size === undefined ? 'EPERM' : 0;
  }

  read({ size, position }: FileIo): Outcome<number | Errno> {
    if (!this.text) return 'EOPNOTSUPP';
    const text = this.text();
    if (text === undefined) return 'ESRCH';
    const bytes = Math.max(0, Math.min(size, text.length - position.offset));
    position.offset += bytes;
    return this.mount.host.cpu.copy(bytes);
  }

  get attributes(): Attributes {
    const { kind, mode, number } = this;
    const { nowUs } = this.mount.host.timeOfDay;
    const [size, links] = kind === 'directory' ? [DEV_BSIZE, 2] : [this.text?.()?.length ?? 0, 1];
    return {
      kind,
      size,
      links,
      mode,
      uid: 0,
      gid: 0,
      number,
      flags: 0,
      accessedUs: nowUs,
      modifiedUs: nowUs,
      changedUs: nowUs,
    };
  }

  /** Returns the vnode for a name in this directory, and makes it if it is not in core. */
  protected child(name: string, make: () => PseudoVnode): PseudoVnode {
    const child = this.children.get(name) ?? Object.assign(make(), { parent: this, name });
    this.mount.host.fs.touch(child);
    return child;
  }
}

export const hasNoArguments = ({ newPath, size, values, options }: MountArguments): boolean =>
  !newPath && size === 0 && values.length === 0 && !options;

/** An open that shares another open file may ask for no more than that one allows. */
export function allowsAccessOf(shared: OpenFile, { flags }: OpenFile): boolean {
  const { pipeEnd } = shared.object as { pipeEnd?: string };
  const only = pipeEnd ? (pipeEnd === 'read' ? O_RDONLY : O_WRONLY) : shared.flags & (O_RDONLY | O_WRONLY);
  return (flags & only) === only;
}

const refuseChange = (): Blocking<Errno> => awaited<Errno>('EROFS');

function hasNoPages(): never {
  throw new KernelPanic('a file that has no pages was mapped');
}

function lookup(
  directory: PseudoVnode,
  name: Component,
  use: NameUse,
  caller: FileCaller,
): Outcome<Vnode | undefined | Errno> {
  const { clock, profile } = directory.mount.host.machine;
  if (!caller.assumed) clock.spend(profile.prices.lookupNs);
  return directory.lookUp(name, use, caller);
}

const PSEUDO_OPERATIONS: VnodeOperations<PseudoVnode, Vnode> = {
  // Only the `file` of a process leads to a vnode of another kind, and the caller treats that as a mount point.
  lookup: lookup as VnodeOperations<PseudoVnode>['lookup'],
  create: refuseChange,
  link: refuseChange,
  remove: refuseChange,
  rename: refuseChange,
  locate: ({ parent, name }) => (name ? { directory: parent, name } : 'ENOENT'),
  readlink: (vnode) => ({ target: vnode.text?.() ?? '' }),
  readdir(directory, offset, bytes) {
    const dots = [directory, directory.parent].map(({ number, kind }, index) => ({
      name: index ? '..' : '.',
      number,
      kind,
    }));
    return listPart([...dots, ...(directory.list?.() ?? [])], offset, bytes);
  },
  statfs: () => NO_SPACE,

  access: (vnode, rights, caller) => vnode.access(rights, caller),
  getattr: (vnode, caller) => vnode.getattr(caller),
  setattr: (vnode, changes, caller) => awaited(vnode.setattr(changes, caller)),
  open: (vnode, file, caller) => vnode.open?.(file, caller),
  read: (vnode, io) => awaited(vnode.read(io)),
  write: (vnode, io) => awaited(vnode.write?.(io) ?? 'EOPNOTSUPP'),
  fsync: () => awaited<0>(0),
  knownSize: ({ attributes }) => attributes.size,
  createVmObject: hasNoPages,
  hasHole: hasNoPages,
  fillHoles: hasNoPages,
  releaseVmObject: hasNoPages,

  loaded(vnode) {
    vnode.nodeAddress = vnode.mount.memory.allocateNoWait(vnode.nodeBytes);
    if (vnode.name) vnode.parent.children.set(vnode.name, vnode);
  },
  reclaim(vnode) {
    vnode.mount.memory.free(vnode.nodeAddress, vnode.nodeBytes);
    if (vnode.parent.children.get(vnode.name) === vnode) vnode.parent.children.delete(vnode.name);
  },
};

/** A number as it is written in a name, with no sign and no leading zero. */
export const numberIn = (name: string): number | undefined =>
  /^(?:0|[1-9]\d{0,9})$/.test(name) ? Number(name) : undefined;

const US_PER_SECOND = 1_000_000;
export const secondsAndMicroseconds = (us: number): number[] => [
  Math.floor(us / US_PER_SECOND),
  Math.floor(us % US_PER_SECOND),
];
