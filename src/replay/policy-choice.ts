// Reads a policy spec, such as `bsd:cutoff=16K` or `./mine.ts:depth=2`, and finds the policy that it names.

import { createRequire } from 'node:module';
import { findByName, InputError } from '../base/input-error.ts';
import { packagePath } from '../io/package-files.ts';
import { type Parameter, parseSettings } from '../kernel/common/policy.ts';
import type { PolicyKind } from '../results/axes.ts';
import { findPluginFault, kernelAxis } from './axes.ts';
import { unknownMembersOf, withCheckedHooks } from './plugins/checked-hooks.ts';
import { newPluginPolicy, type PluginPolicy, pluginLabelOf } from './plugins/loader.ts';
import { describeMember } from './plugins/members.ts';

/** A fault of a user's policy. `kind` is the one that the run gave it as. */
export class PolicyError extends InputError {
  constructor(
    message: string,
    readonly kind: PolicyKind | undefined,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** A policy with values for its parameters. */
export interface PolicyChoice {
  /** The spec as it appears in results: `bsd`, or `bsd:cutoff=16K:reuse=fifo`. */
  readonly label: string;
  /** What the policy knows that a real kernel could not, if anything. */
  readonly bound: string | undefined;
  /** What looks wrong in a plugin but does not stop it. Creating the policy, and each call of it, may add to these. */
  readonly warnings: ReadonlySet<string>;
  /** The caller takes it upon itself to check the values of the hooks in `checkedByCaller`. */
  create(host: object, checkedByCaller?: readonly string[]): unknown;
}

export function parametersOf(policy: { readonly parameters: object }): [name: string, Parameter<unknown>][] {
  return Object.entries(policy.parameters);
}

/** Splits a spec into the name or path, followed by each `key=value`. */
export function splitSpec(spec: string): string[] {
  const path = pluginLabelOf(spec);
  const [name, ...pairs] = spec
    .slice(path?.length)
    .split(/[:,]/)
    .map((part) => part.trim());
  return [path ?? name, ...pairs];
}

/** Gives the value of each of a policy's parameters, from the spec or else its default. `kind` is for errors. */
export function parseParameters(policy: { readonly parameters: object }, spec: string, kind: string): object {
  const [name, ...pairs] = splitSpec(spec);
  const misspelt = (policy as Partial<PluginPolicy>).unknownMembers?.find(
    ({ nearest, likeness }) => likeness && nearest === 'parameters',
  );
  return parseSettings<object>(policy.parameters, pairs, { kind, name, hint: misspelt && describeMember(misspelt) });
}

function policyNamed(kind: PolicyKind, name: string) {
  const plugin = pluginLabelOf(name) ? newPluginPolicy(name, kind) : undefined;
  return { plugin, policy: plugin ?? findByName(kernelAxis(kind).policies, name, kind) };
}

/** Lists the parameters of the policy that a spec names. A plugin must have been loaded. */
export const parametersOfSpec = (kind: PolicyKind, spec: string): [name: string, Parameter<unknown>][] =>
  parametersOf(policyNamed(kind, splitSpec(spec)[0]).policy);

/** Gives the value that each parameter has in a run. A default that depends on an unknown page size is undefined. */
export function parameterValuesOf(kind: PolicyKind, spec: string, pageSize?: number): Map<string, unknown> {
  const { policy } = policyNamed(kind, splitSpec(spec)[0]);
  const values = new Map(Object.entries(parseParameters(policy, spec, kind)));
  if (pageSize === undefined) return values;
  for (const [key, { fallbackFor }] of parametersOf(policy))
    values.set(key, values.get(key) ?? fallbackFor?.(pageSize));
  return values;
}

/** Gives a spec as it appears in results. */
export const labelOfSpec = (spec: string): string => splitSpec(spec).join(':');

/** If the spec names a plugin, that must have been loaded. */
export const choosePolicy = (kind: PolicyKind, spec: string): PolicyChoice =>
  choiceOf(kind, spec, policyNamed(kind, splitSpec(spec)[0]), { checksHooks: true });

/** Gives an allocator as it was written, for timing on the host. Counting would slow some by half, and others hardly. */
export function chooseUncountedAllocator(spec: string): PolicyChoice {
  const [name] = splitSpec(spec);
  const plugin = pluginLabelOf(name) ? newPluginPolicy(name) : undefined;
  const { ALLOCATORS }: typeof import('../kernel/malloc/allocators/index.ts') = createRequire(import.meta.url)(
    packagePath('dist/uncounted-allocators.cjs'),
  );
  return choiceOf(
    'allocator',
    spec,
    { plugin, policy: plugin ?? findByName(ALLOCATORS, name, 'allocator') },
    { checksHooks: false },
  );
}

function choiceOf(
  kind: PolicyKind,
  spec: string,
  { plugin, policy }: ReturnType<typeof policyNamed>,
  { checksHooks }: { readonly checksHooks: boolean },
): PolicyChoice {
  const values = parseParameters(policy, spec, kind);
  const warnings = new Set<string>();
  return {
    label: labelOfSpec(spec),
    bound: policy.bound,
    warnings,
    create(host, checkedByCaller = []) {
      const instance = policy.create(host as never, values) as object;
      if (!plugin) return instance;
      const fault = findPluginFault(kind, instance, plugin.bound);
      if (fault) throw new PolicyError(`${plugin.exportedAt}: ${fault}`, kind);
      const warn = (message: string): unknown => warnings.add(`${plugin.name}: ${message}`);
      for (const member of unknownMembersOf(kind, plugin, instance)) if (!member.isRead) warn(describeMember(member));
      return checksHooks
        ? withCheckedHooks(instance, { kind, label: plugin.name, host, checkedByCaller, warn })
        : instance;
    },
  };
}
