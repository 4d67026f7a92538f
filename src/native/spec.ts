// Reads the name of a real allocator with its settings: NAME-or-PATH[:VARIABLE=value...].

import { InputError, quote, suggestion } from '../base/input-error.ts';
import { KNOWN_LIBRARIES, type KnownLibrary } from './libraries.ts';

export interface NativeSpec {
  /** The text as it was given. */
  readonly label: string;
  /** The name or the path, without the settings. */
  readonly library: string;
  /** This is undefined for a path. */
  readonly known: KnownLibrary | undefined;
  readonly env: Readonly<Record<string, string>>;
}

const NAMES = KNOWN_LIBRARIES.map(({ name }) => name);
const FIRST_SETTING = /:(?=[A-Za-z_]\w*=)/;
/** A value may hold `:name=` itself, so only a name in capitals starts another setting. */
const NEXT_SETTING = /:(?=[A-Z_][A-Z\d_]*=)/;
/** After a comma, `key:value` or `key=value` goes on with a setting, unless it is a library with a setting of its own. */
const REST_OF_VALUE = /^[\w.]+(?:=|:(?![A-Z_][A-Z\d_]*=|mimalloc_\w+=))/;

const SHARED_LIBRARY = /\.so(?:\.\d+)*$/;

const isPath = (library: string): boolean => library.includes('/') || SHARED_LIBRARY.test(library);

export const isRealAllocator = (name: string): boolean => NAMES.includes(name) || SHARED_LIBRARY.test(name);

/** Splits a list at the commas between allocators, but not at those in a setting. `all` stands for the named ones. */
export function splitNativeList(list: string): string[] {
  const specs: string[] = [];
  for (const item of list.split(',').map((each) => each.trim())) {
    const continues = FIRST_SETTING.test(specs.at(-1) ?? '') && REST_OF_VALUE.test(item);
    specs.push(continues ? `${specs.pop()},${item}` : item);
  }
  const expanded = specs.flatMap((spec) =>
    /^all(?::|$)/.test(spec) ? NAMES.map((name) => spec.replace('all', name)) : spec,
  );
  return [...new Set(expanded)];
}

function throwUnknown(library: string): never {
  const known = KNOWN_LIBRARIES.find(({ name }) => library.startsWith(`${name}:`));
  const advice = known
    ? `a setting names its variable, as in ${known.name}:${known.example}`
    : `${suggestion(library, NAMES)} (a library of your own is a path, such as ./libmine.so)`;
  throw new InputError(`unknown real allocator ${quote(library)}; ${advice}`);
}

export function parseNativeSpec(label: string): NativeSpec {
  const end = label.search(FIRST_SETTING);
  const library = end < 0 ? label : label.slice(0, end);
  const known = KNOWN_LIBRARIES.find(({ name }) => name === library);
  if (!known && (!isPath(library) || NAMES.some((name) => library.startsWith(`${name}:`)))) throwUnknown(library);
  if (label.includes('\0')) throw new InputError(`${quote(label)} holds a null character`);

  const env = new Map<string, string>();
  for (const setting of end < 0 ? [] : label.slice(end + 1).split(NEXT_SETTING)) {
    const variable = setting.slice(0, setting.indexOf('='));
    if (env.has(variable)) throw new InputError(`${quote(label)} sets ${variable} twice`);
    env.set(variable, setting.slice(variable.length + 1));
  }
  return { label, library, known, env: Object.fromEntries(env) };
}
