// Reads and validates stored results.

import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, quote } from '../base/input-error.ts';
import { MAX_RESULTS_BYTES, tooLong } from '../base/limits.ts';
import { MIB } from '../base/units.ts';
import { nonUtf8Lines } from '../io/encoding.ts';
import { stripColours } from '../io/pasted-text.ts';
import { peekText, readAll, readText } from '../io/read-text.ts';
import { textSizeOf } from '../io/text-size.ts';
import { rejectIfKnownWrongFile } from '../io/wrong-files.ts';
import { withNewerKeys } from './config.ts';
import { RESULTS_FILE } from './files.ts';
import { RESULTS_FORMAT, type Results, type RunResult } from './result.ts';

const OPENING_BRACE = /^[ \t]*\{/m;

/** Ignores lines above and below the document, such as a prompt and warnings that were copied from a terminal. */
function parseJson(text: string, path: string): unknown {
  const from = text.search(OPENING_BRACE);
  let to = text.lastIndexOf('}');
  while (to > from && !/^\}\s*?$/m.test(text.slice(to, to + 8))) to = text.lastIndexOf('}', to - 1);
  try {
    return JSON.parse(to > from ? text.slice(from, to + 1) : text.slice(from));
  } catch (error) {
    const { message } = error as Error;
    const at = Number(/position (\d+)/.exec(message)?.[1]);
    const line = Number.isNaN(at) ? '' : `:${text.slice(0, from + at).split('\n').length}`;
    throw new InputError(`${path}${line}: this is not JSON, or it has been cut short (${message})`);
  }
}

/** Reads a JSON file, or the results in a folder. */
export async function readJson(source: string): Promise<{ path: string; document: unknown }> {
  const isFolder = (await stat(source).catch(() => undefined))?.isDirectory();
  const path = isFolder ? join(source, RESULTS_FILE) : source;
  const [head, text] = await peekText(readText(path, path), path, MIB);
  const start = stripColours(head).toString();
  if (!OPENING_BRACE.test(start) || start.trimStart().startsWith('<')) {
    rejectIfKnownWrongFile(start, path);
    throw new InputError(`${path}: this is not JSON; give a folder of results, or what --json printed`);
  }
  const size = await textSizeOf(path);
  if (size?.isExact && size.bytes > MAX_RESULTS_BYTES)
    throw new InputError(`${path}: ${tooLong('its text', MAX_RESULTS_BYTES)}`);
  const bytes = stripColours(await readAll(text, path, MAX_RESULTS_BYTES));
  for (const [index] of nonUtf8Lines(bytes))
    throw new InputError(`${path}:${index + 1}: JSON must be Unicode, and this line is not; save the file as UTF-8`);
  return { path, document: parseJson(bytes.toString(), path) };
}

const asCurrentRun = (run: RunResult): RunResult => ({
  ...run,
  ...(run.config.cpus === undefined && { onDefaultCpus: true }),
  config: withNewerKeys(run.config),
});

/** Validates a document as results of a known format. `path` only names it in errors. */
export async function asResults(document: unknown, path: string): Promise<Results> {
  const { format } = Object(document);
  if (typeof format === 'number' && format > RESULTS_FORMAT)
    throw new InputError(
      `${path}: these results have format ${format}, and this kreplay reads up to ${RESULTS_FORMAT}; upgrade it`,
    );
  const { resultsSchema } = await import('./schema.ts');
  const [issue] = resultsSchema.safeParse(document).error?.issues ?? [];
  if (issue)
    throw new InputError(
      `${path}: these are not kreplay's results: at ${quote(issue.path.join('.'))}, ${issue.message}`,
    );
  const results = document as Results;
  return { ...results, runs: results.runs.map(asCurrentRun) };
}

export async function readResults(source: string): Promise<Results> {
  const { path, document } = await readJson(source);
  return asResults(document, path);
}
