import { SECOND } from '../../base/units.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { MetricName } from '../../results/metrics.ts';
import type { FramesPoint } from '../../results/result.ts';
import type { ReferenceProfile } from '../locality/profile.ts';

const POINTS = 128;

/** Watches the virtual-memory system from outside, and works out the metrics of paging. */
export class PagingMeter {
  points: FramesPoint[] = [];
  private nextPoint = 0;
  /** The references up to the last sample, and the sum over them of the number of resident pages. */
  private sampledReferences = 0;
  private residentSum = 0;

  /** A program may make more `references` than are known beforehand. The points are then thinned as they come. */
  constructor(
    private readonly kernel: Kernel,
    references: number,
  ) {
    kernel.vm.sampleEvery = Math.max(1, Math.ceil(references / POINTS));
    kernel.vm.observer = () => this.sample();
  }

  metrics(traceProfiles: readonly (ReferenceProfile | undefined)[]): Partial<Record<MetricName, number>> {
    const { vm, machine } = this.kernel;
    const { counts, pageSize } = vm;
    const { references, faults } = counts;
    const elapsedNs = machine.clock.nowNs;
    const profiles = traceProfiles.filter((profile) => profile !== undefined);
    const bytesOver = (pages: (profile: ReferenceProfile) => number): number =>
      Math.round(pageSize * profiles.reduce((sum, profile) => sum + pages(profile), 0));
    return {
      ...(references > 0 && {
        'vm.references': references,
        'vm.faults': faults,
        'vm.faultRate': faults / references,
        'vm.zeroFillFaults': counts.zeroFills,
        'vm.fileFaults': counts.fileFaults,
        'vm.swapFaults': counts.swapFaults,
        'vm.softFaults': counts.softFaults,
        'vm.traps': counts.traps,
        'vm.tlbMisses': vm.mmu.tlbMisses,
        'vm.meanResidentBytes': Math.round((pageSize * this.residentSum) / references),
        ...(profiles.length === traceProfiles.length && {
          'vm.touchedBytes': bytesOver(({ pages }) => pages),
          'vm.meanWorkingSetBytes': bytesOver(({ meanWorkingSet }) => meanWorkingSet),
          'vm.peakWorkingSetBytes': bytesOver(({ peakWorkingSet }) => peakWorkingSet),
        }),
        ...(elapsedNs > 0 && { 'vm.referencesPerSecond': (references * SECOND) / elapsedNs }),
      }),
      'vm.copies': counts.copies,
      'vm.collapses': counts.collapses,
      'vm.pageins': counts.pageins,
      ...(vm.readAhead && {
        'vm.readAhead': counts.readAhead,
        'vm.readAheadUsed': counts.readAheadUsed,
        'vm.readAheadWasted': counts.readAhead - counts.readAheadUsed,
      }),
      'vm.pageouts': counts.pageouts,
      'vm.scanned': counts.scanned,
      'vm.swapouts': counts.swapouts,
      'vm.runnableSwapouts': counts.runnableSwapouts,
      'vm.swappedUs': counts.swappedNs / 1000,
      'vm.swapins': counts.swapins,
      'vm.outOfMemory': counts.outOfMemory,
      'vm.stalledUs': counts.stalledNs / 1000,
      'vm.peakResidentBytes': vm.pages.peakResident * pageSize,
      ...(vm.tableMemory.peakBytes > 0 && { 'vm.peakPageTableBytes': vm.tableMemory.peakBytes }),
      'vm.peakSwapBytes': vm.swap.peak * pageSize,
    };
  }

  private sample(): void {
    const { vm, machine, buffers } = this.kernel;
    const { pages, pager } = vm;
    const { references } = vm.counts;
    this.residentSum += (references - this.sampledReferences) * pages.resident;
    this.sampledReferences = references;
    if (references < this.nextPoint) return;
    if (this.points.length === 2 * POINTS) {
      vm.sampleEvery *= 2;
      this.points = this.points.filter((_, index) => index % 2 === 1);
    }
    this.nextPoint = (Math.floor(references / vm.sampleEvery) + 1) * vm.sampleEvery;
    const inactive = 'inactive' in pager ? pager.inactive() : 0;
    const { total, free } = pages.pool;
    this.points.push({
      reference: references,
      timeUs: machine.clock.steadyNs / 1000,
      active: pages.pageable - inactive,
      inactive,
      free,
      wired: total - free - pages.pageable,
      pageTables: vm.tableMemory.frames,
      userAreas: vm.userAreaMemory.frames,
      ...(buffers.isMerged && {
        buffers: Math.max(0, buffers.pool.frames - Math.ceil(buffers.lockedBytes / vm.pageSize)),
      }),
      faults: vm.counts.faults,
      pageouts: vm.counts.pageouts,
    });
  }
}
