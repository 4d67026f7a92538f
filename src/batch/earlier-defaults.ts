// A workload may bring its own machine, memory, CPUs and other defaults. If it cannot be read, its failed runs take
// those from earlier results, so that they pair with the runs that they succeed.

import { isDeepStrictEqual } from 'node:util';
import { appendToGroup } from '../base/group-by.ts';
import { InputError, orInputError } from '../base/input-error.ts';
import { configFor } from '../replay/plan.ts';
import { canonicalConfig, type ReplayOptions, type RunConfig, workloadMaySet } from '../results/config.ts';
import { readResults } from '../results/read.ts';
import { SETTING_NAMES } from '../results/settings.ts';
import type { RunDefaults } from '../workloads/trace/workload.ts';
import type { PlannedRun } from './run-spec.ts';

const OVERRIDABLE = SETTING_NAMES.filter(workloadMaySet);

const defaultsIn = (config: RunConfig): RunDefaults =>
  Object.fromEntries(OVERRIDABLE.map((name) => [name, config[name]]));

/** Whether a run with these options would have had this config, under some defaults of its workload. */
function couldHave(options: ReplayOptions, config: RunConfig): boolean {
  try {
    return isDeepStrictEqual(canonicalConfig(configFor(options, defaultsIn(config))), canonicalConfig(config));
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** Two runs have the same key if only the defaults of their workload can tell them apart. */
function pairingKey(workload: string, config: RunConfig): string {
  const fixed = Object.entries(canonicalConfig(config)).filter(
    ([key, value]) => value !== undefined && key !== 'pageSize' && !OVERRIDABLE.some((name) => name === key),
  );
  return JSON.stringify([workload, Object.fromEntries(fixed.sort(([a], [b]) => (a < b ? -1 : 1)))]);
}

/** `places` are files or folders of results, the most trusted first. Any that cannot be read is passed over. */
export async function withEarlierDefaults(
  runs: readonly PlannedRun[],
  places: readonly (string | undefined)[],
): Promise<readonly PlannedRun[]> {
  const settingsGiven = ({ options }: PlannedRun): number => OVERRIDABLE.filter((name) => name in options).length;
  // A run that gives more settings chooses first, since an earlier run that fits it may also fit one that gives fewer.
  const unread = runs.filter(({ source }) => !source.header).sort((a, b) => settingsGiven(b) - settingsGiven(a));
  const found = new Map<PlannedRun, PlannedRun>();
  for (const place of places) {
    const results =
      place === undefined || found.size === unread.length ? undefined : await orInputError(readResults(place));
    if (!results || results instanceof InputError) continue;
    const unpaired = new Map<string, RunConfig[]>();
    for (const { workload, config } of results.runs) appendToGroup(unpaired, pairingKey(workload, config), config);
    for (const run of unread) {
      const configs = unpaired.get(pairingKey(run.source.name, configFor(run.options))) ?? [];
      const index = configs.findIndex((config) => couldHave(run.options, config));
      if (index < 0) continue;
      const [config] = configs.splice(index, 1);
      if (!found.has(run)) found.set(run, { ...run, earlierDefaults: defaultsIn(config) });
    }
  }
  return runs.map((run) => found.get(run) ?? run);
}
