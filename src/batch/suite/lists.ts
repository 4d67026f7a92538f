// Turns the lists of a suite's matrix or rule into values for the options of runs.

import type { YamlFile } from '../../io/yaml/file.ts';
import { planRun } from '../../replay/plan.ts';
import { loadPlugins } from '../../replay/plugins/loader.ts';
import { isPolicyKind, type PolicyKind } from '../../results/axes.ts';
import { type ConfigKey, defaultOf, type ReplayOptions, workloadMaySet } from '../../results/config.ts';
import { combinations, type Lists, parsePolicyList } from '../matrix.ts';
import { type Matrix, type PolicySweep, SUITE_KEYS } from './schema.ts';

/** `{ name: rr, parameters: { quantum: [1ms, 5ms] } }` gives `rr:quantum=1ms` and `rr:quantum=5ms`. */
function specsOf(kind: PolicyKind, { name, parameters }: PolicySweep): string[] {
  const suffixes = combinations(parameters).map((values) =>
    Object.entries(values)
      .map(([key, value]) => `:${key}=${value}`)
      .join(''),
  );
  return parsePolicyList(kind, name).flatMap((spec) => suffixes.map((suffix) => spec + suffix));
}

/** Checks each value by itself, so that an error has its line. The paths of plugins are relative to `folder`. */
export async function readLists(
  matrix: Matrix,
  file: YamlFile,
  path: readonly PropertyKey[],
  folder: string,
): Promise<Lists<ReplayOptions>> {
  const lists: Record<string, unknown[]> = {};
  for (const [suiteKey, key] of SUITE_KEYS) {
    for (const [index, item] of matrix[suiteKey]?.entries() ?? []) {
      await file.withErrorsAt([...path, suiteKey, index], async () => {
        for (const value of isPolicyKind(key) ? specsOf(key, item as PolicySweep) : [item]) {
          await loadPlugins({ [key]: value }, folder);
          planRun({ [key]: value });
          lists[key] ??= [];
          lists[key].push(value);
        }
      });
    }
  }
  return lists;
}

/** Whether each list has the run's value. A policy that is listed without parameters matches it with any. */
export function matchesLists(run: ReplayOptions, lists: Lists<ReplayOptions>): boolean {
  return (Object.entries(lists) as [ConfigKey, unknown[]][]).every(([key, values]) => {
    const actual = run[key] ?? (workloadMaySet(key) ? undefined : defaultOf(key));
    return values.some(
      (value) =>
        JSON.stringify(value) === JSON.stringify(actual) ||
        (isPolicyKind(key) && String(actual).startsWith(`${value}:`)),
    );
  });
}
