// The schemas of the messages between batches and workers. The receiver validates each message before using it.

import { z } from 'zod';
import { InputError } from '../../base/input-error.ts';
import { pluginLabelOf } from '../../replay/plugins/loader.ts';
import { ORIGINS } from '../../results/result.ts';
import { optionsSchema, resultsSchema } from '../../results/schema.ts';
import { DECIMAL_MARKS, type InputOptions, NUMBER_BASES, REFERENCE_UNITS } from '../../workloads/read/options.ts';
import type { RunOutcome } from '../outcome.ts';
import type { RunFailure } from '../pool/protocol.ts';

/** A run fails once this many workers have died or fallen silent while making it. */
export const MAX_TRIES = 3;

/** Workers drop the runs of a batch that has not renewed its registration for this long. */
export const BATCH_REGISTRATION_MS = 15_000;

/** A run's id is unique only within its batch. */
export const heldRunName = (batchId: string, runId: string): string => `${batchId}/${runId}`;

const hash = z.string().regex(/^[0-9a-f]{64}$/);
const [text, number] = [z.string(), z.number()];

/**
 * A worker's registration: the hashes of its kreplay and of its plugins, how many runs it makes at once, and the
 * names of those that it holds. Other versions of kreplay read this too, so fields may only be added.
 */
export const workerInfoSchema = z.object({
  code: hash,
  policies: z.array(hash),
  slots: z.int().positive(),
  runs: z.array(text).optional(),
});

/** A batch has a queue for each set of plugins that its runs need, so no worker takes a run that it cannot make. */
const queueInfo = z.object({
  name: z.uuid(),
  modules: z.array(z.object({ label: text.refine((label) => pluginLabelOf(label) === label), hash })),
  /** The hashes of the traces that the queue's remaining runs replay. */
  traces: z.array(hash),
});

/** A batch's registration, from which workers learn of its queues. `code` is the hash of its kreplay. */
export const batchInfoSchema = z.object({
  id: z.uuid(),
  code: hash,
  startedAtMs: number,
  limits: z.object({ timeoutNs: number.nonnegative().optional(), memoryBytes: number.positive().optional() }),
  queues: z.array(queueInfo),
});

const inputOptions = {
  format: text.optional(),
  origin: z.enum(ORIGINS).optional(),
  encoding: text.optional(),
  decimal: z.enum(DECIMAL_MARKS).optional(),
  column: z.union([number, text]).optional(),
  base: z.literal(NUMBER_BASES).optional(),
  unit: z.enum(REFERENCE_UNITS).optional(),
  strict: z.boolean().optional(),
} satisfies Record<keyof InputOptions, z.ZodType>;

const trace = z.object({
  hash,
  /** `strace -ff` writes one file for each process, and only those files have a pid. */
  files: z.array(z.object({ hash, pid: z.int().nonnegative().optional() })).min(1),
  name: text,
  links: z.object({ file: text, linked: z.record(text, text).optional() }).optional(),
  ...inputOptions,
});

export const runSchema = z.object({ trace, options: optionsSchema.strict() });

/** A worker answers with a run's outcome, or with the reason why it has none. */
export const answerSchema = z.union([
  z.strictObject({ result: resultsSchema.shape.runs.element, transient: z.literal(true).optional() }),
  z.strictObject({ workload: text, leftOut: text }),
  z.strictObject({ failure: text }),
  z.strictObject({ unreadable: text }),
]);

export type Answer = RunOutcome | RunFailure | { readonly unreadable: string };
export type WorkerInfo = z.infer<typeof workerInfoSchema>;
export type QueueInfo = z.infer<typeof queueInfo>;
export type BatchInfo = z.infer<typeof batchInfoSchema>;
export type SentTrace = z.infer<typeof trace>;
export type SentRun = z.infer<typeof runSchema>;

export const hasPlugins = ({ policies }: WorkerInfo, { modules }: Pick<QueueInfo, 'modules'>): boolean =>
  modules.every((module) => policies.includes(module.hash));

/** A problem with the worker itself, such as a full disk. The worker exits and leaves the run to another worker. */
export class WorkerError extends InputError {}
