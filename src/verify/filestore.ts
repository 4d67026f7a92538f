// Checks that a layout gives each inode and each part of the disk to one owner, and uses again what is freed.

import { formatBytes } from '../base/units.ts';
import { InPlaceStore } from '../kernel/filestore/in-place-store.ts';
import type { BlockRequest, Layout, Partition } from '../kernel/filestore/layout.ts';
import { checkInMemory } from '../kernel/filestore/recovery/memory-check.ts';
import { REPAIR_KINDS } from '../kernel/filestore/recovery/repairs.ts';
import type { Filestore } from '../kernel/filestore/store.ts';
import type { Kernel } from '../kernel/kernel.ts';
import { fileServerOf } from '../kernel/nfs-site.ts';
import type { PolicyFactories } from '../replay/axes.ts';
import { describeValue } from '../replay/plugins/checked-hooks.ts';
import type { CallMonitor } from './monitor.ts';

/** Records what each fragment of a partition holds, in words. */
class FragmentOwners {
  private readonly owners = new Map<number, string>();

  constructor(
    private readonly partitionBytes: number,
    private readonly fragmentBytes: number,
    private readonly monitor: CallMonitor,
  ) {}

  /** `hook` returned the address. An owner may claim again what it has. */
  claim(hook: string, address: number, bytes: number, owner: string): void {
    const { monitor, fragmentBytes, partitionBytes } = this;
    const returned = `${hook} returned ${describeValue(address)}`;
    if (!(Number.isInteger(address) && address >= 0 && address + bytes <= partitionBytes))
      monitor.fail(
        'range',
        `${returned}, but ${formatBytes(bytes)} there are not within the ${partitionBytes} bytes of the partition`,
      );
    if (address % fragmentBytes !== 0)
      monitor.fail('alignment', `${returned}, which is no multiple of the fragment size, ${fragmentBytes}`);
    for (const at of this.fragmentsOf(address, bytes)) {
      const other = this.owners.get(at) ?? owner;
      if (other !== owner) monitor.fail('overlap', `${returned} for ${owner}, but address ${at} holds ${other}`);
      this.owners.set(at, owner);
    }
    monitor.recordDecision(address / fragmentBytes);
  }

  release(address: number, bytes: number): void {
    for (const at of this.fragmentsOf(address, bytes)) this.owners.delete(at);
  }

  isFree(address: number, bytes: number): boolean {
    return this.fragmentsOf(address, bytes).every((at) => !this.owners.has(at));
  }

  private fragmentsOf(address: number, bytes: number): number[] {
    return Array.from({ length: bytes / this.fragmentBytes }, (_, index) => address + index * this.fragmentBytes);
  }
}

const ownerOf = ({ inode, block }: BlockRequest, offset = 0): string => `block ${block + offset} of inode ${inode}`;

function checkedLayout(layout: Layout, { bytes: partitionBytes }: Partition, monitor: CallMonitor): Layout {
  const { blockBytes, fragmentBytes, directBlocks, clusterBlocks } = layout;
  const policy = monitor.wrap('filestore', layout);
  const { growBlock, reallocateBlocks, mapAddress } = policy;
  const space = new FragmentOwners(partitionBytes, fragmentBytes, monitor);
  const inodes = new Set<number>();
  const freedBlocks = new Set<number>();
  let peakInodes = 0;

  const inodeAddress = (inode: number): number => {
    const address = policy.inodeAddress(inode);
    space.claim('inodeAddress', address, blockBytes, 'inodes');
    return address;
  };
  /** A layout may keep a reserve from everyone but the superuser. */
  const checkRefusal = (hook: string, { privileged }: BlockRequest): undefined => {
    const free = privileged ? [...freedBlocks].find((address) => space.isFree(address, blockBytes)) : undefined;
    if (free !== undefined) monitor.fail('lost', `${hook} found no room, although the block at ${free} was freed`);
  };
  return {
    blockBytes,
    fragmentBytes,
    directBlocks,
    clusterBlocks,
    inodeCount: layout.inodeCount,
    inodeAddress,
    allocateInode(parent, isDirectory) {
      const inode = policy.allocateInode(parent, isDirectory);
      if (inode === undefined && inodes.size < peakInodes)
        monitor.fail(
          'lost',
          `allocateInode found none, although ${inodes.size} are in use and ${peakInodes} once were`,
        );
      if (inode === undefined) return undefined;
      if (inodes.has(inode)) monitor.fail('overlap', `allocateInode returned ${inode}, which is in use`);
      peakInodes = Math.max(peakInodes, inodes.add(inode).size);
      monitor.recordDecision(inode);
      inodeAddress(inode);
      return inode;
    },
    freeInode(inode, isDirectory) {
      inodes.delete(inode);
      policy.freeInode(inode, isDirectory);
    },
    allocateBlock(request) {
      const address = policy.allocateBlock(request);
      if (address === undefined) return checkRefusal('allocateBlock', request);
      space.claim('allocateBlock', address, request.bytes, ownerOf(request));
      return address;
    },
    freeBlock(address, bytes) {
      space.release(address, bytes);
      if (bytes === blockBytes) freedBlocks.add(address);
      policy.freeBlock(address, bytes);
    },
    growBlock:
      growBlock &&
      ((request, old, oldBytes) => {
        const address = growBlock(request, old, oldBytes);
        if (address === undefined) return checkRefusal('growBlock', request);
        space.release(old, oldBytes);
        space.claim('growBlock', address, request.bytes, ownerOf(request));
        return address;
      }),
    reallocateBlocks:
      reallocateBlocks &&
      ((request, addresses) => {
        const start = reallocateBlocks(request, addresses);
        if (start === undefined) return undefined;
        for (const old of addresses) space.release(old, blockBytes);
        for (const index of addresses.keys())
          space.claim(
            'reallocateBlocks',
            index === 0 ? start : start + index * blockBytes,
            blockBytes,
            ownerOf(request, index),
          );
        return start;
      }),
    mapAddress:
      mapAddress &&
      ((of) => {
        const address = mapAddress(of);
        space.claim('mapAddress', address, blockBytes, 'a map of free space');
        return address;
      }),
  };
}

/** A built-in filestore that is more than a layout has no calls to check, so only its run is. */
export function checkedFilestore(
  partition: Partition,
  create: PolicyFactories['filestore'],
  monitor: CallMonitor,
): Filestore {
  const filestore = create(partition);
  return 'open' in filestore ? filestore : checkedLayout(filestore, partition, monitor);
}

/** Runs the check of a file system on what the kernel has in memory. A halt may have caught a call half done. */
export function checkFiles(kernel: Kernel, monitor: CallMonitor): void {
  const { fs } = fileServerOf(kernel) ?? kernel;
  for (const store of kernel.threadCount === 0 ? fs.stores : []) {
    const [fault] = store instanceof InPlaceStore ? checkInMemory(store.blockMap, store.inodes.values()) : [];
    if (fault)
      monitor.fail(
        'run',
        `a check of the files found ${REPAIR_KINDS[fault.kind].words}, first at inode ${fault.inode}`,
      );
  }
}
