import type { Chunks } from '../../../io/chunks.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';
import type { Variant } from '../../trace/workload.ts';
import { readYamlText } from '../yaml-text.ts';

/** An accent may be stored with its letter or after it, and a name must be the same either way. */
const readDescriptionText = async (name: string, text: Chunks, diagnostics: Diagnostics): Promise<string> =>
  (await readYamlText(text, name, 'workload', diagnostics)).normalize();

/**
 * A workload description is detected like any format, but it is read whole and its events are generated. The generator
 * and its libraries are imported only when they are needed.
 */
export const description = {
  name: 'description',
  summary: 'users, commands and daemons described in YAML, from which a seeded generator makes events',
  origin: 'synthetic',
  signature: /^(?:(?:\{| *)["']?kreplay["']? *:(?! *(?:warning|error):)|["']?commands["']? *:(?:\s|$))/im,

  async load(name: string, text: Chunks, diagnostics: Diagnostics, first: Partial<Variant> = {}) {
    return this.generate(name, await readDescriptionText(name, text, diagnostics), first);
  },

  async readDefaults(name: string, text: Chunks, diagnostics: Diagnostics) {
    const { parseDescription } = await import('../../generate/description.ts');
    return parseDescription(name, await readDescriptionText(name, text, diagnostics)).defaults;
  },

  async generate(name: string, text: string, { seed = 1, scale = 1 }: Partial<Variant>) {
    const { readDescription } = await import('../../generate/description.ts');
    return { description: text, ...readDescription(name, text, { seed, scale }) };
  },
} as const;
