/** The shape of one file system, as a mount asks for it. */
export interface Volume {
  /** Without this, it has the run's default size. */
  readonly bytes?: number;
  readonly blockBytes?: number;
  /** Its files are never read from the disk or written to it, as in 4.4BSD's MFS and Linux's tmpfs. */
  readonly inMemory?: boolean;
  /** It is newly made, so no name in it is taken to exist from before boot. */
  readonly isEmpty?: boolean;
}
