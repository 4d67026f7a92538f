// The entry to reading: finds the files that a source names, detects their format, and runs that format's reader.

import { existsSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { InputError } from '../../base/input-error.ts';
import type { Chunks } from '../../io/chunks.ts';
import type { FileHasher } from '../../io/file-hasher.ts';
import { readText } from '../../io/read-text.ts';
import type { Origin } from '../../results/result.ts';
import { Diagnostics } from '../trace/diagnostics.ts';
import { TraceBuilder } from '../trace/trace-builder.ts';
import type { Variant, Workload, WorkloadSources } from '../trace/workload.ts';
import {
  expandSource,
  type FileSet,
  groupSources,
  nameOfSet,
  notOneSet,
  pidOfFile,
  splitIntoSets,
} from './file-set.ts';
import type { Format } from './formats/format.ts';
import { LinkedFiles } from './linked-files.ts';
import { openAndDetect } from './open.ts';
import { type InputOptions, inputOptionsAsFlags } from './options.ts';
import { readTextTrace } from './read-text-trace.ts';
import { SHIPPED, shippedPath } from './shipped.ts';

export interface ReadOptions extends InputOptions {
  /** @internal For a description: the variant to generate first. */
  readonly variant?: Partial<Variant>;
  /** @internal Is called now and then with the number of references read so far. */
  readonly onReferences?: (count: number) => void;
  /** @internal Is shown the bytes of each file that is read. */
  readonly hasher?: FileHasher;
  /** @internal What `readHeader` found of a description or a program. The files that it leads to are then not read again. */
  readonly links?: WorkloadLinks;
}

/** @internal The last part of the path of a description or a program, and the files that it leads to. */
export type WorkloadLinks = Omit<WorkloadSources, 'text'>;

function toWorkload(
  name: string,
  format: Omit<Format, 'signature'>,
  builder: TraceBuilder,
  origin: Origin | undefined,
): Workload {
  const trace = builder.finish();
  const { warnings, assumptions } = builder.diagnostics;
  if (trace.eventCount === 0) {
    const skipped = trace.skipped.map(({ reason, count }) => `${reason}: ${count}`).join(', ');
    const hint = [skipped && `skipped ${skipped}`, ...warnings].filter(Boolean).join('; ');
    throw new InputError(`${name}: nothing to replay, reading it as ${format.name}${hint && ` (${hint})`}`);
  }
  const { defaults } = builder;
  return {
    name,
    format: format.name,
    origin: origin ?? builder.origin ?? format.origin,
    warnings,
    assumptions,
    trace,
    defaults,
  };
}

async function readFile(path: string, name: string, options: ReadOptions): Promise<Workload> {
  const { format, head, text } = await openAndDetect(path, name, options);
  const diagnostics = new Diagnostics(options.strict);
  diagnostics.beginFile(name);
  if ('load' in format) {
    const { file = basename(path), linked = {} } = options.links ?? {};
    const source = { file, text: await format.readText(name, text, diagnostics) };
    const files = new LinkedFiles(name, options.links ? linked : path);
    const { warnings, ...loaded } = await format.load(name, source, files, options.variant);
    const sources = { ...source, linked: files.texts };
    return {
      name,
      format: format.name,
      origin: format.origin,
      warnings: [...diagnostics.warnings, ...warnings],
      sources,
      ...loaded,
    };
  }
  const builder = new TraceBuilder(diagnostics, format.showsAllAllocations);
  builder.references.onProgress = options.onReferences;
  if ('signature' in format) await readTextTrace(format, { path, name, head, text }, builder, options);
  else await format.read(text, builder, options);
  return toWorkload(name, format, builder, options.origin);
}

/** Reads linked files as one workload. Messages call them by their paths, or else by `name` and their pids. */
async function readSet(set: FileSet, name: string, options: ReadOptions, usesName = false): Promise<Workload> {
  const first = set.find((path) => statSync(path, { throwIfNoEntry: false })?.size) ?? set[0];
  const { format, text } = await openAndDetect(first, first, options);
  for await (const _ of text) break; // closes the file
  if (!('readSet' in format && format.readSet))
    throw new InputError(`${name}: these files are a set from strace -ff, and cannot be read as ${format.name}`);
  const builder = new TraceBuilder(new Diagnostics(options.strict), format.showsAllAllocations);
  const openFile = (path: string): Chunks => {
    const shown = usesName ? `${name}.${pidOfFile(path)}` : path;
    builder.diagnostics.beginFile(shown);
    return readText(path, shown, options.encoding, options.hasher);
  };
  const files = set.map((path) => ({ id: pidOfFile(path), open: () => openFile(path) }));
  await format.readSet(files, builder);
  return toWorkload(name, format, builder, options.origin);
}

async function readNamed(source: string, options: ReadOptions): Promise<Workload> {
  const shipped = SHIPPED.find((workload) => workload.name === source);
  if (shipped) return readFile(shippedPath(shipped), source, { ...options, origin: options.origin ?? shipped.origin });
  const paths = expandSource(source);
  if (paths[0] !== source) {
    const sets = await splitIntoSets(paths, options.encoding);
    if (sets.length > 1) throw notOneSet(source, sets);
    const name = nameOfSet(sets[0], sets);
    return paths.length > 1
      ? readSet(sets[0], name, options)
      : { ...(await readFile(paths[0], paths[0], options)), name };
  }
  if (source !== '-' && !existsSync(source))
    throw new InputError(
      `${source}: no such file or shipped workload; \`kreplay list workloads\` shows the shipped ones`,
    );
  return readFile(source, source === '-' ? 'stdin' : source, options);
}

/**
 * Reads a trace file, a shipped workload by its name, standard input for `-`, or the files of `strace -ff`
 * by the name that they share. Bad input throws an InputError.
 */
export async function readWorkload(source: string, options: ReadOptions = {}): Promise<Workload> {
  return { ...(await readNamed(source, options)), readWith: inputOptionsAsFlags(options) };
}

/** @internal Reads one file, or one set, and calls the workload `name` wherever the files are. */
export async function readFiles(paths: readonly string[], name: string, options: ReadOptions): Promise<Workload> {
  if (paths.length === 1) return readFile(paths[0], name, options);
  const sets = await splitIntoSets(paths, options.encoding);
  if (sets.length > 1) throw notOneSet(name, sets);
  return readSet(sets[0], name, options, true);
}

/** @internal What the first part of a workload tells about it. */
export type WorkloadHeader = Pick<Workload, 'format' | 'origin' | 'defaults'> & { readonly links?: WorkloadLinks };

/** @internal Checks that each file can be opened and read again later, and reads none of the events. */
export async function readHeader(
  paths: readonly string[],
  name: string,
  options: InputOptions,
): Promise<WorkloadHeader> {
  const [first, ...others] = paths.toSorted((a, b) => pidOfFile(a) - pidOfFile(b));
  for (const path of paths) {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats && !stats.isFile() && !stats.isDirectory())
      throw new InputError(`${name}: this is a pipe or a device, and a batch must read it twice; save it as a file`);
  }
  for (const path of others)
    for await (const _ of readText(path, `${name}.${pidOfFile(path)}`, options.encoding)) break;
  const { format, text } = await openAndDetect(first, name, options);
  const diagnostics = new Diagnostics();
  diagnostics.beginFile(name);
  if ('load' in format) {
    const source = { file: basename(first), text: await format.readText(name, text, diagnostics) };
    const files = new LinkedFiles(name, first);
    const defaults = await format.check(name, source, files);
    const hasLinks = format.name === 'efl' || files.texts !== undefined;
    const links = hasLinks && { links: { file: source.file, linked: files.texts } };
    return { format: format.name, origin: format.origin, defaults, ...links };
  }
  const builder = new TraceBuilder(diagnostics, format.showsAllAllocations);
  if (format.readHeader) await format.readHeader(text, builder);
  else for await (const _ of text) break; // closes the file
  return { format: format.name, origin: options.origin ?? builder.origin ?? format.origin, defaults: builder.defaults };
}

/** @internal Reads each source as one workload, except that the files of a set make one together. */
export async function* readWorkloads(sources: readonly string[], options: ReadOptions): AsyncGenerator<Workload> {
  for (const group of groupSources(sources)) {
    const paths = group.length === 1 && !SHIPPED.some(({ name }) => name === group[0]) ? expandSource(group[0]) : group;
    const sets = paths.length > 1 ? await splitIntoSets(paths, options.encoding) : [group];
    for (const set of sets) {
      if (set.length === 1) yield await readWorkload(set[0], options);
      else yield { ...(await readSet(set, nameOfSet(set, sets), options)), readWith: inputOptionsAsFlags(options) };
    }
  }
}
