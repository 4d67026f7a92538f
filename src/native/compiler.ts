// Compiles kreplay's small C programs with the host's compiler.

import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { findTool, runQuietly, toolError } from '../io/programs.ts';

export interface Compilation {
  readonly source: string;
  /** The file to make, in a temporary folder. The source is written beside it. */
  readonly output: string;
  /** These follow the source on the command line, so they may name libraries. */
  readonly flags: readonly string[];
  /** What the program is, for the error if it does not compile. */
  readonly what: string;
}

export const findCompiler = (): string =>
  findTool(['cc', 'gcc', 'clang'], "a C compiler and glibc's headers (gcc and libc6-dev on Debian)");

export async function compileC({ source, output, flags, what }: Compilation): Promise<void> {
  const compiler = findCompiler();
  await writeFile(`${output}.c`, source);
  // The compiler's own temporary files go beside the output, and are removed with it.
  const env = { TMPDIR: dirname(output) };
  const { failed, stderr } = await runQuietly([compiler, '-o', output, `${output}.c`, ...flags], { env });
  if (failed) throw toolError(`cannot compile ${what}`, stderr, "install glibc's headers (libc6-dev or glibc-devel)");
}
