import type { Store } from '../../kernel/filestore/store.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import { fileServerOf, nfsSiteOf } from '../../kernel/nfs-site.ts';
import type { MetricName } from '../../results/metrics.ts';
import { DISK_CONTENTS, type DiskMap, type HeadPath, type RunResult } from '../../results/result.ts';
import { DiskGrid } from './disk-grid.ts';
import { forEachBlock, spaceMetrics } from './space.ts';

const PATH_BINS = 96;
const PATH_BANDS = 64;
const FIRST_BIN_NS = 1000;
const MAP_BANDS = 512;
/** The map has a row for each kind of content, and then this one. */
const TRANSFERS_ROW = DISK_CONTENTS.length;

type Figures = Partial<Record<MetricName, number>>;

/** Watches the disk that has the files, which under NFS is the server's. Its figures are read after the shutdown's final flush. */
export class DiskMeter {
  private readonly path = new DiskGrid(PATH_BINS, PATH_BANDS);
  private readonly map = new DiskGrid(TRANSFERS_ROW + 1, MAP_BANDS);
  private binNs = FIRST_BIN_NS;
  private lastBin = 0;
  private syncWrites = 0;
  private pendingSyncWrites = 0;
  private syncWaitNs = 0;
  private syncWaitStartNs = 0;
  /** The state at the end of a workload that used files. */
  private end: { stores: readonly Store[]; nowNs: number; busyNs: number; noSpaceCalls: number } | undefined =
    undefined;

  private holder: Pick<Kernel, 'machine' | 'buffers' | 'fs'> = fileServerOf(this.kernel) ?? this.kernel;

  /** Only processes can use files, so the transfers of other workloads are not drawn. */
  constructor(
    private readonly kernel: Kernel,
    hasProcesses: boolean,
  ) {
    if (!hasProcesses) return;
    const { clock, disk } = this.holder.machine;
    disk.observer = (offset) => this.noteTransfer(disk.placeOf(offset));
    this.holder.buffers.writer.observers.push({
      started: ({ mode }) => {
        if (mode !== 'sync') return;
        this.syncWrites++;
        if (this.pendingSyncWrites++ === 0) this.syncWaitStartNs = clock.nowNs;
      },
      completed: ({ mode }) => {
        if (mode === 'sync' && --this.pendingSyncWrites === 0)
          this.syncWaitNs += Math.max(0, clock.nowNs - this.syncWaitStartNs);
      },
    });
  }

  /** `refusedCalls` are those that failed with ENOSPC or EDQUOT. */
  endWorkload(refusedCalls: number): void {
    const { fs, machine } = this.kernel;
    const noSpaceCalls = refusedCalls + fs.shortWrites;
    const { busyNs } = this.holder.machine.disk;
    if (fs.names.names === 0) this.holder = this.kernel;
    else this.end = { stores: this.holder.fs.stores, nowNs: machine.clock.nowNs, busyNs, noSpaceCalls };
  }

  /** Whether the workload used files, and none of them was on the disk. */
  get isVolatile(): boolean {
    return !this.kernel.nfs && (this.end?.stores.every(({ inMemory }) => inMemory) ?? false);
  }

  /** A run that neither paged nor used files has none. */
  metrics(paged: boolean): Figures {
    const { disk, profile } = this.holder.machine;
    const { requests, busyNs, transferringNs } = disk;
    if (!paged && requests === 0 && !this.end) return {};
    return {
      ...this.fileMetrics(),
      'disk.requests': requests,
      'disk.busyUs': busyNs / 1000,
      'disk.bytes': disk.bytes,
      ...(profile.disk.rotationNs > 0 && {
        'disk.seeks': disk.seeks,
        'disk.seekingUs': disk.seekingNs / 1000,
        'disk.turningUs': disk.turningNs / 1000,
      }),
      'disk.transferringUs': transferringNs / 1000,
      'disk.commandUs': (requests * profile.disk.commandNs) / 1000,
      ...(busyNs > 0 && { 'disk.bandwidthShare': transferringNs / busyNs }),
    };
  }

  /** Call this once. */
  series(): Pick<RunResult['series'], 'diskMap' | 'headPath'> {
    if (!this.end || this.holder.machine.disk.requests === 0) return {};
    return { diskMap: this.diskMap(this.end.stores), headPath: this.headPath() };
  }

  private fileMetrics(): Figures {
    if (!this.end) return {};
    const { stores, nowNs, busyNs, noSpaceCalls } = this.end;
    // A client's last writes wait for the network and for the server, whose disk works meanwhile.
    const remoteNs = (nfsSiteOf(this.kernel)?.counts.lastReplyNs ?? 0) - nowNs;
    const flushNs = Math.max(this.holder.machine.disk.busyNs - busyNs, remoteNs);
    return {
      ...spaceMetrics(stores),
      'fs.syncWrites': this.syncWrites,
      'fs.syncWaitUs': this.syncWaitNs / 1000,
      'fs.noSpaceCalls': noSpaceCalls,
      'fs.flushUs': flushNs / 1000,
      'fs.settledUs': (nowNs + flushNs) / 1000,
    };
  }

  private noteTransfer(place: number): void {
    const { nowNs } = this.holder.machine.clock;
    for (; nowNs >= PATH_BINS * this.binNs; this.binNs *= 2) {
      this.path.fold(2, 1);
      this.lastBin >>= 1;
    }
    const bin = Math.floor(nowNs / this.binNs);
    this.lastBin = Math.max(this.lastBin, bin);
    this.path.add(bin, place, 1);
    this.map.add(TRANSFERS_ROW, place, 1);
  }

  private headPath(): HeadPath {
    const { path } = this;
    const all = path.bands;
    const bins = Array.from({ length: this.lastBin + 1 }, (_, bin) => {
      const bands = all.filter((band) => path.amountAt(bin, band) > 0);
      return { bands, transfers: bands.map((band) => path.amountAt(bin, band)) };
    });
    return { binUs: this.binNs / 1000, bandBytes: path.bandBytes, bins };
  }

  private diskMap(stores: readonly Store[]): DiskMap {
    const { map } = this;
    const { disk } = this.holder.machine;
    forEachBlock(stores, (address, bytes, content) =>
      map.add(DISK_CONTENTS.indexOf(content), disk.placeOf(address), bytes),
    );
    const bands = map.bands.flatMap((band) => {
      const [made, older, directories, aged] = DISK_CONTENTS.map((_, row) => map.amountAt(row, band));
      const transfers = map.amountAt(TRANSFERS_ROW, band);
      return made + older + directories + aged + transfers > 0
        ? { band, made, older, directories, aged, transfers }
        : [];
    });
    return { bandBytes: map.bandBytes, bands };
  }
}
