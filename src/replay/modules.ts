// A user's own policies. A module is bundled with what it imports, so its hash covers all of its code.

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../input-error.ts';
import type { Policy } from '../kernel/policy.ts';
import { POLICY_KINDS, type PolicyKind } from '../results/result.ts';

/** A module's path, and then any parameters. */
const MODULE_ITEM = /^(.+?\.[cm]?[jt]s)(?=$|[:,])/;

export interface PolicyModule {
  /** The path as it was given, which is the policy's name in results. */
  readonly label: string;
  readonly path: string;
  readonly hash: string;
}

type AnyPolicy = Policy<never, unknown, object>;
type Choices = { readonly [Kind in PolicyKind]?: string };

const loaded = new Map<string, { readonly module: PolicyModule; readonly policy: AnyPolicy }>();

/** The path in an item such as `./mine.ts:depth=2`; undefined for a built-in policy. */
export const moduleLabelOf = (item: string): string | undefined => MODULE_ITEM.exec(item)?.[1];

const labelsOf = (run: Choices): string[] => POLICY_KINDS.flatMap((kind) => moduleLabelOf(run[kind] ?? '') ?? []);

async function bundle(label: string, path: string): Promise<string> {
  const { build } = await import('esbuild');
  if (!existsSync(path)) throw new InputError(`${label}: no such file`);
  const { outputFiles } = await build({
    entryPoints: [path],
    absWorkingDir: resolve(path, '..'),
    bundle: true,
    platform: 'node',
    format: 'esm',
    write: false,
    logLevel: 'silent',
  }).catch(({ errors: [{ location, text }] }) => {
    throw new InputError(`${location?.file ?? label}:${location?.line ?? 1}: ${text}`);
  });
  return outputFiles[0].text;
}

/** Compiles and runs a module, after which its label can stand for a policy. */
export async function loadModule(label: string, path = resolve(label)): Promise<PolicyModule> {
  const known = loaded.get(label)?.module;
  if (known?.path === path) return known;
  const code = await bundle(label, path);
  const { default: policy } = await import(`data:text/javascript,${encodeURIComponent(code)}`).catch((error) => {
    throw new InputError(`${label}: loading it failed: ${error.message}`);
  });
  if (typeof policy?.create !== 'function') throw new InputError(`${label}: its default export has no create function`);
  const module = { label, path, hash: createHash('sha256').update(code).digest('hex') };
  loaded.set(label, { module, policy: { summary: '', parameters: {}, ...policy, name: label } });
  return module;
}

/** Loads the modules that a run names. Their paths are relative to `folder`. */
export async function loadModules(run: Choices, folder = '.'): Promise<void> {
  for (const label of labelsOf(run)) await loadModule(label, resolve(folder, label));
}

function entryOf(label: string): { module: PolicyModule; policy: AnyPolicy } {
  const entry = loaded.get(label);
  if (!entry) throw new InputError(`${label}: this module has not been loaded`);
  return entry;
}

export const policyIn = (label: string): AnyPolicy => entryOf(label).policy;
export const modulesOf = (run: Choices): PolicyModule[] => labelsOf(run).map((label) => entryOf(label).module);
