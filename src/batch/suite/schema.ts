// What a suite may say. docs/suites.md tells what it means, and schemas/suite.json is made from this.

import { z } from 'zod';
import { duration, fields, size } from '../../io/yaml/fields.ts';
import { ORIGINS } from '../../results/result.ts';
import { FORMATS } from '../../workloads/read/formats/index.ts';
import { DECIMAL_MARKS } from '../../workloads/read/options.ts';

const SUITE_FORMAT = 1;

/** One value stands for a list of one. */
const listOf = <Item extends z.ZodType>(item: Item) => z.union([z.array(item).min(1), item.transform((one) => [one])]);

const word = z.string().toLowerCase();
/** The path of a module keeps its letter case. */
const policyName = z.string().overwrite((text) => text.replace(/^[\w-]+(?=:[^\\/]|$)/, (name) => name.toLowerCase()));
const setting = z.union([z.string(), z.number()], 'expected a word or a number');
const sweep = fields({ name: policyName, parameters: z.record(z.string(), listOf(setting)).default({}) });
const policy = z
  .union([policyName.transform((name): z.infer<typeof sweep> => ({ name, parameters: {} })), sweep])
  .meta({ id: 'policy' });
const policies = (kind: string) =>
  listOf(policy).describe(`${kind}: names, name:key=value, paths of modules, all, or a name with lists of parameters`);

const axes = {
  allocator: policies('Allocators'),
  scheduler: policies('Schedulers'),
  pager: policies('Pagers'),
  machine: listOf(word).describe('vax, amd64 or ideal'),
  pageSize: listOf(size),
  memory: listOf(size),
  frames: listOf(z.int()),
  swap: listOf(size),
  copies: listOf(z.int()),
  signals: listOf(word),
  tables: listOf(word),
  maxProcs: listOf(z.int()),
  typeLimits: listOf(z.record(z.string(), size)),
  cpuScale: listOf(z.number()),
  scale: listOf(z.number()).describe("Factors for a description's load"),
  seed: listOf(z.int()),
};
const matrix = fields(axes).partial().meta({ id: 'matrix' });
const rule = fields({ workload: listOf(z.string()), ...axes })
  .partial()
  .meta({ id: 'rule' });

const entry = fields({
  file: z.string().describe('A shipped workload, or a path from the folder of the suite'),
  name: z.string().optional(),
  format: z.enum(FORMATS.map(({ name }) => name)).optional(),
  origin: z.enum(ORIGINS).optional(),
  encoding: z.string().optional().describe('The code page of a file that is not Unicode, such as windows-1251'),
  decimal: z.enum(DECIMAL_MARKS).optional().describe("What comes before the fraction in a CSV's numbers"),
  strict: z.boolean().optional().describe('Refuse the file if a line would be left out, or its encoding guessed'),
  matrix: matrix.default({}).describe("Lists that take the place of the suite's, for this workload"),
});
const workload = z
  .union([z.string().transform((file): z.infer<typeof entry> => ({ file, matrix: {} })), entry])
  .meta({ id: 'workload' });

export const suiteSchema = fields({
  kreplay: z.literal('suite'),
  format: z.literal(SUITE_FORMAT, `this kreplay reads format ${SUITE_FORMAT}`),
  name: z.string().optional().describe("The default is the file's"),
  workloads: listOf(workload),
  matrix: matrix.default({}).describe('There is one run of each workload for each combination'),
  exclude: z.array(rule).default([]).describe('A run that matches every key of a rule is left out'),
  include: z.array(rule).default([]).describe('Further runs, each a matrix of its own'),
  baseline: fields({
    name: z.string(),
    allocator: policyName,
    scheduler: policyName,
    pager: policyName,
    results: z.string().describe('Stored results that each batch is compared with'),
  })
    .partial()
    .default({})
    .describe('The policies that margins are taken against'),
  thresholds: z
    .record(z.string(), setting)
    .default({})
    .describe('By metric: the change that is not yet a regression, such as 2%'),
  hostTiming: z.boolean().default(false).describe("Also time the allocators' own code on the host"),
  timeout: duration.optional().describe("The host's time that one run may take"),
  hostMemory: size.optional().describe("The host's memory that one run may take"),
});

export type SuiteText = z.infer<typeof suiteSchema>;
export type Matrix = z.infer<typeof matrix>;
export type Rule = z.infer<typeof rule>;

export const suiteJsonSchema = (): object => z.toJSONSchema(suiteSchema, { io: 'input' });
