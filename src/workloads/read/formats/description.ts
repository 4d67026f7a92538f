import type { Chunks } from '../../../io/chunks.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';
import type { Variant, WorkloadSources } from '../../trace/workload.ts';
import type { LinkedFiles } from '../linked-files.ts';
import type { ReadProgram } from '../read-program.ts';
import { readYamlText } from '../yaml-text.ts';

/** An accent may be stored with its letter or after it, and a name must be the same either way. */
const readDescriptionText = async (name: string, text: Chunks, diagnostics: Diagnostics): Promise<string> =>
  (await readYamlText(text, name, 'workload', diagnostics)).normalize();

/** Compiles the programs that commands name, and gives each by its path. */
async function parseWithPrograms(name: string, text: string, files: LinkedFiles) {
  const { parseDescription } = await import('../../generate/description.ts');
  const parsed = parseDescription(name, text);
  const programs = new Map<string, ReadProgram>();
  for (const [command, { program: path }] of Object.entries(parsed.description.commands)) {
    if (path === undefined || programs.has(path)) continue;
    const { readLinkedProgram } = await import('../read-program.ts');
    await parsed.file.withErrorsAt(['commands', command, 'program'], () =>
      programs.set(path, readLinkedProgram(path, files)),
    );
  }
  return { parsed, programs };
}

/**
 * A workload description is detected like any format, but it is read whole and its events are generated. The generator
 * and its libraries are imported only when they are needed.
 */
export const description = {
  name: 'description',
  summary: 'users, commands and daemons described in YAML, from which a seeded generator makes events',
  origin: 'synthetic',
  signature: /^(?:(?:\{| *)["']?kreplay["']? *:(?! *(?:warning|error):)|["']?commands["']? *:(?:\s|$))/im,

  readText: readDescriptionText,

  /** Finds the errors that need no events, and gives the defaults. */
  async check(name: string, { text }: WorkloadSources, files: LinkedFiles) {
    const { parsed } = await parseWithPrograms(name, text, files);
    return parsed.defaults;
  },

  async load(
    name: string,
    { text }: WorkloadSources,
    files: LinkedFiles,
    { seed = 1, scale = 1 }: Partial<Variant> = {},
  ) {
    const { readDescription } = await import('../../generate/description.ts');
    const { parsed, programs } = await parseWithPrograms(name, text, files);
    const loaded = [...programs.values()];
    return {
      ...readDescription(name, text, { seed, scale }, parsed, programs),
      warnings: loaded.flatMap(({ warnings }) => warnings),
      assumptions: loaded.flatMap(({ assumptions }) => assumptions),
    };
  },
} as const;
