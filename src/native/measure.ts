// Measures real allocators on a trace's calls.

import type { Trace } from '../workloads/trace/workload.ts';
import type { NativeOptions, NativeOutcome } from './outcome.ts';
import { parseNativeSpec } from './spec.ts';

export type { NativeOptions, NativeOutcome };

/** Gives an outcome for each spec, in their order. A wrong spec, or a host that cannot measure, is an InputError. */
export async function measureNative(
  _trace: Trace,
  specs: readonly string[],
  _options: NativeOptions,
): Promise<NativeOutcome[]> {
  return specs.map(parseNativeSpec).map(({ label }) => ({ native: label, error: 'there is no driver yet' }));
}
