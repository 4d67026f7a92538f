// A run of a batch: where its workload comes from, and the key under which its outcome is stored.

import { createHash } from 'node:crypto';
import { InputError, orInputError } from '../base/input-error.ts';
import { FileHasher } from '../io/file-hasher.ts';
import { type PluginFile, pluginFilesOf } from '../replay/plugins/loader.ts';
import { failedRun } from '../replay/replay.ts';
import type { PolicyKind } from '../results/axes.ts';
import type { ReplayOptions } from '../results/config.ts';
import { NATIVE_PREFIX } from '../results/native.ts';
import { BUILD } from '../results/provenance.ts';
import { pidOfFile } from '../workloads/read/file-set.ts';
import { type InputOptions, pickInputOptions } from '../workloads/read/options.ts';
import { readFiles, type WorkloadHeader, type WorkloadLinks } from '../workloads/read/read.ts';
import type { RunDefaults, Workload } from '../workloads/trace/workload.ts';
import type { RunOutcome } from './outcome.ts';

/** Where a workload comes from, and how it is read. */
export interface WorkloadSource extends InputOptions {
  /** The workload's name in results and messages. */
  readonly name: string;
  /** The path or the shipped name that the suite gave. */
  readonly given: string;
  /** One path, or the paths of a set of files from `strace -ff`. */
  readonly files: readonly string[];
  /** A source of a suite has either its header, or the reason why that cannot be read. */
  readonly header?: WorkloadHeader;
  readonly problem?: string;
  /** The files that a description or a program leads to are read with its header, and only then. */
  readonly links?: WorkloadLinks;
}

/** One run that a suite asks for. */
export interface PlannedRun {
  readonly source: WorkloadSource;
  readonly options: ReplayOptions;
  /** Why the run cannot be made, if its trace cannot be read or one of its policies cannot be loaded. */
  readonly problem?: { readonly message: string; readonly policyKind?: PolicyKind };
  /** If the source has no header, these are the defaults that its workload had in earlier results. */
  readonly earlierDefaults?: RunDefaults;
}

export interface RunSpec extends PlannedRun {
  /** The hash of the trace's content, the options, the plugins and kreplay's own code. */
  readonly key: string;
  /** A run with a `problem` has an empty hash, and no modules. */
  readonly traceHash: string;
  readonly modules: readonly PluginFile[];
}

/** Makes runs, on this machine or others. It asks `isWanted` just before each, and gives the outcome to `done`. */
export type Executor = (
  specs: readonly RunSpec[],
  done: (spec: RunSpec, outcome: RunOutcome) => Promise<void>,
  isWanted: (spec: RunSpec) => Promise<boolean>,
) => Promise<void>;

export const hashOf = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex');

export const shortHash = (hash: string): string => hash.slice(0, 12);

export function hashOfFile(path: string, hasher = new FileHasher()): Promise<string> {
  return hasher.hashOf(path).catch((error) => {
    throw new InputError(`cannot read ${path}: ${error.message}`);
  });
}

/** The names of a set's files carry their pids, which are part of the trace and so of its hash. */
export async function hashOfTrace({ files, links }: WorkloadSource, hasher?: FileHasher): Promise<string> {
  if (links) return hashOf([await hashOfFile(files[0], hasher), links.file, links.linked]);
  if (files.length === 1) return hashOfFile(files[0], hasher);
  const members: [number, string][] = [];
  for (const path of files.toSorted((a, b) => pidOfFile(a) - pidOfFile(b)))
    members.push([pidOfFile(path), await hashOfFile(path, hasher)]);
  return hashOf(members);
}

/** Hashes all that decides a run's outcome. `input` must change whenever the workload does. */
export function runKeyOf(input: readonly unknown[], options: ReplayOptions, modules: readonly PluginFile[]): string {
  const settings = Object.entries(options).sort(([a], [b]) => (a < b ? -1 : 1));
  return hashOf([BUILD.code, ...input, settings, modules.map(({ hash }) => hash)]);
}

/** Gives each run its key. Each trace is hashed once. */
export async function runSpecsOf(runs: readonly PlannedRun[]): Promise<RunSpec[]> {
  const hashes = new Map<WorkloadSource, string | InputError>();
  for (const { source, problem } of runs)
    if (!problem && !hashes.has(source)) hashes.set(source, await orInputError(hashOfTrace(source)));
  return runs.map((run) => {
    const { source, options } = run;
    const hash = hashes.get(source);
    const problem = run.problem ?? (hash instanceof InputError ? { message: hash.message } : undefined);
    const isReal = options.allocator?.startsWith(NATIVE_PREFIX);
    const [traceHash, modules] = problem ? ['', []] : [hash as string, isReal ? [] : pluginFilesOf(options)];
    const { name, given } = source;
    const key = runKeyOf([traceHash, name, given, pickInputOptions(source)], options, modules);
    return { ...run, problem, key, traceHash, modules };
  });
}

/**
 * Reads a workload, and checks that the bytes which were read have the hash `traceHash`. `first` has the options of its
 * first run, whose seed and scale a description is generated for. An error is returned and not thrown, because it fails
 * only the runs of this workload.
 */
export async function readSource(
  source: WorkloadSource,
  traceHash: string,
  first: ReplayOptions,
): Promise<Workload | InputError> {
  const hasher = new FileHasher();
  const options = { ...pickInputOptions(source), variant: first, hasher, links: source.links };
  const workload = await orInputError(readFiles(source.files, source.name, options));
  const hash = await orInputError(hashOfTrace(source, hasher));
  if (hash instanceof InputError) return hash;
  return hash === traceHash ? workload : new InputError(`${source.name} has changed since the command began`);
}

/** Describes a workload as well as can be done without reading it. */
export function unreadWorkload({ name, format = 'unknown', origin = 'synthetic', header }: WorkloadSource) {
  return { name, format, origin, ...header };
}

/** The outcome of a run that has a problem, whose workload could not be read, or that no worker could make. */
export function failedOutcome({ source, options, problem, earlierDefaults }: PlannedRun, message: string): RunOutcome {
  const workload = { defaults: earlierDefaults, ...unreadWorkload(source) };
  return { result: failedRun(workload, options, message, problem?.policyKind), transient: true };
}
