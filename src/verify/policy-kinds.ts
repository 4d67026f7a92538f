// Finds which kinds of policy a spec names, so that `verify` can check it as each of them.

import { InputError, quote, suggestion } from '../base/input-error.ts';
import { formatNs } from '../base/units.ts';
import { builtInNames } from '../replay/axes.ts';
import { planRun } from '../replay/plan.ts';
import { detectPluginKind } from '../replay/plugin-kind.ts';
import { loadPlugin, pluginLabelOf } from '../replay/plugins/loader.ts';
import { TIMED_OUT, withTimeLimit } from '../replay/plugins/time-limit.ts';
import { splitSpec } from '../replay/policy-choice.ts';
import { POLICY_KINDS, type PolicyKind } from '../results/axes.ts';

/** Gives each kind that has a built-in policy of this name which takes the parameters. */
function kindsOfBuiltIn(spec: string): PolicyKind[] {
  const [name] = splitSpec(spec);
  const named = POLICY_KINDS.filter((kind) => builtInNames(kind).includes(name));
  if (named.length === 0) {
    const known = suggestion(name, [...new Set(POLICY_KINDS.flatMap(builtInNames))]);
    throw new InputError(`${quote(name)} is no .ts or .js file, and no built-in policy; ${known}`);
  }
  const errors: unknown[] = [];
  const kinds = named.filter((kind) => {
    try {
      return planRun({ [kind]: spec });
    } catch (error) {
      errors.push(error);
      return false;
    }
  });
  if (kinds.length === 0) throw errors[0];
  return kinds;
}

/** A plugin has one kind, but built-in policies of several kinds may share a name, such as `bsd`. */
export async function kindsOf(spec: string, limitNs: number): Promise<PolicyKind[]> {
  const label = pluginLabelOf(spec);
  if (!label) return kindsOfBuiltIn(spec);
  await loadPlugin(label);
  const found = withTimeLimit(limitNs, () => detectPluginKind(label, spec));
  if (found === TIMED_OUT) throw new InputError(`${label}: create did not return in ${formatNs(limitNs)}`);
  if (found.fault) throw new InputError(found.fault);
  return [found.kind];
}
