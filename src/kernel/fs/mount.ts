import type { Structures } from '../malloc/structures.ts';
import type { Placement, Volume } from './placement.ts';

const FRAGMENTS_PER_BLOCK = 8;
const SUPERBLOCK_BYTES = 2048;

/**
 * A mounted file system. It keeps a copy of the superblock in memory, and one fragment that sums up the cylinder
 * groups.
 */
export class Mount {
  readonly blockBytes: number;
  /** The last block of a small file is read and written in fragments. */
  readonly fragmentBytes: number;
  private readonly addresses: { readonly mount: number; readonly superblock: number; readonly summary: number };

  constructor(
    private readonly structures: Structures,
    volume: Volume,
    readonly placement: Placement,
  ) {
    const { mount, superblk } = structures;
    this.blockBytes = volume.blockBytes;
    this.fragmentBytes = volume.blockBytes / FRAGMENTS_PER_BLOCK;
    this.addresses = {
      mount: mount.allocateNoWait(),
      superblock: superblk.allocateNoWait(SUPERBLOCK_BYTES),
      summary: superblk.allocateNoWait(this.fragmentBytes),
    };
  }

  free(): void {
    const { mount, superblk } = this.structures;
    superblk.free(this.addresses.summary, this.fragmentBytes);
    superblk.free(this.addresses.superblock, SUPERBLOCK_BYTES);
    mount.free(this.addresses.mount);
  }
}
