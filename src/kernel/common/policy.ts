import { InputError, quote, suggestion } from '../../base/input-error.ts';
import { MAX_VIRTUAL_NS, VIRTUAL_TIME_LIMIT } from '../../base/limits.ts';
import { formatBytes, formatNs, parseBytes, parseDuration } from '../../base/units.ts';
import { isPowerOfTwo } from '../../machine/bits.ts';

/** The values that a parameter accepts, for `kreplay tune` to choose from. Durations are in nanoseconds. */
export type ParameterDomain =
  | { readonly type: 'choice'; readonly words: readonly string[] }
  | {
      readonly type: 'count' | 'bytes' | 'powerOfTwo' | 'duration';
      readonly least: number;
      readonly most: number;
      /** The search is centred on this if the parameter has no number as its default. */
      readonly typical?: number;
      /** A text that stands for more than any number, such as `-1` for never. */
      readonly endless?: string;
    };

const MIN_DURATION_NS = 10_000;

/** One setting of a policy, as in `bsd:cutoff=16K`. */
export interface Parameter<Value> {
  readonly summary: string;
  /** The accepted values and the default, in words. */
  readonly accepts: string;
  readonly fallbackText: string;
  readonly fallback: Value;
  /** Gives the default, if that depends on the size of a page. `fallback` is then undefined. */
  fallbackFor?(pageSize: number): Value;
  /** Without this, `kreplay tune` searches the parameter only over values that the user lists. */
  readonly domain?: ParameterDomain;
  /** `what` names the parameter in the error. */
  parse(text: string, what: string): Value;
}

export type Parameters<Settings> = { readonly [Name in keyof Settings]: Parameter<Settings[Name]> };
export type SettingsOf<List extends Record<string, Parameter<unknown>>> = {
  [Name in keyof List]: List[Name]['fallback'];
};

/** A named way to do one of the kernel's jobs. `Host` is what the kernel gives it to work with. */
export interface Policy<Host, Instance, Settings = Record<string, unknown>> {
  readonly name: string;
  readonly summary: string;
  /** If the policy knows more than a real kernel could, this says what. Its results are then only a bound. */
  readonly bound?: string;
  readonly parameters: Parameters<Settings>;
  create(host: Host, settings: Settings): Instance;
}

/** The `bound` of a scheduler or a pager that looks ahead in the workload. */
export const KNOWS_THE_FUTURE = 'knows the future';

function rejectValue(what: string, text: string, accepts: string): never {
  throw new InputError(`${what}: ${quote(text)} is not ${accepts}`);
}

/**
 * Gives the value of each parameter, from the `key=value` pairs or else its default. Errors speak of `kind` and `name`,
 * and an unknown key is followed by `hint` if there is one.
 */
export function parseSettings<Settings>(
  parameters: Parameters<Settings>,
  pairs: readonly string[],
  { kind, name, hint }: { readonly kind: string; readonly name: string; readonly hint?: string },
): Settings {
  const byKey = new Map<string, Parameter<unknown>>(Object.entries(parameters));
  const values = Object.fromEntries([...byKey].map(([key, { fallback }]) => [key, fallback]));
  const given = new Set<string>();
  for (const pair of pairs) {
    const [, key = pair, value] = /^([^=]*)=(.*)$/.exec(pair) ?? [];
    const parameter = byKey.get(key);
    if (!parameter) {
      const known = byKey.size > 0 ? suggestion(key, [...byKey.keys()]) : 'it has none';
      throw new InputError(`${kind} ${name} has no parameter ${quote(key)}; ${hint ?? known}`);
    }
    if (value === undefined) throw new InputError(`${name}:${key} needs a value: ${parameter.accepts}`);
    if (given.has(key)) throw new InputError(`${name}:${key} is given twice`);
    given.add(key);
    values[key] = parameter.parse(value, `${name}:${key}`);
  }
  return values as Settings;
}

/** A parameter that is one of a few words. The first is the default. */
export function choice<const Word extends string>(summary: string, words: readonly Word[]): Parameter<Word> {
  const accepts = words.join(' or ');
  const parse = (text: string, what: string): Word =>
    words.find((word) => word === text) ?? rejectValue(what, text, accepts);
  return { summary, accepts, fallback: words[0], fallbackText: words[0], domain: { type: 'choice', words }, parse };
}

export function count(summary: string, fallback: number, least: number, most = Infinity): Parameter<number> {
  const accepts = `a whole number from ${least}${Number.isFinite(most) ? ` to ${most}` : ''}`;
  const parse = (text: string, what: string): number =>
    /^\d{1,15}$/.test(text) && Number(text) >= least && Number(text) <= most
      ? Number(text)
      : rejectValue(what, text, accepts);
  const domain: ParameterDomain = { type: 'count', least, most, typical: fallback };
  return { summary, accepts, fallback, fallbackText: String(fallback), domain, parse };
}

export function bytes(summary: string, fallback: number): Parameter<number> {
  const domain: ParameterDomain = { type: 'bytes', least: 0, most: Infinity, typical: fallback };
  return { summary, accepts: 'a size', fallback, fallbackText: formatBytes(fallback), domain, parse: parseBytes };
}

export function duration(summary: string, fallbackNs: number): Parameter<number> {
  const accepts = 'a time of 10 µs or more';
  const parse = (text: string, what: string): number => {
    const ns = parseDuration(text, what);
    if (ns > MAX_VIRTUAL_NS) rejectValue(what, text, `within ${VIRTUAL_TIME_LIMIT}`);
    return ns >= MIN_DURATION_NS ? ns : rejectValue(what, text, accepts);
  };
  const domain: ParameterDomain = {
    type: 'duration',
    least: MIN_DURATION_NS,
    most: MAX_VIRTUAL_NS,
    typical: fallbackNs,
  };
  return { summary, accepts, fallback: fallbackNs, fallbackText: formatNs(fallbackNs), domain, parse };
}

/** A size that is a power of two. */
export function powerOfTwo(summary: string, fallback: number, least: number, most: number): Parameter<number> {
  const accepts = `a power of two from ${formatBytes(least)} to ${formatBytes(most)}`;
  const parse = (text: string, what: string): number => {
    const size = parseBytes(text, what);
    return isPowerOfTwo(size) && size >= least && size <= most ? size : rejectValue(what, text, accepts);
  };
  const domain: ParameterDomain = { type: 'powerOfTwo', least, most, typical: fallback };
  return { summary, accepts, fallback, fallbackText: formatBytes(fallback), domain, parse };
}

/** Leaves a parameter's default for the policy to work out from the machine. `words` describes that default. */
export function byDefault<Value>(
  words: string,
  fallbackFor: (pageSize: number) => Value,
  parameter: Parameter<Value>,
): Parameter<Value | undefined> {
  return { ...parameter, fallback: undefined, fallbackText: words, fallbackFor };
}
