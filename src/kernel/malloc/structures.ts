// The kernel's own data structures, as clients of malloc.

import type { Machine } from '../../machine/machine.ts';
import { TooLittleMemory } from '../common/panic.ts';
import type { Blocking } from '../common/sleep.ts';
import { M_NOWAIT, M_WAITOK } from './flags.ts';
import type { Malloc } from './malloc.ts';
import type { MallocType } from './statistics.ts';

export type Tables = 'static' | 'dynamic';

/**
 * The malloc type and the size of each structure. The sizes are assumed, and near 4.4BSD's. One that is given in words
 * grows with the machine's word. A structure marked `table` comes from malloc only when the tables are dynamic.
 */
const STRUCTURES = {
  proc: { type: 'proc', words: 60, table: true },
  /** The signal actions, limits and statistics of a process. */
  subproc: { type: 'subproc', words: 96, table: true },
  filedesc: { type: 'filedesc', words: 32, table: true },
  file: { type: 'file', words: 12, table: true },
  pgrp: { type: 'pgrp', words: 5, table: true },
  session: { type: 'session', words: 7, table: true },
  mount: { type: 'mount', words: 70, table: true },
  vnode: { type: 'vnode', words: 60, table: true },
  vmentry: { type: 'VM mapent', words: 12, table: true },
  vmobject: { type: 'VM object', words: 20, table: true },
  /** The resource usage that a process leaves for its parent. */
  zombie: { type: 'zombie', words: 18 },
  /** Credentials with a list of groups. */
  cred: { type: 'cred', bytes: 76 },
  signalfd: { type: 'signalfd', words: 2 },
  pidfd: { type: 'pidfd', words: 4 },
  namei: { type: 'namei', bytes: 1024 },
  socket: { type: 'socket', words: 30 },
  pcb: { type: 'pcb', words: 20 },
  eventqueue: { type: 'kqueue', words: 24 },
  /** One registration in an event queue. */
  knote: { type: 'knote', words: 16 },
  eventfd: { type: 'eventfd', words: 8 },
  timerfd: { type: 'timerfd', words: 26 },
  /** A pseudo-terminal, and its three queues. Those of a terminal line are static. */
  tty: { type: 'ttys', words: 56 },
  clists: { type: 'ttys', bytes: 3 * 1024 },
  mbuf: { type: 'mbuf', bytes: 128 },
  routetbl: { type: 'routetbl', words: 22 },
  /** A thread that sleeps on a futex, and a locked range of a file. */
  futex: { type: 'futex', words: 8 },
  lockf: { type: 'lockf', words: 12 },
  dquot: { type: 'UFS quota', words: 16 },
  /** An NFS request that waits for its reply. */
  nfsreq: { type: 'NFS req', words: 16 },
  nfsnode: { type: 'NFS node', words: 48 },
  nfsmount: { type: 'NFS mount', words: 64 },
  swapdev: { type: 'VM swap', words: 12 },
  fragtbl: { type: 'fragtbl', words: 17 },
  // The caller gives the size of these at each request.
  umapfs: { type: 'umapfs', bytes: 0 },
  unionfs: { type: 'unionfs', bytes: 0 },
  fdesc: { type: 'fdesc', bytes: 0 },
  procfs: { type: 'procfs', bytes: 0 },
  kernfs: { type: 'kernfs', bytes: 0 },
  portal: { type: 'portal', bytes: 0 },
  /** On an NFS server: a daemon, an entry in the cache of recent requests, and the leases on one file. */
  nfsd: { type: 'NFS daemon', words: 64 },
  nfsrvcache: { type: 'NFS daemon', words: 12 },
  nqlease: { type: 'NQNFS Lease', words: 16 },
  // The caller gives the size of these four at each request.
  superblk: { type: 'superblk', bytes: 0 },
  devbuf: { type: 'devbuf', bytes: 0 },
  iov: { type: 'iov', bytes: 0 },
  extent: { type: 'extent', bytes: 0 },
  ioctlops: { type: 'ioctlops', bytes: 0 },
  temp: { type: 'temp', bytes: 0 },
} satisfies Record<string, { type: string; words?: number; bytes?: number; table?: true }>;

