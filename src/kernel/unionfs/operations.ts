// The operations of a union. One on a file's data or attributes goes to the top layer that has the file, after copying
// the file up if the operation changes it.

import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { type FileObject, O_RDONLY, type OpenFile } from '../descriptor/file.ts';
import { APPEND, IMMUTABLE } from '../fs/flags.ts';
import type { AttributeChanges, Attributes, FileCaller, FileIo, VnodeOperations } from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { isOwner, vaccess } from '../fs/vaccess.ts';
import { Access, type Vnode } from '../fs/vnode.ts';
import { copyUp } from './copy-up.ts';
import { lookup, readdir } from './lookup.ts';
import { attributesOf, create, link, remove, removeWhiteout, rename } from './names.ts';
import { mounterFor, type UnionVnode } from './union-vnode.ts';

/** A union_node has its hash links, five vnodes, its name, a cache of directories, two sizes and some counts. */
const UNION_NODE_WORDS = 16;
const nodeBytes = ({ mount }: UnionVnode): number => UNION_NODE_WORDS * mount.fs.host.machine.profile.wordBytes;

/** A lower file may be written if its mode allows that, even on a read-only mount, since the write goes to a copy. */
function* access(vnode: UnionVnode, rights: number, caller: FileCaller): Blocking<0 | Errno> {
  const { top } = vnode;
  if (rights & Access.Write && vnode.refusesWrites && !caller.assumed) return 'EROFS';
  if (vnode.upper || !(rights & Access.Write)) return yield* awaited(top.operations.access(top, rights, caller));
  const found = yield* attributesOf(vnode, caller);
  return typeof found === 'string' ? found : vaccess(found, rights, caller);
}

/** As in 4.4BSD, a directory has the links of all its layers, so that no walk of the tree stops short by that count. */
function* getattr(vnode: UnionVnode, caller: FileCaller): Blocking<Attributes | Errno> {
  const found = yield* attributesOf(vnode, caller);
  if (typeof found === 'string') return found;
  let { links } = found;
  for (const layer of vnode.layers.slice(1)) {
    const lower = yield* awaited(layer.operations.getattr(layer, mounterFor(vnode, caller)));
    if (typeof lower === 'string') return lower;
    links += lower.links;
  }
  return { ...found, links: vnode.isRemoved ? 0 : links };
}

/** Refuses a change before the file is copied for it. The upper layer then makes the full check. */
function checkChange(file: Attributes, changes: AttributeChanges, caller: FileCaller): 0 | Errno {
  if (changes.flags === undefined && file.flags & (IMMUTABLE | APPEND)) return 'EPERM';
  if ((changes.size ?? changes.interpreter) !== undefined || isOwner(file, caller)) return 0;
  return changes.timesAreNow ? vaccess(file, Access.Write, caller) : 'EPERM';
}

function* setattr(vnode: UnionVnode, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno> {
  const found = vnode.upper ? undefined : yield* attributesOf(vnode, caller);
  const refusal = typeof found === 'object' ? checkChange(found, changes, caller) : found;
  const upper = refusal || (yield* copyUp(vnode, caller, changes.size));
  return typeof upper === 'string' ? upper : yield* upper.operations.setattr(upper, changes, caller);
}

function* open(
  vnode: UnionVnode,
  file: OpenFile,
  caller: FileCaller,
): Blocking<FileObject | OpenFile | undefined | Errno> {
  const top = vnode.kind === 'file' && !(file.flags & O_RDONLY) ? yield* copyUp(vnode, caller) : vnode.top;
  return typeof top === 'string' ? top : yield* awaited(top.operations.open?.(top, file, caller));
}

/** The kernel's own writes, such as those of a core image, come with no open. */
function* write(vnode: UnionVnode, io: FileIo): Blocking<number | Errno> {
  const upper = vnode.upper ?? (yield* copyUp(vnode, io.caller));
  return typeof upper === 'string' ? upper : yield* upper.operations.write(upper, io);
}

export const UNION_OPERATIONS: VnodeOperations<UnionVnode, Vnode> = {
  lookup,
  create,
  link,
  remove,
  rename,
  removeWhiteout,
  locate: (vnode) =>
    vnode.isRemoved || vnode.parent === vnode ? 'ENOENT' : { directory: vnode.parent, name: vnode.name },
  readlink: ({ top }, caller) => top.operations.readlink(top, caller),
  readdir,
  statfs({ mount }, caller) {
    const { top } = mount.root as UnionVnode;
    return top.operations.statfs(top, caller);
  },

  access,
  getattr,
  setattr,
  open,
  read: ({ top }, io) => top.operations.read(top, io),
  write,
  fsync: ({ top }, caller) => top.operations.fsync(top, caller),
  drain: ({ top }, caller) => top.operations.drain?.(top, caller),
  close: ({ top }) => top.operations.close?.(top),
  knownSize: ({ top }) => top.operations.knownSize(top),
  createVmObject: ({ top }) => top.operations.createVmObject(top),
  hasHole: ({ top }, offset, bytes) => top.operations.hasHole(top, offset, bytes),
  fillHoles: ({ top }, offset, bytes, privileged) => top.operations.fillHoles(top, offset, bytes, privileged),
  releaseVmObject: ({ top }, object) => top.operations.releaseVmObject(top, object),
  lower: ({ top }) => top,
  keepsLocks: true,

  loaded(vnode) {
    vnode.nodeAddress = vnode.mount.fs.host.structures.unionfs.allocateNoWait(nodeBytes(vnode));
  },
  reclaim: (vnode) => vnode.mount.fs.host.structures.unionfs.free(vnode.nodeAddress, nodeBytes(vnode)),
  active({ mount, layers }) {
    for (const layer of layers) mount.fs.hold(layer);
  },
  inactive({ mount, layers }) {
    for (const layer of layers) mount.fs.release(layer);
  },

  isKindOpen: ({ top }) => top.operations.isKindOpen?.(top) ?? false,
  useAsDirectory(vnode) {
    if (vnode.top.useAsDirectory()) vnode.kind = 'directory';
  },
  useAsFile: ({ top }, size) => top.useAsFile(size),
};
