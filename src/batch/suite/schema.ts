// The schema of a suite's file. docs/suites.md explains the keys, and schemas/suite.json is made from it.

import { z } from 'zod';
import { duration, fields, quantity, size } from '../../io/yaml/fields.ts';
import { isPolicyKind, mapKinds, pluralTitle } from '../../results/axes.ts';
import { type ConfigKey, KEY_ORDER } from '../../results/config.ts';
import { ORIGINS } from '../../results/result.ts';
import { settingNamed } from '../../results/settings.ts';
import { isMachineFile } from '../../results/value-types.ts';
import { FORMATS } from '../../workloads/read/formats/index.ts';
import { DECIMAL_MARKS, NUMBER_BASES, REFERENCE_UNITS } from '../../workloads/read/options.ts';

const SUITE_FORMAT = 1;

/** An accent may be stored with its letter or after it, and a name must be the same either way. */
const name = z.string().normalize();

/** One value stands for a list of one. */
const listOf = <Item extends z.ZodType>(item: Item) => z.union([z.array(item).min(1), item.transform((one) => [one])]);

/** A built-in name is made lower case, but the path of a plugin keeps its letter case. */
const policyName = z.string().overwrite((text) => text.replace(/^[\w-]+(?=:[^\\/]|$)/, (name) => name.toLowerCase()));
const scalar = z.union([z.string(), z.number()], 'expected a word or a number');
const sweep = fields({ name: policyName, parameters: z.record(z.string(), listOf(scalar)).default({}) });
const policy = z
  .union([policyName.transform((name): PolicySweep => ({ name, parameters: {} })), sweep])
  .meta({ id: 'policy' });

export type PolicySweep = z.infer<typeof sweep>;

const YAML_FORMS = {
  word: z.string().toLowerCase(),
  wordOrPath: z.string().overwrite((text) => (isMachineFile(text) ? text : text.toLowerCase())),
  integer: z.int(),
  number: z.number(),
  sizesByName: z.record(name, size),
};

function listSchema(key: ConfigKey): z.ZodType<unknown[]> {
  if (isPolicyKind(key))
    return listOf(policy).describe(
      `${pluralTitle(key)}: names, name:key=value, paths of modules, all, or a name with lists of parameters`,
    );
  const { type, help, flagTakes } = settingNamed(key);
  const list = listOf(type.yaml ? YAML_FORMS[type.yaml] : quantity(type.parse));
  // The help of a flag that takes parts gives their syntax on the command line, which a suite does not share.
  return flagTakes === 'parts' ? list : list.describe(help);
}

/** Maps each key of a matrix to the option that it sets. */
export const SUITE_KEYS = new Map(
  KEY_ORDER.suite.flatMap((key) => {
    const suiteKey = isPolicyKind(key) ? key : (settingNamed(key).suiteKey ?? key);
    return suiteKey ? [[suiteKey, key] as const] : [];
  }),
);

const lists = Object.fromEntries([...SUITE_KEYS].map(([suiteKey, key]) => [suiteKey, listSchema(key)]));
const matrix = fields(lists).partial().meta({ id: 'matrix' });
const rule = fields({ workload: listOf(name), ...lists })
  .partial()
  .meta({ id: 'rule' });

const nativeList = z.union([z.array(name), name.transform((one) => [one])]).optional();

const workloadEntry = fields({
  file: z.string().describe('A shipped workload, or a path from the folder of the suite'),
  name: name.optional(),
  format: z.enum(FORMATS.map(({ name }) => name)).optional(),
  origin: z.enum(ORIGINS).optional(),
  encoding: z.string().optional().describe('The code page of a file that is not Unicode, such as windows-1251'),
  decimal: z.enum(DECIMAL_MARKS).optional().describe("What comes before the fraction in a CSV's numbers"),
  column: scalar.optional().describe('The column of a table that holds the references: its number from 1, or its name'),
  base: z.literal(NUMBER_BASES, 'expected 10 or 16').optional().describe("The base of a reference trace's numbers"),
  unit: z.enum(REFERENCE_UNITS).optional().describe("Whether a reference trace's numbers count bytes or pages"),
  strict: z.boolean().optional().describe('Refuse the file if a line would be left out, or its encoding guessed'),
  matrix: matrix.default({}).describe("Lists that take the place of the suite's, for this workload"),
  native: nativeList.describe("Real allocators that take the place of the suite's, for this workload"),
});
const workload = z
  .union([z.string().transform((file): z.infer<typeof workloadEntry> => ({ file, matrix: {} })), workloadEntry])
  .meta({ id: 'workload' });

const limitEntry = fields({
  require: z.string().describe('A metric, one of < <= == >= >, and an amount'),
  workload: listOf(z.string()).optional(),
  ...mapKinds(() => listOf(policyName).optional()),
});
const limit = z
  .union([z.string().transform((text): z.infer<typeof limitEntry> => ({ require: text })), limitEntry])
  .meta({ id: 'limit' });

export const suiteSchema = fields({
  kreplay: z.literal('suite'),
  format: z.literal(SUITE_FORMAT, `this kreplay reads format ${SUITE_FORMAT}`),
  name: name.optional().describe("The default is the file's"),
  workloads: listOf(workload),
  matrix: matrix.default({}).describe('There is one run of each workload for each combination'),
  exclude: z.array(rule).default([]).describe('A run that matches every key of a rule is left out'),
  include: z.array(rule).default([]).describe('Further runs, each a matrix of its own'),
  baseline: fields({
    name,
    ...mapKinds(() => policyName.normalize()),
    results: z.string().describe('Stored results that each batch is compared with'),
  })
    .partial()
    .default({})
    .describe('The policies that margins are taken against'),
  thresholds: z
    .record(z.string(), scalar)
    .default({})
    .describe('By metric: the change that is not yet a regression, such as 2%'),
  limits: listOf(limit).optional().describe('Bounds that the runs must keep, such as alloc.utilization >= 0.6'),
  gateOn: listOf(z.string()).optional().describe('The only metrics that can regress; * is any text'),
  native: nativeList.describe(
    'Real allocators to measure on the host, once for each workload: names, paths or all, with any :VARIABLE=value',
  ),
  hostTiming: z.boolean().default(false).describe("Also time the allocators' own code on the host"),
  timeout: duration.optional().describe("The host's time that one run may take"),
  hostMemory: size.optional().describe("The host's memory that one run may take"),
});

export type SuiteDocument = z.infer<typeof suiteSchema>;
export type Matrix = z.infer<typeof matrix>;

export const suiteJsonSchema = (): object => z.toJSONSchema(suiteSchema, { io: 'input' });
