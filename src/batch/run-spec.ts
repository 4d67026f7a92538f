// A run that is to be made, named by all that decides its result.

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { type PluginFile, pluginFilesOf } from '../replay/plugins/loader.ts';
import type { ReplayOptions } from '../results/config.ts';
import { BUILD } from '../results/provenance.ts';
import type { RunResult } from '../results/result.ts';
import { pidOfFile } from '../workloads/read/file-set.ts';
import { type InputOptions, inputOptionsAsFlags, pickInputOptions } from '../workloads/read/options.ts';
import { SHIPPED } from '../workloads/read/shipped.ts';
import type { Outcome } from './pool/pool.ts';

/** Where a workload comes from, and how it is read. */
export interface Source extends InputOptions {
  /** Its name in results and messages, and what the suite gave for it. */
  readonly name: string;
  readonly given: string;
  /** One path, or those of a set from `strace -ff`. */
  readonly files: readonly string[];
}

export interface Order {
  /** The hash of the trace's content, the options, the modules and kreplay's own code. */
  readonly key: string;
  readonly source: Source;
  readonly traceHash: string;
  readonly options: ReplayOptions;
  readonly modules: readonly PluginFile[];
}

/** Makes runs, here or elsewhere, and tells `done` of each. `wanted` says whether one is still to be made. */
export type Executor = (
  orders: readonly Order[],
  done: (order: Order, outcome: Outcome) => Promise<void>,
  wanted: (order: Order) => Promise<boolean>,
) => Promise<void>;

export const hashOf = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex');

export async function hashOfFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  try {
    for await (const chunk of createReadStream(path)) hash.update(chunk);
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${(error as Error).message}`);
  }
  return hash.digest('hex');
}

/** The files of a set have their pids in their names. */
export async function hashOfTrace({ files }: Source): Promise<string> {
  if (files.length === 1) return hashOfFile(files[0]);
  const members: [number, string][] = [];
  for (const path of files.toSorted((a, b) => pidOfFile(a) - pidOfFile(b)))
    members.push([pidOfFile(path), await hashOfFile(path)]);
  return hashOf(members);
}

export function orderFor(source: Source, traceHash: string, options: ReplayOptions): Order {
  const modules = pluginFilesOf(options);
  const { name, given } = source;
  const reading = pickInputOptions(source);
  const settings = Object.entries(options).sort(([a], [b]) => (a < b ? -1 : 1));
  const key = hashOf([BUILD.code, traceHash, name, given, reading, settings, modules.map(({ hash }) => hash)]);
  return { key, source, traceHash, options, modules };
}

/** A result with where it came from. */
export function stamped(result: RunResult, { key, source, traceHash, modules }: Order): RunResult {
  const { given, name, origin } = source;
  const isOwnOrigin = SHIPPED.some((each) => each.name === given && each.origin === origin);
  const readWith = inputOptionsAsFlags({ ...source, origin: isOwnOrigin ? undefined : origin });
  const hashes = Object.fromEntries(modules.map(({ label, hash }) => [label, hash]));
  return {
    ...result,
    ...((given !== name || readWith.length > 0) && { source: [given, ...readWith] }),
    provenance: { key, trace: traceHash, ...(modules.length > 0 && { modules: hashes }) },
  };
}
