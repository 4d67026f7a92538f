import { InputError } from '../../input-error.ts';
import { formatBytes, MIB } from '../../units.ts';
import { type Chunks, peek } from '../input/source.ts';
import type { Variant } from '../workload.ts';

const MAX_BYTES = 4 * MIB;

/** A description is no trace: it is read whole, and its events are generated. */
export const description = {
  name: 'description',
  summary: 'users, commands and daemons described in YAML, from which a seeded generator makes events',
  origin: 'synthetic',
  signature: /^["']?(?:kreplay|commands)["']? *:(?:\s|$)/m,

  async describe(name: string, text: Chunks, first: Variant) {
    const [all] = await peek(text, MAX_BYTES + 1);
    if (all.length > MAX_BYTES) throw new InputError(`${name}: a description may have up to ${formatBytes(MAX_BYTES)}`);
    const { readDescription } = await import('../description/read.ts');
    return readDescription(name, all.toString(), first);
  },
} as const;
