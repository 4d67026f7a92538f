import type { Mount } from './vnode.ts';

/** A disk that the workload has given a name, so that its files outlast an unmounting. */
export interface NamedDisk {
  /** Its latest mount. */
  mount?: Mount;
}

/** The shape of one file system, as a mount asks for it. */
export interface Volume {
  /** Without this, it has the run's default size. */
  readonly bytes?: number;
  readonly blockBytes?: number;
  /** Its files are never read from the disk or written to it, as in 4.4BSD's MFS and Linux's tmpfs. */
  readonly inMemory?: boolean;
  /** It is newly made, so no name in it is taken to exist from before boot. */
  readonly isEmpty?: boolean;
  /** If this already holds a file system, the rest is ignored. */
  readonly disk?: NamedDisk;
}
