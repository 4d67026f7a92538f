import { MAX_LINKED_BYTES } from '../../../base/limits.ts';
import type { Chunks } from '../../../io/chunks.ts';
import { readAll } from '../../../io/read-text.ts';
import { traceOfProgram } from '../../trace/programs.ts';
import type { WorkloadSources } from '../../trace/workload.ts';
import type { LinkedFiles } from '../linked-files.ts';

/** Matches the name of a program's file, packed or not. */
export const PROGRAM_NAME = /\.e(?:\.(?:gz|zst|xz))*$/i;
/** Matches a line that begins a procedure or includes a file. Every program has one. */
export const PROGRAM_KEYWORD = /^[ \t]*(?:procedure|subroutine|program|include)\b/im;

async function compile(name: string, { file, text }: WorkloadSources, files: LinkedFiles) {
  const { readProgram } = await import('../read-program.ts');
  return readProgram(name, file, Buffer.from(text, 'latin1'), files);
}

/** A program is read whole and compiled. The compiler is imported only when it is needed. */
export const efl = {
  name: 'efl',
  summary: 'a program in EFL, which runs on the emulated machine',
  origin: 'synthetic',
  signature: /^procedure[ \t]*(?:[#;].*)?\r?$/im,

  readText: async (name: string, text: Chunks): Promise<string> =>
    (await readAll(text, name, MAX_LINKED_BYTES)).toString('latin1'),

  /** Finds any error in the program. A program has no defaults. */
  async check(name: string, source: WorkloadSources, files: LinkedFiles): Promise<undefined> {
    await compile(name, source, files);
  },

  async load(name: string, source: WorkloadSources, files: LinkedFiles) {
    const program = await compile(name, source, files);
    return { trace: traceOfProgram(program), warnings: program.warnings, assumptions: program.assumptions };
  },
} as const;
