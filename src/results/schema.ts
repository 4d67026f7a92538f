// What stored results must have for the rest of kreplay to rely on them. More is allowed.

import { z } from 'zod';
import { RESULTS_FORMAT } from './result.ts';

const run = z.object({
  workload: z.string(),
  origin: z.enum(['recorded', 'synthetic']),
  config: z.object({
    allocator: z.string(),
    scheduler: z.string(),
    pager: z.string(),
    machine: z.string(),
    pageSize: z.number(),
    memoryBytes: z.number(),
    seed: z.number(),
  }),
  metrics: z.record(z.string(), z.number()),
  host: z.record(z.string(), z.object({ median: z.number().positive(), low: z.number(), high: z.number() })).optional(),
  tables: z.record(z.string(), z.array(z.object({}))),
  series: z.object({}),
  warnings: z.array(z.string()),
  error: z.object({ message: z.string() }).optional(),
});

export const resultsSchema = z.object({
  format: z.literal(RESULTS_FORMAT),
  provenance: z.object({ date: z.iso.datetime({ offset: true }) }).optional(),
  suite: z.object({ name: z.string(), thresholds: z.record(z.string(), z.string()).optional() }).optional(),
  runs: z.array(run),
});
