// Finds out which kind of policy a spec names, and explains a run that a plugin has crashed. A plugin does not declare
// its kind, so only the object that its `create` returns can tell.

import { InputError, quote, suggestion } from '../base/input-error.ts';
import { formatNs } from '../base/units.ts';
import { Kernel } from '../kernel/kernel.ts';
import { Machine } from '../machine/machine.ts';
import { POLICY_KINDS, type PolicyKind, type PolicySpecs, withArticle } from '../results/axes.ts';
import { builtInNames, findPluginFault, methodsOf } from './axes.ts';
import { planRun } from './plan.ts';
import { unknownMembersOf } from './plugins/checked-hooks.ts';
import {
  callPlugin,
  loadPlugin,
  messageOf,
  newPluginPolicy,
  pluginFrameOf,
  pluginLabelOf,
  pluginLabelsOf,
} from './plugins/loader.ts';
import type { UnknownMember } from './plugins/members.ts';
import { TIMED_OUT, withTimeLimit } from './plugins/time-limit.ts';
import { PolicyError, parseParameters, splitSpec } from './policy-choice.ts';

/** Boots a small machine, and gives an object with the members of every host that its kernel hands to a policy. */
function hostForAnyKind(): object {
  const hosts: object[] = [];
  const { profile, kernel } = planRun({ machine: 'vax' }, {}, (_kind, policy, host) => {
    hosts.unshift(host);
    return policy.create(host);
  });
  // A filestore is created only when a file system is mounted.
  new Kernel(new Machine(profile), kernel).fs.mountTable.ensureRoot({});
  const get = (_: object, key: PropertyKey): unknown => {
    const host = hosts.find((each) => key in each);
    const member = host && Reflect.get(host, key);
    return typeof member === 'function' ? member.bind(host) : member;
  };
  return new Proxy({}, { get });
}

/** Gives the kind of which the instance has the most methods, or undefined if there is a tie. */
function nearestKind(instance: object): PolicyKind | undefined {
  const counts = POLICY_KINDS.map((kind) => methodsOf(kind, instance).length);
  const nearest = POLICY_KINDS.filter((_, index) => counts[index] === Math.max(...counts));
  return nearest.length === 1 ? nearest[0] : undefined;
}

/** `spec` is the `label` of a loaded plugin, with any parameters. `fault` says what it lacks to be of that kind. */
function detectPluginKind(
  label: string,
  spec: string,
): { kind: PolicyKind; fault?: string; unknownMembers: UnknownMember[] } {
  const policy = newPluginPolicy(label);
  const values = parseParameters(policy, spec, 'policy');
  const instance = callPlugin(label, 'create', () => policy.create(hostForAnyKind(), values));
  const kind = nearestKind(Object(instance));
  if (!kind) {
    const kinds = `${POLICY_KINDS.slice(0, -1).join(', ')} or ${POLICY_KINDS.at(-1)}`;
    throw new InputError(`${policy.exportedAt}: create returns no ${kinds}`);
  }
  const fault = findPluginFault(kind, instance, policy.bound);
  return {
    kind,
    fault: fault && `${policy.exportedAt}: ${fault}`,
    unknownMembers: unknownMembersOf(kind, policy, Object(instance)),
  };
}

function wrongKindError(givenAs: PolicyKind, spec = ''): PolicyError | undefined {
  const label = pluginLabelOf(spec);
  try {
    const actual = label && detectPluginKind(label, spec).kind;
    if (!actual || actual === givenAs) return undefined;
    const { exportedAt } = newPluginPolicy(label);
    return new PolicyError(`${exportedAt}: this is ${withArticle(actual)}, but was given as the ${givenAs}`, givenAs);
  } catch (error) {
    // If the kind cannot be found, the error of the run itself is the more useful one.
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** Gives the kind that `runs` use a plugin as, unless they use it as several. */
export function kindOfPlugin(label: string | undefined, runs: readonly Partial<PolicySpecs>[]): PolicyKind | undefined {
  const kinds = POLICY_KINDS.filter((kind) => label && runs.some((run) => pluginLabelOf(run[kind] ?? '') === label));
  return kinds.length === 1 ? kinds[0] : undefined;
}

/** Gives the error to throw for a crash in one of `runs`: an InputError if they use a plugin, and else `thrown`. */
export function explainCrash(thrown: unknown, runs: readonly Partial<PolicySpecs>[]): unknown {
  const labels = [...new Set(runs.flatMap(pluginLabelsOf))];
  if (labels.length === 0) return thrown;
  const wrongKind = runs.flatMap((run) => POLICY_KINDS.map((kind) => wrongKindError(kind, run[kind]))).find(Boolean);
  if (wrongKind) return wrongKind;
  if (thrown instanceof InputError) return thrown;
  const frame = pluginFrameOf(thrown);
  const message = frame
    ? `${frame.place}: ${messageOf(thrown)}`
    : `the run failed under ${labels.join(' and ')}: ${messageOf(thrown)}; kreplay verify may find the cause`;
  // A value that is not an Error has no stack, but only a plugin throws one.
  const culprit = thrown instanceof Error || labels.length > 1 ? frame?.label : labels[0];
  return new PolicyError(message, kindOfPlugin(culprit, runs), { cause: thrown });
}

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
export async function examinePolicy(
  spec: string,
  limitNs: number,
): Promise<{ kinds: PolicyKind[]; unknownMembers: UnknownMember[] }> {
  const label = pluginLabelOf(spec);
  if (!label) return { kinds: kindsOfBuiltIn(spec), unknownMembers: [] };
  await loadPlugin(label);
  const found = withTimeLimit(limitNs, () => detectPluginKind(label, spec));
  if (found === TIMED_OUT) throw new InputError(`${label}: create did not return in ${formatNs(limitNs)}`);
  if (found.fault) throw new InputError(found.fault);
  return { kinds: [found.kind], unknownMembers: found.unknownMembers };
}
