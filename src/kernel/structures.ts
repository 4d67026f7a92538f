import { KernelPanic } from './common/panic.ts';
import type { Blocking } from './common/sleep.ts';
import type { Kernel } from './kernel.ts';
import { M_NOWAIT, M_WAITOK } from './malloc/flags.ts';
import type { MallocType } from './malloc/statistics.ts';

export type Tables = 'static' | 'dynamic';

/**
 * What the kernel allocates for itself. Sizes are assumed, near 4.4BSD's: some bytes, and some words that
 * grow with the machine. Those marked `table` come from malloc only when the tables are dynamic.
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
  namei: { type: 'namei', bytes: 1024 },
  socket: { type: 'socket', words: 30 },
  pcb: { type: 'pcb', words: 20 },
  mbuf: { type: 'mbuf', bytes: 128 },
  routetbl: { type: 'routetbl', words: 22 },
  fragtbl: { type: 'fragtbl', words: 17 },
  // The size of these depends on the case.
  superblk: { type: 'superblk', bytes: 0 },
  devbuf: { type: 'devbuf', bytes: 0 },
  ioctlops: { type: 'ioctlops', bytes: 0 },
  temp: { type: 'temp', bytes: 0 },
} satisfies Record<string, { type: string; words?: number; bytes?: number; table?: true }>;

export type StructureName = keyof typeof STRUCTURES;
export const KERNEL_TYPES: readonly string[] = Object.values(STRUCTURES).map(({ type }) => type);

/** Stands for the address of a structure that does not come from malloc. */
const NOT_MALLOCED = -1;
/** 4.4BSD's highest process id. It is the limit that dynamic tables keep, against runaway clients. */
const PID_MAX = 30_000;
const NMOUNT = 20;

/** One kind of the kernel's own structures, and where it comes from. */
export class Structure {
  constructor(
    private readonly kernel: Kernel,
    readonly type: MallocType | undefined,
    readonly size: number,
  ) {}

  /** With M_WAITOK. */
  *take(size = this.size): Blocking<number> {
    return this.type ? yield* this.kernel.malloc.allocateWaiting(size, this.type, M_WAITOK) : NOT_MALLOCED;
  }

  /** For the paths that are run most: as `take` if that would not sleep, and else zero. */
  tryTake(): number {
    return this.type ? this.kernel.malloc.tryAllocate(this.size, this.type, M_WAITOK) : NOT_MALLOCED;
  }

  /** With M_NOWAIT: zero if there is no memory. */
  takeNow(size = this.size): number {
    return this.type ? this.kernel.malloc.allocate(size, this.type, M_NOWAIT) : NOT_MALLOCED;
  }

  give(address: number, size = this.size): void {
    if (this.type) this.kernel.malloc.free(address, this.type, size);
  }
}

export interface StructureConfig {
  readonly tables: Tables;
  readonly maxProcs?: number;
  /** False where the workload brings its own allocations, which are then all that malloc sees. */
  readonly fromMalloc: boolean;
}

export type Structures = Record<StructureName, Structure> & {
  readonly fromMalloc: boolean;
  readonly maxProcs: number;
  readonly maxFiles: number;
  /** The memory that static tables took at boot. */
  readonly staticBytes: number;
};

/** Sets up the structures. Static tables are sized from the machine's users, as in 4.4BSD's param.c, and wired at once. */
export function bootStructures(kernel: Kernel, config: StructureConfig): Structures {
  const { profile, frames } = kernel.machine;
  const dynamic = config.tables === 'dynamic';
  const entries = Object.entries(STRUCTURES).map(([name, shape]) => {
    const malloced = config.fromMalloc && (dynamic || !('table' in shape));
    const size = 'bytes' in shape ? shape.bytes : shape.words * profile.wordBytes;
    return [name, new Structure(kernel, malloced ? kernel.malloc.type(shape.type) : undefined, size)];
  });
  const all: Record<StructureName, Structure> = Object.fromEntries(entries);

  const maxProcs = config.maxProcs ?? (dynamic ? PID_MAX : 20 + 8 * profile.maxUsers);
  const maxFiles = dynamic ? Number.POSITIVE_INFINITY : Math.floor((16 * (maxProcs + 16 + profile.maxUsers)) / 10) + 32;
  let staticBytes = 0;
  if (!dynamic && config.fromMalloc) {
    const perProcess = all.proc.size + all.subproc.size + all.filedesc.size + all.pgrp.size + all.session.size;
    const pages = Math.ceil(
      (maxProcs * perProcess + maxFiles * all.file.size + NMOUNT * all.mount.size) / profile.pageSize,
    );
    if (pages > frames.free)
      throw new KernelPanic(`the static tables need ${pages} pages, and the machine has ${frames.free}`);
    for (let page = 0; page < pages; page++) frames.take();
    staticBytes = pages * profile.pageSize;
  }
  return { ...all, fromMalloc: config.fromMalloc, maxProcs, maxFiles, staticBytes };
}
