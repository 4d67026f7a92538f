// All that batches and workers tell each other. Whoever reads a message checks it first.

import { z } from 'zod';
import { pluginLabelOf } from '../../replay/plugins/loader.ts';
import { ORIGINS } from '../../results/result.ts';
import { optionsSchema, resultsSchema } from '../../results/schema.ts';
import { DECIMAL_MARKS, type InputOptions } from '../../workloads/read/options.ts';

/** A run is given up when it has lost this many workers. */
export const MAX_TRIES = 3;

const hash = z.string().regex(/^[0-9a-f]{64}$/);
const [text, number] = [z.string(), z.number()];

/** A worker says what it can do. Other versions of kreplay read this too, so fields may only be added. */
export const offerSchema = z.object({ code: hash, policies: z.array(hash), slots: z.int().positive() });

/** A batch has a queue for each set of modules that its runs need, so that a worker meets no run that it cannot make. */
const demand = z.object({
  queue: z.uuid(),
  modules: z.array(z.object({ label: text.refine((label) => pluginLabelOf(label) === label), hash })),
  /** Those that its remaining runs are on. */
  traces: z.array(hash),
});

/** A batch says what it wants done. */
export const noticeSchema = z.object({
  id: z.uuid(),
  code: hash,
  sinceMs: number,
  limits: z.object({ timeoutNs: number.nonnegative().optional(), memoryBytes: number.positive().optional() }),
  demands: z.array(demand),
});

const reading = {
  format: text.optional(),
  origin: z.enum(ORIGINS).optional(),
  encoding: text.optional(),
  decimal: z.enum(DECIMAL_MARKS).optional(),
  strict: z.boolean().optional(),
} satisfies Record<keyof InputOptions, z.ZodType>;

const trace = z.object({
  hash,
  /** The members of a set from `strace -ff` have their pids. */
  files: z.array(z.object({ hash, pid: z.int().nonnegative().optional() })).min(1),
  name: text,
  ...reading,
});

export const runSchema = z.object({ trace, options: optionsSchema.strict() });

export const outcomeSchema = z.union([
  z.strictObject({ result: resultsSchema.shape.runs.element, transient: z.literal(true).optional() }),
  z.strictObject({ leftOut: text }),
]);

export type Offer = z.infer<typeof offerSchema>;
export type Demand = z.infer<typeof demand>;
export type Notice = z.infer<typeof noticeSchema>;
export type SentTrace = z.infer<typeof trace>;
export type SentRun = z.infer<typeof runSchema>;

export const hasModules = ({ policies }: Offer, { modules }: Pick<Demand, 'modules'>): boolean =>
  modules.every((module) => policies.includes(module.hash));
