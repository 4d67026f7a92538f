import { findByName, InputError, quote, suggestion } from '../base/input-error.ts';
import type { Parameter, Policy } from '../kernel/common/policy.ts';
import type { PolicyKind } from '../results/result.ts';
import { moduleLabelOf, policyIn } from './modules.ts';
import { misfit } from './plugins/shape.ts';

/** A policy with its settings, ready to be made for any number of runs. */
interface PolicyChoice<Host, Instance> {
  /** As it appears in results: `bsd`, or `bsd:cutoff=16K:reuse=fifo`. */
  readonly label: string;
  readonly bound: string | undefined;
  create(host: Host): Instance;
}

export function parametersOf(policy: { readonly parameters: object }): [name: string, Parameter<unknown>][] {
  return Object.entries(policy.parameters);
}

/** The name or path in an item, and then each `key=value`. */
export function partsOf(item: string): string[] {
  const path = moduleLabelOf(item);
  const [word, ...pairs] = item
    .slice(path?.length)
    .split(/[:,]/)
    .map((part) => part.trim());
  return [path ?? word, ...pairs];
}

/** The values that an item gives to a policy's parameters, and the defaults of the rest. `kind` is for errors. */
export function settingsOf(policy: { readonly parameters: object }, item: string, kind: string): object {
  const [name, ...pairs] = partsOf(item);
  const parameters = new Map(parametersOf(policy));
  const settings = Object.fromEntries([...parameters].map(([key, { fallback }]) => [key, fallback]));
  const given = new Set<string>();
  for (const pair of pairs) {
    const [, key = pair, value] = /^([^=]*)=(.*)$/.exec(pair) ?? [];
    const parameter = parameters.get(key);
    if (!parameter) {
      const known = parameters.size > 0 ? suggestion(key, [...parameters.keys()]) : 'it has none';
      throw new InputError(`${kind} ${name} has no parameter ${quote(key)}; ${known}`);
    }
    if (value === undefined) throw new InputError(`${name}:${key} needs a value: ${parameter.accepts}`);
    if (given.has(key)) throw new InputError(`${name}:${key} is given twice`);
    given.add(key);
    settings[key] = parameter.parse(value, `${name}:${key}`);
  }
  return settings;
}

/** Reads `name` or `name:key=value:key=value`, where the name may be the path of a loaded module. */
export function choosePolicy<Host, Instance>(
  policies: readonly Policy<Host, Instance, object>[],
  item: string,
  kind: PolicyKind,
): PolicyChoice<Host, Instance> {
  const parts = partsOf(item);
  const own = moduleLabelOf(item) ? policyIn(parts[0]) : undefined;
  const policy = own ?? findByName(policies, parts[0], kind);
  const settings = settingsOf(policy, item, kind);
  return {
    label: parts.join(':'),
    bound: policy.bound,
    create(host) {
      const instance = policy.create(host, settings);
      const fault = own && misfit(kind, instance, own.bound);
      if (fault) throw new InputError(`${own.exportedAt}: ${fault}`);
      return instance as Instance;
    },
  };
}
