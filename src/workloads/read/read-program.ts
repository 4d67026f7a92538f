// Compiles a workload's program, and finds all the files that it can use, so that no run has to read one.

import { basename, dirname, isAbsolute, join } from 'node:path';
import { InputError } from '../../base/input-error.ts';
import { compile } from '../../efl/compile.ts';
import { type LoadedProgram, loadProgram } from '../../efl/process/load.ts';
import { EflRun } from '../program/program-run.ts';
import type { RunnableProgram } from '../trace/runnable-program.ts';
import type { LinkedFiles } from './linked-files.ts';

export interface ReadProgram extends RunnableProgram {
  readonly warnings: readonly string[];
  readonly assumptions: readonly string[];
}

const EXTENSIONS = /(?:\.e)?(?:\.(?:gz|zst|xz))*$/i;
const WORD = /[\w+.-]+/g;

function readOrFail(path: string, files: LinkedFiles): Buffer {
  const bytes = files.read(path);
  if (!bytes) throw new InputError(`${files.shownName(path)}: no such file`);
  return bytes;
}

/** The text of each file that is read is added to `texts`. */
function compileFile(file: string, path: string, bytes: Buffer, files: LinkedFiles, texts: string[]): LoadedProgram {
  const paths = new Map([[file, path]]);
  texts.push(bytes.toString('latin1'));
  const program = compile({ file, bytes }, (name, from) => {
    const included = isAbsolute(name) ? name : join(dirname(paths.get(from) ?? path), name);
    const source = { file: files.shownName(included), bytes: readOrFail(included, files) };
    paths.set(source.file, included);
    texts.push(source.bytes.toString('latin1'));
    return source;
  });
  return loadProgram(program);
}

/**
 * Compiles the programs in `folder` that an exec may ask for: those that are named in the texts, which grow as this
 * goes on. A wrong one is an error only when it is asked for.
 */
function compileNamed(folder: string, texts: string[], files: LinkedFiles): Map<string, LoadedProgram | InputError> {
  const programs = new Map<string, LoadedProgram | InputError>();
  if (!texts.some((text) => /\bexec\b/i.test(text))) return programs;
  const present = new Set(files.namesIn(folder));
  for (const text of texts)
    for (const [word] of text.matchAll(WORD)) {
      const name = word.endsWith('.e') ? word : `${word}.e`;
      if (!present.delete(name)) continue;
      const path = join(folder, name);
      try {
        programs.set(name, compileFile(files.shownName(path), path, readOrFail(path, files), files, texts));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        programs.set(name, error);
      }
    }
  return programs;
}

/** Messages call the program `file`. `path` leads to it from the workload's folder. */
export function readProgram(file: string, path: string, bytes: Buffer, files: LinkedFiles): ReadProgram {
  const texts: string[] = [];
  const loaded = compileFile(file, path, bytes, files, texts);
  const command = basename(path).replace(EXTENSIONS, '');
  const inputPath = join(dirname(path), `${command}.in`);
  const input = { file: files.shownName(inputPath), bytes: files.read(inputPath) };
  const others = compileNamed(dirname(path), [...texts, input.bytes?.toString('latin1') ?? ''], files);
  function findProgram(name: string): LoadedProgram | undefined {
    const found = name === `${command}.e` ? loaded : others.get(name);
    if (found instanceof InputError) throw found;
    return found;
  }
  return {
    file,
    command,
    lines: texts[0].trimEnd().split('\n').length,
    warnings: [...loaded.program.warnings, ...loaded.executable.warnings],
    assumptions: input.bytes ? [`the standard input of ${file} is ${input.file}`] : [],
    beginRun: (...run) => new EflRun({ file, command, loaded, input, findProgram }, ...run),
  };
}

export const readLinkedProgram = (path: string, files: LinkedFiles): ReadProgram =>
  readProgram(files.shownName(path), path, readOrFail(join(path), files), files);
