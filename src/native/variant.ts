// One real allocator with its settings, and the samples that have been taken of it.

import { median } from 'simple-statistics';
import { abbreviate } from '../base/input-error.ts';
import { countOf, formatBytes, formatCount, KIB } from '../base/units.ts';
import { FileHasher } from '../io/file-hasher.ts';
import { medianInterval } from '../results/median-interval.ts';
import type { DriverCalls } from './calls.ts';
import { AllocatorError, type Driver, type MemoryPass, type Passes, type TimedPass } from './driver.ts';
import type { NativeOutcome } from './outcome.ts';
import { type LoadedLibrary, loadLibrary } from './preload.ts';
import { ignoredSettings } from './settings.ts';
import type { NativeSpec } from './spec.ts';

/** A difference of a few pages is not worth a warning. */
const SLIGHT_BYTES = 128 * KIB;
/** Passes whose peaks differ by more than this part of the median get a warning. */
const STEADY_SPREAD = 0.05;

const peakOf = ({ points }: MemoryPass): number => Math.max(...points.map(({ residentBytes }) => residentBytes));

/** After a step has failed, the later ones do nothing. */
export class NativeVariant {
  private loaded!: LoadedLibrary;
  private libraryHash: string | undefined;
  private error: string | undefined;
  private ignored: string[] = [];
  /** The first thing that the library printed. */
  private output = '';
  private misaligned = 0;
  private readonly turns: TimedPass[][] = [];
  private readonly memoryPasses: MemoryPass[] = [];
  private readonly startups: number[] = [];

  constructor(
    private readonly spec: NativeSpec,
    private readonly driver: Driver,
  ) {}

  /** Also checks its blocks, in a pass that brings the library into the host's cache of files. */
  load(folder: string): Promise<void> {
    return this.attempt(async () => {
      this.loaded = await loadLibrary(this.driver, this.spec, folder);
      this.libraryHash = await new FileHasher().hashOf(this.loaded.library).catch(() => undefined);
      this.ignored = await ignoredSettings(this.spec, this.loaded);
      const { damagedBy, misaligned } = await this.replay('check');
      this.misaligned = misaligned;
      if (damagedBy > 0) {
        throw new AllocatorError(
          `a block had lost its contents by call ${formatCount(damagedBy)}; live blocks overlap, the library writes to one, or realloc does not copy`,
        );
      }
    });
  }

  /** Makes timed passes until `roundMs` have gone by, and at least one. */
  takeTurn(roundMs: number): Promise<void> {
    return this.attempt(async () => {
      const endMs = performance.now() + roundMs;
      const passes: TimedPass[] = [];
      do passes.push(await this.replay('time'));
      while (performance.now() < endMs);
      this.turns.push(passes);
    });
  }

  measureMemory(): Promise<void> {
    return this.attempt(async () => {
      this.memoryPasses.push(await this.replay('memory'));
      this.startups.push(await this.driver.measureStartup(this.loaded.env));
    });
  }

  /** `traceWarnings` are those that hold for every allocator. */
  outcome({ count: calls, peakWrittenBytes }: DriverCalls, traceWarnings: readonly string[]): NativeOutcome {
    const native = this.spec.label;
    if (this.error !== undefined) return { native, error: this.error };
    const medians = (key: keyof TimedPass) => this.turns.map((passes) => median(passes.map((pass) => pass[key])));
    const byPeak = this.memoryPasses.toSorted((a, b) => peakOf(a) - peakOf(b));
    const { failures, hugeBytes, points } = byPeak[byPeak.length >> 1];
    const startupBytes = medianInterval(this.startups);
    const peakResidentBytes = medianInterval(byPeak.map(peakOf));
    const { low, high } = peakResidentBytes;
    const isUnsteady = high - low > Math.max(STEADY_SPREAD * peakResidentBytes.median, SLIGHT_BYTES);
    const hadRoom = failures === 0 && peakResidentBytes.median + SLIGHT_BYTES < peakWrittenBytes;
    const warnings = [
      ...this.ignored,
      this.output && `the library said: ${abbreviate(this.output)}`,
      failures > 0 && `${countOf(failures, 'request')} got no block, so it did less work than the trace asks`,
      this.misaligned > 0 && `it gave ${countOf(this.misaligned, 'block')} less alignment than C requires`,
      hadRoom &&
        `its peak is less than the blocks take, since it leaves out ${formatBytes(startupBytes.median)} that were resident before the first call, and any shared memory`,
      isUnsteady &&
        `its peak went from ${formatBytes(low)} to ${formatBytes(high)} in passes of the same calls, so it depends on timing or chance, and the program's may differ`,
      hugeBytes > 0 && `up to ${formatBytes(hugeBytes)} were in transparent huge pages, which count whole`,
    ];
    return {
      native,
      library: this.loaded.library,
      libraryHash: this.libraryHash,
      calls,
      failures,
      nsPerCall: medianInterval(medians('ns').map((ns) => ns / calls)),
      loopNsPerCall: median(medians('loopNs')) / calls,
      pageFaults: Math.round(median(medians('faults'))),
      peakResidentBytes,
      startupBytes,
      peakRequestedBytes: Math.max(...points.map(({ requestedBytes }) => requestedBytes)),
      memory: points,
      warnings: [...traceWarnings, ...warnings.filter(Boolean).map((warning) => `${native}: ${warning}`)],
    };
  }

  private async replay<Mode extends keyof Passes>(mode: Mode) {
    const { pass, output } = await this.driver.replay(mode, this.loaded.env);
    this.output ||= output;
    return pass;
  }

  private async attempt(step: () => Promise<void>): Promise<void> {
    if (this.error !== undefined) return;
    await step().catch((error) => {
      if (!(error instanceof AllocatorError)) throw error;
      this.error = error.message;
    });
  }
}
