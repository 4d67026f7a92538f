import type { Kernel } from '../kernel.ts';
import type { Placement, Volume } from './placement.ts';

const FRAGMENTS_PER_BLOCK = 8;
const SUPERBLOCK_BYTES = 2048;

/** A mounted file system. */
export class Mount {
  readonly blockBytes: number;
  /** The last block of a small file is read and written in these. */
  readonly fragmentBytes: number;
  private readonly memory: { readonly mount: number; readonly superblock: number; readonly summary: number };

  /** It keeps a copy of the superblock, and one fragment with the summary of the cylinder groups. */
  constructor(
    private readonly kernel: Kernel,
    volume: Volume,
    readonly placement: Placement,
  ) {
    const { mount, superblk } = kernel.structures;
    this.blockBytes = volume.blockBytes;
    this.fragmentBytes = volume.blockBytes / FRAGMENTS_PER_BLOCK;
    this.memory = {
      mount: mount.takeNow(),
      superblock: superblk.takeNow(SUPERBLOCK_BYTES),
      summary: superblk.takeNow(this.fragmentBytes),
    };
  }

  release(): void {
    const { mount, superblk } = this.kernel.structures;
    superblk.give(this.memory.summary, this.fragmentBytes);
    superblk.give(this.memory.superblock, SUPERBLOCK_BYTES);
    mount.give(this.memory.mount);
  }
}
