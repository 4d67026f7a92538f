// The flags for policies and settings, which are derived from the tables in results/, and the runs that they ask for.

import type { Options } from 'yargs';
import { combinations, parsePolicyList } from '../batch/matrix.ts';
import { planRun } from '../replay/plan.ts';
import { loadPlugins } from '../replay/plugins/loader.ts';
import { isPolicyKind, pluralTitle } from '../results/axes.ts';
import { type ConfigKey, KEY_ORDER, type ReplayOptions } from '../results/config.ts';
import { settingNamed } from '../results/settings.ts';
import { listOption, textOption } from './options.ts';

const flagOf = (key: ConfigKey): string => (isPolicyKind(key) ? key : settingNamed(key).flag);

export function optionFor(key: ConfigKey): Options {
  if (isPolicyKind(key))
    return listOption(`${pluralTitle(key)}, each a name, name:key=value or the path of a module, or all`);
  const { flagTakes, help } = settingNamed(key);
  if (flagTakes === 'nothing') return { type: 'boolean', describe: help };
  return flagTakes === 'one' ? textOption(help) : listOption(help);
}

/** The result is typed as having no members, since only `runsOf` reads these flags. */
export const optionsFor = (keys: readonly ConfigKey[]): Record<never, Options> =>
  Object.fromEntries(keys.map((key) => [flagOf(key), optionFor(key)]));

/** `given` is what yargs made of the flag: the items of a list, a single text, or a boolean. */
function parseFlag(key: ConfigKey, given: unknown): unknown[] {
  const items = [given].flat().map(String);
  // A comma may also separate the parameters of one policy, so the list is split again.
  if (isPolicyKind(key)) return parsePolicyList(key, items.join());
  const { type, flag, flagTakes } = settingNamed(key);
  return (flagTakes === 'parts' ? [items.join()] : items).map((item) => type.parse(item, `--${flag}`));
}

/** Gives the options of one run for each combination of the flags' lists. All are checked before any trace is read. */
export async function runsOf(args: Readonly<Record<string, unknown>>): Promise<ReplayOptions[]> {
  const given = KEY_ORDER.flags.filter((key) => args[flagOf(key)] !== undefined);
  const lists = Object.fromEntries(given.map((key) => [key, parseFlag(key, args[flagOf(key)])]));
  const runs = combinations<Record<string, unknown>>(lists) as ReplayOptions[];
  for (const run of runs) {
    await loadPlugins(run);
    planRun(run);
  }
  return runs;
}
