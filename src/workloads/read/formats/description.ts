import type { Chunks } from '../../../io/chunks.ts';
import type { Notes } from '../../trace/notes.ts';
import type { Variant } from '../../trace/workload.ts';

/** A description is no trace: it is read whole, and its events are generated. */
export const description = {
  name: 'description',
  summary: 'users, commands and daemons described in YAML, from which a seeded generator makes events',
  origin: 'synthetic',
  signature: /^(?:(?:\{| *)["']?kreplay["']? *:(?! *(?:warning|error):)|["']?commands["']? *:(?:\s|$))/im,

  async describe(name: string, text: Chunks, notes: Notes, first: Partial<Variant> = {}) {
    const { yamlText } = await import('../yaml-text.ts');
    return this.generate(name, await yamlText(text, name, 'workload', notes), first);
  },

  async generate(name: string, text: string, { seed = 1, scale = 1 }: Partial<Variant>) {
    const { readDescription } = await import('../../generate/read.ts');
    return { description: text, ...readDescription(name, text, { seed, scale }) };
  },
} as const;
