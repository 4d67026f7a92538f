import { MIB } from '../../base/units.ts';
import { Mmu, REFERENCED } from '../../machine/mmu.ts';
import { PageTables } from '../../machine/page-tables.ts';
import { FramePool } from '../../machine/physical-memory.ts';
import { PageWaiters, VmCounts } from './core.ts';
import { Laundry } from './disk-io.ts';
import { FaultHandler } from './fault.ts';
import { FaultTables } from './fault-tables.ts';
import { MemoryFiles } from './memory-files.ts';
import type { VmObject } from './object.ts';
import { ObjectManager } from './object-manager.ts';
import { Pageout } from './pageout.ts';
import { hasBsdDaemon, type Pager, type PagerHost } from './pager.ts';
import { Pages } from './pages.ts';
import { PagingLoad } from './paging-load.ts';
import { ReadAhead, type ReadAheadConfig } from './read-ahead.ts';
import { Swap } from './swap.ts';
import { Swapout } from './swapout.ts';
import type { SwapperHost } from './swappable.ts';
import { Swapper } from './swapper.ts';
import { UserAreas } from './user-areas.ts';
import { WiredMemory } from './wired-memory.ts';

/** Pages leave this share of the machine's frames free, within these bounds, for kernel requests that cannot wait. */
const RESERVE = { share: 0.01, least: 2, most: 64 };
/** The distance on the disk between the objects that `createDiskObject` makes. */
const OBJECT_SPACING = 4 * MIB;

export interface VmConfig {
  readonly createPager: (host: PagerHost) => Pager;
  /** Gives pages exactly this many frames of their own, in place of sharing the machine's with the kernel. */
  readonly frames?: number;
  readonly swapBytes: number;
  readonly readAhead?: ReadAheadConfig;
  /** Whether thrashing swaps runnable processes out. By default it does under a pager with BSD's daemon. */
  readonly swapsRunnable?: boolean;
  readonly future?: () => Int32Array | undefined;
}

/** The virtual-memory system: its parts, and the services that a pager is given. */
export class Vm {
  // Each part uses some of the ones before it while it is being constructed.
  readonly pageSize = this.host.machine.profile.pageSize;
  readonly counts = new VmCounts();
  readonly waiters = new PageWaiters(this.host.cpu);
  readonly swap = new Swap(Math.floor(this.config.swapBytes / this.pageSize), this.pageSize);
  readonly pages: Pages = this.createPages();
  readonly tableMemory = this.createWiredMemory();
  readonly userAreaMemory = this.createWiredMemory();
  readonly tables = new PageTables(this.host.machine.profile.pageTable, this.pageSize, this.tableMemory);
  readonly mmu = new Mmu(
    this.pages.pool.total,
    this.host.machine,
    (cores) => this.host.cpu.shootDown(cores),
    this.tables,
  );
  readonly laundry: Laundry = new Laundry(this);
  readonly pager: Pager = this.config.createPager(this.pagerHost());
  readonly pageout: Pageout = new Pageout(this);
  readonly objects: ObjectManager = new ObjectManager(this);
  readonly pagingLoad: PagingLoad = new PagingLoad(this, this.config.swapsRunnable ?? hasBsdDaemon(this.pager));
  readonly userAreas: UserAreas = new UserAreas(this);
  readonly swapout: Swapout = new Swapout(this);
  readonly swapper: Swapper = new Swapper(this);
  readonly readAhead: ReadAhead | undefined = this.config.readAhead && new ReadAhead(this, this.config.readAhead);
  readonly faultTables: FaultTables = new FaultTables(this);
  readonly faults: FaultHandler = new FaultHandler(this);
  readonly memoryFiles: MemoryFiles = new MemoryFiles(this);
  /** This is called after each batch of references. A batch has at most `sampleEvery` of them. */
  observer: (() => void) | undefined = undefined;
  sampleEvery = Number.POSITIVE_INFINITY;
  private objectsPlaced = 0;
  private scansCharged = 0;

  constructor(
    readonly host: SwapperHost,
    private readonly config: VmConfig,
  ) {
    if (this.pager.referenced) this.mmu.watcher = this.pager as Required<Pager>;
  }

  /** Returns the time that the pager has spent looking at reference bits since the last call. */
  takeScanNs(): number {
    const scans = this.counts.scanned - this.scansCharged;
    this.scansCharged = this.counts.scanned;
    return scans * this.host.machine.profile.prices.scanPageNs;
  }

  /** Creates an object for private memory whose pages all begin on the disk, beyond the swap area. */
  createDiskObject(): VmObject {
    const { pageSize } = this;
    const base = Math.floor(this.config.swapBytes / pageSize) * pageSize + this.objectsPlaced++ * OBJECT_SPACING;
    // These objects may overlap on the disk. That is harmless, since offsets only determine seek times.
    return this.objects.create({
      pages: Number.POSITIVE_INFINITY,
      sink: undefined,
      offsetOf: (page) => base + (page >>> 0) * pageSize,
    });
  }

  /** Drops the pages that lie wholly beyond a file's new size, whether they are dirty, busy or wired. */
  truncate(file: VmObject, bytes: number): void {
    const { wired } = this.pages;
    this.objects.truncate(file, Math.ceil(bytes / this.pageSize));
    if (this.pages.wired < wired) for (const { space } of this.host.processes()) space.forgetFreedWirings();
    this.host.malloc.wakeMemoryWaiters();
  }

  private createPages(): Pages {
    if (this.config.frames !== undefined) return new Pages(this, new FramePool(this.config.frames), 0);
    const { frames } = this.host.machine;
    const share = Math.floor(frames.total * RESERVE.share);
    return new Pages(this, frames, Math.min(RESERVE.most, Math.max(RESERVE.least, share)));
  }

  /** Where pages have frames of their own, the size of the kernel's memory means nothing, so this takes none of it. */
  private createWiredMemory(): WiredMemory {
    const { machine, malloc } = this.host;
    return new WiredMemory(this.config.frames === undefined ? machine.frames : undefined, this.pageSize, () => {
      this.waiters.wakeAll();
      malloc.wakeMemoryWaiters();
    });
  }

  private pagerHost(): PagerHost {
    const { mmu, pages, laundry, counts } = this;
    return {
      random: this.host.random,
      frames: pages.pool.total,
      capacity: () => this.pageout.capacity(),
      references: () => counts.references,
      pageOf: (frame) => pages.pageOf(frame),
      takeReferenced(frame) {
        const referenced = (mmu.bits[frame] & REFERENCED) !== 0;
        mmu.bits[frame] &= ~REFERENCED;
        counts.scanned++;
        return referenced;
      },
      isFile(frame) {
        const { object } = pages.table.ownerOf(pages.pageOf(frame));
        return object.holdsBuffers || object.source?.sink !== undefined;
      },
      isMemoryFile: (frame) => pages.table.ownerOf(pages.pageOf(frame)).object.isMemoryFile,
      isDirty: (frame) => laundry.isDirty(frame),
      isCleaning: (frame) => laundry.isCleaning(frame),
      clean: (frame, mayJoin) => laundry.clean(frame, mayJoin),
      shortage: () => this.pageout.shortage(),
      free: (frame) => pages.freeFrame(frame),
      future: () => this.config.future?.() ?? new Int32Array(0),
    };
  }
}
