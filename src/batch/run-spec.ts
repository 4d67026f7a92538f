// A run of a batch, with the key under which its outcome is stored.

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
import type { RunOutcome } from './outcome.ts';

/** Where a workload comes from, and how it is read. */
export interface WorkloadSource extends InputOptions {
  /** The workload's name in results and messages. */
  readonly name: string;
  /** The path or the shipped name that the suite gave. */
  readonly given: string;
  /** One path, or the paths of a set of files from `strace -ff`. */
  readonly files: readonly string[];
}

export interface RunSpec {
  /** The hash of the trace's content, the options, the plugins and kreplay's own code. */
  readonly key: string;
  readonly source: WorkloadSource;
  readonly traceHash: string;
  readonly options: ReplayOptions;
  readonly modules: readonly PluginFile[];
}

/** Makes runs, on this machine or others. It asks `isWanted` just before each, and gives the outcome to `done`. */
export type Executor = (
  specs: readonly RunSpec[],
  done: (spec: RunSpec, outcome: RunOutcome) => Promise<void>,
  isWanted: (spec: RunSpec) => Promise<boolean>,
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

/** The names of a set's files carry their pids, which are part of the trace and so of its hash. */
export async function hashOfTrace({ files }: WorkloadSource): Promise<string> {
  if (files.length === 1) return hashOfFile(files[0]);
  const members: [number, string][] = [];
  for (const path of files.toSorted((a, b) => pidOfFile(a) - pidOfFile(b)))
    members.push([pidOfFile(path), await hashOfFile(path)]);
  return hashOf(members);
}

export function runSpecOf(source: WorkloadSource, traceHash: string, options: ReplayOptions): RunSpec {
  const modules = pluginFilesOf(options);
  const { name, given } = source;
  const inputOptions = pickInputOptions(source);
  const settings = Object.entries(options).sort(([a], [b]) => (a < b ? -1 : 1));
  const key = hashOf([BUILD.code, traceHash, name, given, inputOptions, settings, modules.map(({ hash }) => hash)]);
  return { key, source, traceHash, options, modules };
}

/** Adds to a result the hashes of its inputs, and the arguments with which `kreplay run` would read its workload. */
export function withProvenance(result: RunResult, { key, source, traceHash, modules }: RunSpec): RunResult {
  const { given, name, origin } = source;
  const isShippedOrigin = SHIPPED.some((each) => each.name === given && each.origin === origin);
  const readWith = inputOptionsAsFlags({ ...source, origin: isShippedOrigin ? undefined : origin });
  const hashes = Object.fromEntries(modules.map(({ label, hash }) => [label, hash]));
  return {
    ...result,
    ...((given !== name || readWith.length > 0) && { source: [given, ...readWith] }),
    provenance: { key, trace: traceHash, ...(modules.length > 0 && { modules: hashes }) },
  };
}
