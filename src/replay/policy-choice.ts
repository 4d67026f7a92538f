import { findByName, InputError, quote, suggestion } from '../input-error.ts';
import type { Parameter, Policy } from '../kernel/policy.ts';
import { moduleLabelOf, policyIn } from './modules.ts';

/** A policy with its settings, ready to be made for any number of runs. */
export interface PolicyChoice<Host, Instance> {
  /** As it appears in results: `bsd`, or `bsd:cutoff=16K:reuse=fifo`. */
  readonly label: string;
  readonly bound: string | undefined;
  create(host: Host): Instance;
}

export function parametersOf(policy: { readonly parameters: object }): [name: string, Parameter<unknown>][] {
  return Object.entries(policy.parameters);
}

/** Reads `name` or `name:key=value:key=value`. `kind` says what sort of policy it is, for errors. */
export function choosePolicy<Host, Instance>(
  policies: readonly Policy<Host, Instance, object>[],
  item: string,
  kind: string,
): PolicyChoice<Host, Instance> {
  const path = moduleLabelOf(item);
  const [word, ...pairs] = item
    .slice(path?.length)
    .split(/[:,]/)
    .map((part) => part.trim());
  const name = path ?? word;
  const policy = path ? (policyIn(path) as Policy<Host, Instance, object>) : findByName(policies, name, kind);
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
  return {
    label: [name, ...pairs].join(':'),
    bound: policy.bound,
    create: (host) => policy.create(host, settings),
  };
}