type StructureName = keyof typeof STRUCTURES;
export const KERNEL_TYPES: readonly string[] = Object.values(STRUCTURES).map(({ type }) => type);

/** The address that is given out for a structure that does not come from malloc. */
const NOT_MALLOCED = -1;
/** 4.4BSD's highest process id. It limits the number of processes when the tables are dynamic. */
const PID_MAX = 30_000;
const NMOUNT = 20;

/** Allocates and frees one kind of structure. Without a malloc `type`, every request succeeds and costs nothing. */
export class Structure {
  constructor(
    private readonly malloc: Malloc,
    readonly type: MallocType | undefined,
    readonly size: number,
  ) {}

  /** Allocates with M_WAITOK, sleeping until there is memory. */
  *allocate(size = this.size): Blocking<number> {
    return this.type ? yield* this.malloc.allocateWaiting(size, this.type, M_WAITOK) : NOT_MALLOCED;
  }

  /** Like `allocate`, but returns zero where that would sleep. Hot paths try this first, as it makes no generator. */
  tryAllocate(): number {
    return this.type ? this.malloc.tryAllocate(this.size, this.type, M_WAITOK) : NOT_MALLOCED;
  }

  /** Allocates with M_NOWAIT, and returns zero if there is no memory. */
  allocateNoWait(size = this.size): number {
    return this.type ? this.malloc.allocate(size, this.type, M_NOWAIT) : NOT_MALLOCED;
  }

  free(address: number, size = this.size): void {
    if (this.type) this.malloc.free(address, this.type, size);
  }
}

export interface StructureConfig {
  readonly tables: Tables;
  readonly maxProcs?: number;
  /** If false, no structure comes from malloc, so that the allocator sees only the programs' own requests. */
  readonly fromMalloc: boolean;
}

export type Structures = Record<StructureName, Structure> & {
  readonly fromMalloc: boolean;
  readonly maxProcs: number;
  readonly maxFiles: number;
  /** The memory that static tables took at boot. */
  readonly staticBytes: number;
};

export const defaultMaxProcs = ({ maxUsers }: Machine['profile'], tables: StructureConfig['tables']): number =>
  tables === 'dynamic' ? PID_MAX : 20 + 8 * maxUsers;

/** Static tables are sized from the machine's maxusers, as in 4.4BSD's param.c, and take their frames at once. */
export function createStructures({ profile, frames }: Machine, malloc: Malloc, config: StructureConfig): Structures {
  const dynamic = config.tables === 'dynamic';
  const entries = Object.entries(STRUCTURES).map(([name, shape]) => {
    const malloced = config.fromMalloc && (dynamic || !('table' in shape));
    const size = 'bytes' in shape ? shape.bytes : shape.words * profile.wordBytes;
    return [name, new Structure(malloc, malloced ? malloc.type(shape.type) : undefined, size)];
  });
  const all: Record<StructureName, Structure> = Object.fromEntries(entries);

  const maxProcs = config.maxProcs ?? defaultMaxProcs(profile, config.tables);
  const maxFiles = dynamic ? Number.POSITIVE_INFINITY : Math.floor((16 * (maxProcs + 16 + profile.maxUsers)) / 10) + 32;
  let staticBytes = 0;
  if (!dynamic && config.fromMalloc) {
    const perProcess = all.proc.size + all.subproc.size + all.filedesc.size + all.pgrp.size + all.session.size;
    const pages = Math.ceil(
      (maxProcs * perProcess + maxFiles * all.file.size + NMOUNT * all.mount.size) / profile.pageSize,
    );
    staticBytes = pages * profile.pageSize;
    if (pages >= frames.free) throw new TooLittleMemory(staticBytes);
    for (let page = 0; page < pages; page++) frames.take();
  }
  return { ...all, fromMalloc: config.fromMalloc, maxProcs, maxFiles, staticBytes };
}
