// Where each file system lies on the disk: one after another behind the swap area, each from the start of a cylinder.

import { InputError } from '../../base/input-error.ts';
import { DEFAULT_AGEING_ROUNDS, MAX_AGED_BYTES, MIN_VOLUME_BYTES } from '../../base/limits.ts';
import { formatBytes, GIB, KIB, MIB } from '../../base/units.ts';
import type { DiskSpec } from '../../machine/disk.ts';
import { Random } from '../../machine/random.ts';
import { ageStore } from './ageing.ts';
import type { Inode } from './inode.ts';
import type { Store } from './store.ts';

/** A file system of this size never fills up. */
export const HUGE_VOLUME_BYTES = 256 * GIB;
/** One of this size is quick to age. */
export const AGED_VOLUME_BYTES = 256 * MIB;
/** Files that need no more than this share of a partition leave room for inodes, a reserve or a log's cleaner. */
const SAFE_SHARE = 0.5;
/** A disk that does not turn has no cylinders, so its partitions start at a multiple of the largest block. */
const FLASH_ALIGNMENT_BYTES = 64 * KIB;

/** What a run's workloads will ask of the disk. */
export interface DiskDemand {
  /** The sizes of the file systems that they mount with one, and the number of the others. */
  readonly sizedVolumes: readonly number[];
  readonly unsizedVolumes: number;
  /** No workload's files take more than this. */
  readonly fileBytes: number;
}

export interface DiskPlan {
  /** The size of a file system that is mounted without one. */
  readonly volumeBytes?: number;
  /** The share of each file system that ageing fills before its first use. */
  readonly fill?: number;
  /** The length of that history. */
  readonly ageingRounds?: number;
  /** This reads the workloads, so it is called only if needed. It may stop once their files need `limitBytes`. */
  readonly findDemand?: (limitBytes: number) => DiskDemand;
}

export interface PartitionEntry {
  readonly start: number;
  readonly bytes: number;
  /** Whether the workload gave it its size. */
  readonly isSized: boolean;
  store?: Store;
}

export class PartitionTable {
  readonly entries: PartitionEntry[] = [];
  /** A disk that does not turn has no end. On one that does, an address beyond this wraps round to the first cylinder. */
  readonly driveBytes: number;
  private readonly alignmentBytes: number;
  private unsizedBytes = this.plan.volumeBytes;
  private agedBytes = 0;

  constructor(
    { rotationNs, cylinders, cylinderBytes }: DiskSpec,
    readonly swapBytes: number,
    private readonly plan: DiskPlan,
  ) {
    this.driveBytes = rotationNs === 0 ? Number.POSITIVE_INFINITY : cylinders * cylinderBytes;
    this.alignmentBytes = rotationNs === 0 ? FLASH_ALIGNMENT_BYTES : cylinderBytes;
  }

  add(bytes: number | undefined): PartitionEntry {
    const last = this.entries.at(-1);
    const start = this.aligned(last ? last.start + last.bytes : this.swapBytes);
    if (bytes === undefined) this.unsizedBytes ??= this.chooseSize();
    const entry = { start, bytes: bytes ?? (this.unsizedBytes as number), isSized: bytes !== undefined };
    this.entries.push(entry);
    return entry;
  }

  /** Records the store of the partition that was added last. */
  setStore(store: Store): void {
    this.entries[this.entries.length - 1].store = store;
  }

  bytesOf(store: Store): number {
    return this.entries.find((each) => each.store === store)?.bytes ?? 0;
  }

  /** Ages a new store as the plan asks. A store in memory always starts empty. */
  age(store: Store, root: Inode, seed: number): void {
    const { fill, ageingRounds: rounds = DEFAULT_AGEING_ROUNDS } = this.plan;
    const entry = fill && !store.inMemory && this.entries.find((each) => each.store === store);
    if (!entry) return;
    this.agedBytes += entry.bytes;
    if (this.agedBytes > MAX_AGED_BYTES) {
      const [most, asked] = [MAX_AGED_BYTES, this.agedBytes].map(formatBytes);
      throw new InputError(`--disk-fill ages at most ${most} of file systems, not ${asked}; see --disk-size`);
    }
    ageStore(store, root, entry.bytes, { share: fill, rounds }, new Random(seed));
  }

  /** The file systems without a size share what is left of the drive, if they are aged or their files surely fit. */
  private chooseSize(): number {
    const { driveBytes, alignmentBytes } = this;
    const { fill, findDemand } = this.plan;
    const otherwise = fill ? AGED_VOLUME_BYTES : HUGE_VOLUME_BYTES;
    if (!findDemand || !Number.isFinite(driveBytes)) return otherwise;
    const { sizedVolumes, unsizedVolumes, fileBytes } = findDemand(driveBytes);
    const left = sizedVolumes.reduce(
      (rest, bytes) => rest - this.aligned(bytes),
      driveBytes - this.aligned(this.swapBytes),
    );
    const share = Math.floor(left / Math.max(1, unsizedVolumes) / alignmentBytes) * alignmentBytes;
    return share >= MIN_VOLUME_BYTES && (fill || fileBytes <= SAFE_SHARE * share) ? share : otherwise;
  }

  private aligned(bytes: number): number {
    return Math.ceil(bytes / this.alignmentBytes) * this.alignmentBytes;
  }
}
