// A user's own policies: the modules that have been loaded, by the paths that they were given as.

import { Console } from 'node:console';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { inspect } from 'node:util';
import { compileFunction } from 'node:vm';
import { InputError, quote } from '../base/input-error.ts';
import { formatNs, SECOND } from '../base/units.ts';
import type { Parameter, Policy } from '../kernel/common/policy.ts';
import { POLICY_KINDS, type PolicyKind } from '../results/result.ts';
import { parameter } from './plugins/api.ts';
import { type Bundle, bundle, RUNTIME } from './plugins/bundle.ts';
import { TIMED_OUT, within } from './plugins/time-limit.ts';

/** A module's path, and then any parameters. */
const MODULE_ITEM = /^(.+?\.[cm]?[jt]s)(?=$|[:,])/;
/** A frame of a stack trace that is in a module: the number of its script, a line and a column. */
const FRAME = /^ +at .*\bkreplay-policy-(\d+):(\d+):(\d+)\)?$/gm;
const LOAD_LIMIT_NS = 10 * SECOND;

export interface PolicyModule {
  /** The path as it was given, which is the policy's name in results. */
  readonly label: string;
  readonly path: string;
  readonly hash: string;
}

export interface OwnPolicy extends Policy<unknown, unknown, object> {
  /** The file and line of the default export. */
  readonly exportedAt: string;
}

export type Choices = { readonly [Kind in PolicyKind]?: string };

interface Entry {
  readonly module: PolicyModule;
  readonly freshPolicy: () => OwnPolicy;
}

const loaded = new Map<string, Entry>();
const scripts: Bundle['placeOf'][] = [];

/** The path in an item such as `./mine.ts:depth=2`; undefined for a built-in policy. */
export const moduleLabelOf = (item: string): string | undefined => MODULE_ITEM.exec(item)?.[1];

/** The paths of the modules that a run names. */
export const labelsOf = (run: Choices): string[] =>
  POLICY_KINDS.flatMap((kind) => moduleLabelOf(run[kind] ?? '') ?? []);

/** The innermost line of a user's code that was running when this was thrown, if there was one. */
export function placeOfThrow(thrown: unknown): string | undefined {
  const frames = thrown instanceof Error ? [...(thrown.stack ?? '').matchAll(FRAME)] : [];
  return frames
    .map(([, script, line, column]) => scripts[Number(script)]?.(Number(line), Number(column)))
    .find(Boolean);
}

/** Anything can be thrown. */
export const messageOf = (thrown: unknown): string => (thrown instanceof Error ? thrown.message : inspect(thrown));

/** Calls a user's code, and turns whatever it throws into a message with its line. */
export function blaming<Result>(label: string, during: string, work: () => Result): Result {
  try {
    return work();
  } catch (thrown) {
    if (thrown instanceof InputError) throw thrown;
    throw new InputError(`${placeOfThrow(thrown) ?? label}: ${during} failed: ${messageOf(thrown)}`);
  }
}

/** Gives a function that evaluates the module, and returns its default export. */
function compile({ code, placeOf }: Bundle, path: string): () => Partial<OwnPolicy> | undefined {
  const filename = `kreplay-policy-${scripts.push(placeOf) - 1}`;
  const script = compileFunction(code, ['module', 'exports', 'require', 'console', RUNTIME], { filename });
  // What a policy prints must not get into the results on standard output.
  const surroundings = [createRequire(path), new Console(process.stderr), { parameter }];
  return () => {
    const module: { exports: { default?: object; __esModule?: true } } = { exports: {} };
    script(module, module.exports, ...surroundings);
    return module.exports?.__esModule ? module.exports.default : (module.exports as object);
  };
}

function checkedParameter(name: string, declared: Parameter<unknown>, exportedAt: string): Parameter<unknown> {
  if (typeof declared?.parse !== 'function')
    throw new InputError(`${exportedAt}: declare the parameter ${quote(name)} with parameter.count or its like`);
  return {
    ...declared,
    parse: (text, what) => blaming(exportedAt, `reading ${what}`, () => declared.parse(text, what)),
  };
}

function prepare(label: string, path: string, bundled: Bundle): Entry['freshPolicy'] {
  const { exportedAt } = bundled;
  const evaluate = blaming(label, 'compiling it', () => compile(bundled, path));
  const exported = blaming(label, 'loading it', () => within(LOAD_LIMIT_NS, evaluate));
  if (exported === TIMED_OUT) throw new InputError(`${label}: loading it did not end in ${formatNs(LOAD_LIMIT_NS)}`);
  if (typeof exported?.create !== 'function') {
    const fault = exported === undefined ? 'it has no default export' : 'its default export has no create function';
    throw new InputError(`${exportedAt}: ${fault}; a policy is export default { create(host, settings) { ... } }`);
  }
  const declared = Object.entries<Parameter<unknown>>({ ...exported.parameters });
  const parameters = Object.fromEntries(
    declared.map(([name, each]) => [name, checkedParameter(name, each, exportedAt)]),
  );
  return () => {
    let fresh: Partial<OwnPolicy> | undefined;
    const create = (host: unknown, settings: object): unknown => {
      fresh ??= evaluate();
      return fresh?.create?.(host, settings);
    };
    return { name: label, summary: '', bound: exported.bound, parameters, exportedAt, create };
  };
}

/** Compiles and runs a module, after which its label can stand for a policy. */
export async function loadModule(label: string, path = resolve(label)): Promise<PolicyModule> {
  const known = loaded.get(label)?.module;
  if (known?.path === path) return known;
  const bundled = await bundle(label, path);
  const module = { label, path, hash: bundled.hash };
  loaded.set(label, { module, freshPolicy: prepare(label, path, bundled) });
  return module;
}

/** Loads the modules that a run names. Their paths are relative to `folder`. */
export async function loadModules(run: Choices, folder = '.'): Promise<void> {
  for (const label of labelsOf(run)) await loadModule(label, resolve(folder, label));
}

/**
 * Reads a policy's module as it is now, so that `replay` accepts its path, with or without parameters.
 * Resolves to `item`. A module that cannot be loaded throws an InputError.
 */
export async function loadPolicy(item: string): Promise<string> {
  const label = moduleLabelOf(item);
  if (!label) throw new InputError(`${quote(item)} is not the path of a .ts or .js file`);
  loaded.delete(label);
  await loadModule(label);
  return item;
}

function entryOf(label: string): Entry {
  const entry = loaded.get(label);
  if (!entry) throw new InputError(`${label}: this module has not been loaded; await loadPolicy(path) first`);
  return entry;
}

/** Each of these evaluates the module anew, so that no run sees what an earlier one left in a variable. */
export const policyIn = (label: string): OwnPolicy => entryOf(label).freshPolicy();
export const modulesOf = (run: Choices): PolicyModule[] => labelsOf(run).map((label) => entryOf(label).module);
