// Decides whether a rule of a suite's `exclude` matches a run. A run matches by the values that it will have, whether
// the suite gives them or they are defaults.

import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../base/input-error.ts';
import { defaultMaxProcs } from '../../kernel/malloc/structures.ts';
import { planSettings } from '../../replay/plan.ts';
import { pluginLabelOf } from '../../replay/plugins/loader.ts';
import { parameterValuesOf, splitSpec } from '../../replay/policy-choice.ts';
import { AXES, isPolicyKind, type PolicyKind } from '../../results/axes.ts';
import { type ConfigKey, defaultOf, type ReplayOptions, workloadMaySet } from '../../results/config.ts';
import type { Lists } from '../matrix.ts';
import type { PlannedRun } from '../run-spec.ts';

/** Gives a run's settings, with the defaults that follow from its workload and its machine. */
function effectiveSettings({ source: { header }, options }: PlannedRun): ReplayOptions {
  if (!header) return options;
  try {
    const { config, profile, kernel } = planSettings(options, header.defaults);
    const { maxProcs = defaultMaxProcs(profile, kernel.structures.tables) } = config;
    return {
      ...config,
      machine: options.machine ?? config.machine,
      cpus: options.cpus ?? config.cpus,
      maxProcs,
      swapBytes: kernel.vm.swapBytes,
    };
  } catch (error) {
    // The machine cannot have these settings, which may be the very reason for the rule.
    if (error instanceof InputError) return { machine: planSettings({}, header.defaults).config.machine, ...options };
    throw error;
  }
}

/** A rule's policy matches if it has the same name, and the run has the same value for each parameter that it gives. */
function matchesPolicy(kind: PolicyKind, wanted: string, actual: string, pageSize: number | undefined): boolean {
  const [[name, ...pairs], [actualName, ...actualPairs]] = [wanted, actual].map(splitSpec);
  if (name !== actualName) return false;
  if (pairs.every((pair) => actualPairs.includes(pair))) return true;
  try {
    const [wantedValues, values] = [wanted, actual].map((spec) => parameterValuesOf(kind, spec, pageSize));
    const keys = pairs.map((pair) => pair.split('=')[0]);
    return keys.every((key) => isDeepStrictEqual(wantedValues.get(key), values.get(key)));
  } catch (error) {
    // The parameters of a module that cannot be loaded are not known.
    if (error instanceof InputError && pluginLabelOf(actual)) return false;
    throw error;
  }
}

/** Whether each list has the run's value. If its workload cannot be read, what that might set matches nothing. */
export function matchesLists(run: PlannedRun, lists: Lists<ReplayOptions>): boolean {
  const settings = effectiveSettings(run);
  return (Object.entries(lists) as [ConfigKey, unknown[]][]).every(([key, values]) => {
    if (isPolicyKind(key)) {
      const actual = run.options[key] ?? AXES[key].defaultPolicy;
      return values.some((wanted) => matchesPolicy(key, wanted as string, actual, settings.pageSize));
    }
    const actual = settings[key] ?? (run.source.header || !workloadMaySet(key) ? defaultOf(key) : undefined);
    return values.some((wanted) => isDeepStrictEqual(wanted, actual));
  });
}
