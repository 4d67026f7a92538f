// Measures real allocators on a trace's calls. docs/native.md describes the method.

import { tmpdir, totalmem } from 'node:os';
import { resolve } from 'node:path';
import { InputError } from '../base/input-error.ts';
import { NATIVE_MEMORY_BYTES, NATIVE_TIMEOUT_SECONDS, NATIVE_TIMEOUT_US_PER_CALL } from '../base/limits.ts';
import { countOf, formatBytes, SECOND, US } from '../base/units.ts';
import { createTemporaryFolder, releaseTemporary } from '../io/output/temporary.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import { type DriverCalls, encodeCalls } from './calls.ts';
import { AllocatorError, Driver } from './driver.ts';
import type { NativeOptions, NativeOutcome } from './outcome.ts';
import { parseNativeSpec } from './spec.ts';
import { NativeVariant } from './variant.ts';

export type { NativeOptions, NativeOutcome };

/** The least odd number that gives an interval. Memory varies only with the addresses that the kernel chooses. */
const MEMORY_PASSES = 7;
/** An allocator's first calls take up to some 100 µs, which is as long as about this many later ones. */
const FEW_CALLS = 10_000;

const defaultMemoryBytes = (): number =>
  Math.min(NATIVE_MEMORY_BYTES, Math.floor(Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2));

function checkCalls({ count, peakWrittenBytes, unwritten }: DriverCalls, memoryBytes: number): string[] {
  const limit = formatBytes(memoryBytes);
  if (count === 0) throw new InputError('no allocations to time');
  if (peakWrittenBytes > memoryBytes) {
    throw new InputError(
      `the trace's blocks come to ${formatBytes(peakWrittenBytes)} at once, and a real allocator may take ${limit}; --host-memory gives more`,
    );
  }
  const warnings: string[] = [];
  if (count < FEW_CALLS)
    warnings.push(
      `with only ${countOf(count, 'call')}, a real allocator's time is largely that of setting up its heap`,
    );
  if (unwritten > 0) {
    warnings.push(
      `the real allocators' figures leave out the pages of ${countOf(unwritten, 'block')} of more than ${limit}, which the driver asks for but does not write to; --host-memory gives more`,
    );
  }
  return warnings;
}

/** Gives the allocators their turns. Each round starts with the next, so that a change in the host's speed falls on all. */
async function takeSamples(
  variants: readonly NativeVariant[],
  { rounds, roundMs, folder = '.', onRound }: NativeOptions,
) {
  for (const variant of variants) await variant.load(folder);
  for (let round = 0; round < rounds; round++) {
    onRound?.(round + 1);
    for (const index of variants.keys()) await variants[(index + round) % variants.length].takeTurn(roundMs);
  }
  for (const variant of variants) for (let pass = 0; pass < MEMORY_PASSES; pass++) await variant.measureMemory();
}

function explainSetupError(error: unknown): unknown {
  if (error instanceof AllocatorError) return new InputError(`the driver for real allocators ${error.message}`);
  const { syscall, code } = error as NodeJS.ErrnoException;
  return syscall
    ? new InputError(`cannot run real allocators in ${tmpdir()} (${code}); TMPDIR names the folder`)
    : error;
}

/** Gives an outcome for each spec, in their order. A wrong spec, or a host that cannot measure, is an InputError. */
export async function measureNative(
  trace: Trace,
  labels: readonly string[],
  options: NativeOptions,
): Promise<NativeOutcome[]> {
  const specs = labels.map(parseNativeSpec);
  if (process.platform !== 'linux') {
    throw new InputError(
      `real allocators can be measured only on Linux with glibc, not on ${process.platform}; a Debian container will do`,
    );
  }
  const { memoryBytes = defaultMemoryBytes() } = options;
  const calls = encodeCalls(trace, memoryBytes);
  const warnings = checkCalls(calls, memoryBytes);
  const { timeoutNs = NATIVE_TIMEOUT_SECONDS * SECOND + calls.count * NATIVE_TIMEOUT_US_PER_CALL * US } = options;

  let scratch: string | undefined;
  try {
    scratch = createTemporaryFolder(resolve(tmpdir()));
    const driver = await Driver.build(scratch, calls, { timeoutNs, memoryBytes });
    const variants = specs.map((spec) => new NativeVariant(spec, driver));
    await takeSamples(variants, options);
    return variants.map((variant) => variant.outcome(calls, warnings));
  } catch (error) {
    throw explainSetupError(error);
  } finally {
    if (scratch) await releaseTemporary(scratch);
  }
}
