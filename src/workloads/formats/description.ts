import type { Chunks } from '../../text/chunks.ts';
import type { Notes } from '../notes.ts';
import type { Variant } from '../workload.ts';

/** A description is no trace: it is read whole, and its events are generated. */
export const description = {
  name: 'description',
  summary: 'users, commands and daemons described in YAML, from which a seeded generator makes events',
  origin: 'synthetic',
  signature: /^(?:(?:\{| *)["']?kreplay["']? *:(?! *(?:warning|error):)|["']?commands["']? *:(?:\s|$))/im,

  async describe(name: string, text: Chunks, notes: Notes, first: Partial<Variant> = {}) {
    const { yamlText } = await import('../input/yaml/text.ts');
    return this.generate(name, await yamlText(text, name, 'workload', notes), first);
  },

  async generate(name: string, text: string, { seed = 1, scale = 1 }: Partial<Variant>) {
    const { readDescription } = await import('../description/read.ts');
    return { description: text, ...readDescription(name, text, { seed, scale }) };
  },
} as const;
