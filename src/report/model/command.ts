// The command line that reproduces a run.

import { shellWords } from '../../base/shell.ts';
import { POLICY_KINDS } from '../../results/axes.ts';
import { isDefault, type RunConfig } from '../../results/config.ts';
import type { RunResult } from '../../results/result.ts';
import { SETTING_NAMES, type SettingName, settingNamed } from '../../results/settings.ts';

/** Writes a workload's name so that the command does not take it for an option. */
const asArgument = (name: string): string => (name === 'stdin' ? '-' : name.replace(/^-/, './-'));

/** A result's `source` has one name, or several followed by `--together`, and then the options for reading. */
function sourceArguments({ workload, source = [workload] }: RunResult): string[] {
  const nameCount = Math.max(1, source.indexOf('--together'));
  return [...source.slice(0, nameCount).map(asArgument), ...source.slice(nameCount)];
}

function settingArguments(config: RunConfig, name: SettingName): string[] {
  const { flag, flagTakes, type, recorded, workloadMaySet } = settingNamed(name);
  const value = config[name];
  const isImplied = recorded !== 'ifGiven' && !workloadMaySet && isDefault(name, value);
  if (value === undefined || isImplied) return [];
  return flagTakes === 'nothing' ? [`--${flag}`] : [`--${flag}`, type.toArgument(value)];
}

/** The command leaves nothing to the defaults of the machine or the workload, which could change. */
export function commandFor(run: RunResult): string {
  const policies = POLICY_KINDS.flatMap((kind) => [`--${kind}`, run.config[kind]]);
  const settings = SETTING_NAMES.flatMap((name) => settingArguments(run.config, name));
  return shellWords('kreplay', 'run', ...sourceArguments(run), ...policies, ...settings);
}
