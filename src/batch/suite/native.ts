// A suite's real allocators. They are no part of a matrix: each is measured once for each workload that lists it.

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError, quote } from '../../base/input-error.ts';
import type { YamlFile } from '../../io/yaml/file.ts';
import { parseNativeSpec, splitNativeList } from '../../native/spec.ts';
import { NATIVE_PREFIX } from '../../results/native.ts';
import type { PlannedRun, WorkloadSource } from '../run-spec.ts';
import type { SuiteDocument } from './schema.ts';

/** A missing library fails only its own runs, but is an error in a dry run. */
export async function nativeRunsIn(
  file: YamlFile,
  { native: shared, workloads }: SuiteDocument,
  sources: readonly WorkloadSource[],
  { folder, isDryRun }: { folder: string; isDryRun: boolean },
): Promise<PlannedRun[]> {
  const check = (spec: string): void => {
    const { known, library } = parseNativeSpec(spec);
    if (isDryRun && !known && library.includes('/') && !existsSync(resolve(folder, library)))
      throw new InputError(`there is no library ${quote(library)}; paths begin at the suite's folder`);
  };
  const read = async (items: readonly string[], path: readonly PropertyKey[]): Promise<string[]> => {
    // In YAML's brackets, a comma within a setting splits it into two items.
    const specs = items.length > 0 ? splitNativeList(items.join()) : [];
    for (const spec of specs) {
      const index = items.findIndex((item) => item.includes(spec.split(',')[0]));
      await file.withErrorsAt(index < 0 ? path : [...path, index], () => check(spec));
    }
    return specs;
  };
  const usual = await read(shared ?? [], ['native']);
  const runs: PlannedRun[] = [];
  for (const [index, { native }] of workloads.entries()) {
    const specs = native ? await read(native, ['workloads', index, 'native']) : usual;
    const source = sources[index];
    const problem = source.problem === undefined ? undefined : { message: source.problem };
    runs.push(...specs.map((spec) => ({ source, options: { allocator: NATIVE_PREFIX + spec }, problem })));
  }
  return runs;
}
