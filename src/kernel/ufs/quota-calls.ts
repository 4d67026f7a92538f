// The commands of quotactl, as a call each. The path names any file of the file system that they act on.

import { SECOND } from '../../base/units.ts';
import { isGroupMember } from '../common/credentials.ts';
import type { Blocking } from '../common/sleep.ts';
import { type ArgumentValues, arg, type Errno, optional } from '../common/syscall.ts';
import type { AllowanceState } from '../filestore/quota/allowance.ts';
import { QUOTA_TYPES, type QuotaType } from '../filestore/quota/mount-quotas.ts';
import { type QuotaFile, RESOURCES } from '../filestore/quota/quota-file.ts';
import type { Store } from '../filestore/store.ts';
import { existingVnode, type FsContext, fsCall, namei } from '../fs/namei.ts';
import { O_CREAT, vnOpen } from '../fs/open.ts';
import { UfsVnode } from './ufs-vnode.ts';

const QUOTA_ARGS = { path: optional(arg.text, '/'), what: optional(arg.oneOf(QUOTA_TYPES), 'user') };
type QuotaArguments = ArgumentValues<typeof QUOTA_ARGS>;

const MAX_OWNER = 2 ** 32 - 1;
/** This value leaves a limit or a grace time as it is, and so does a missing one. */
const KEEP = -1;

type Usage = [used: number, soft: number, hard: number, state: AllowanceState];

const areValid = (values: readonly number[], most: number): boolean =>
  values.length <= most && values.every((value) => value >= KEEP);

function* findStore(context: FsContext, path: string): Blocking<Store | Errno> {
  const vnode = existingVnode(yield* namei(context, path));
  return typeof vnode === 'string' ? vnode : (vnode.base.mount.store ?? 'EOPNOTSUPP');
}

function* openQuotaFile(context: FsContext, store: Store, what: QuotaType, path: string): Blocking<QuotaFile | Errno> {
  const { fs } = context.host;
  const vnode = yield* vnOpen(context, { path, flags: O_CREAT, mode: 0o640, size: 0, to: -1 });
  if (typeof vnode === 'string') return vnode;
  const { base } = vnode;
  const release = (): void => fs.release(vnode);
  if (base instanceof UfsVnode && base.kind === 'file')
    return yield* fs.quotas.turnOn(store, what, { store: base.mount.store, inode: base.inode, vnode: base, release });
  release();
  return 'EACCES';
}

/** Returns the quota file of a file system. If its quotas are off, this turns them on, and keeps it busy meanwhile. */
function* turnOn(context: FsContext, { path, what }: QuotaArguments, filePath?: string): Blocking<QuotaFile | Errno> {
  const { fs } = context.host;
  const vnode = context.privileged ? existingVnode(yield* namei(context, path)) : 'EPERM';
  if (typeof vnode === 'string') return vnode;
  const { mount } = vnode.base;
  const { store } = mount;
  if (!store) return 'EOPNOTSUPP';
  const current = fs.quotas.fileOf(store, what);
  if (current && !filePath) return current;
  mount.holds++;
  const file = yield* openQuotaFile(context, store, what, filePath ?? `${path}/quota.${what}`);
  const wasUnmounted = !mount.isAttached;
  if (wasUnmounted) yield* fs.quotas.turnOff(store, what);
  fs.mountTable.release(mount);
  return wasUnmounted ? 'ENOENT' : file;
}

export const quotaCalls = {
  /** The new path is the quota file. By default that is quota.user or quota.group, in the directory at the path. */
  quotaon: fsCall({ ...QUOTA_ARGS, newPath: optional(arg.text) }, function* (context, args) {
    const file = yield* turnOn(context, args, args.newPath);
    return typeof file === 'string' ? file : 0;
  }),

  quotaoff: fsCall(QUOTA_ARGS, function* (context, { path, what }) {
    const store = context.privileged ? yield* findStore(context, path) : 'EPERM';
    if (typeof store === 'string') return store;
    yield* context.host.fs.quotas.turnOff(store, what);
    return 0;
  }),

  /** The values are the soft and the hard limit on bytes, and then those on inodes. Zero is no limit. */
  setquota: fsCall({ ...QUOTA_ARGS, owner: arg.unsigned, values: arg.integers }, function* (context, args) {
    const { owner, values } = args;
    const file = owner <= MAX_OWNER && areValid(values, 4) ? yield* turnOn(context, args) : 'EINVAL';
    if (typeof file === 'string') return file;
    for (const [index, resource] of RESOURCES.entries()) {
      const allowance = file.records.of(owner)[resource];
      const [soft = KEEP, hard = KEEP] = values.slice(2 * index);
      if (soft !== KEEP) allowance.soft = soft;
      if (hard !== KEEP) allowance.hard = hard;
    }
    file.noteChange(owner);
    yield* file.load(owner);
    return 0;
  }),

  /** The values are the grace times for bytes and for inodes, in seconds. Those that have already started are kept. */
  setgrace: fsCall({ ...QUOTA_ARGS, values: arg.integers }, function* (context, args) {
    const file = areValid(args.values, 2) ? yield* turnOn(context, args) : 'EINVAL';
    if (typeof file === 'string') return file;
    for (const [index, seconds] of args.values.entries())
      if (seconds !== KEEP) file.records.graceNs[RESOURCES[index]] = seconds * SECOND;
    // As in 4.4BSD, they are stored in the superuser's record.
    file.noteChange(0);
    return 0;
  }),

  /** Returns the usage, the limits and the state of bytes, and then of inodes. Only the superuser may ask about others. */
  getquota: fsCall({ ...QUOTA_ARGS, owner: arg.unsigned }, function* (context, { path, what, owner }): Blocking<
    [...Usage, ...Usage] | Errno
  > {
    const { host, process, privileged } = context;
    const ids = process.credentials[what === 'user' ? 'uid' : 'gid'];
    const isOwn = what === 'user' ? owner === ids.effective : isGroupMember(process.credentials, owner);
    const mayAsk = privileged || owner === ids.real || isOwn;
    const store = mayAsk ? yield* findStore(context, path) : 'EPERM';
    if (typeof store === 'string') return store;
    const file = host.fs.quotas.fileOf(store, what);
    if (!file || owner > MAX_OWNER) return 'EINVAL';
    yield* file.load(owner);
    const { blocks, inodes } = file.records.of(owner);
    const { nowNs } = host.machine.clock;
    const usage = (each: typeof blocks): Usage => [each.used, each.soft, each.hard, each.stateAt(nowNs)];
    return [...usage(blocks), ...usage(inodes)];
  }),
};
