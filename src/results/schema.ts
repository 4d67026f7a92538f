// The fields that stored results must have for the rest of kreplay to use them. Further fields are allowed.

import { z } from 'zod';
import { mapKinds, POLICY_KINDS } from './axes.ts';
import type { RunConfig } from './config.ts';
import { isNative } from './native.ts';
import { REFERENCE_COUNTS } from './programs.ts';
import { HOLDER_ROLES, REQUEST_GROUPS, REQUEST_PARTS } from './requests.ts';
import { DISK_CONTENTS, ORIGINS, PATH_PARTS, RESULTS_FORMAT } from './result.ts';
import { SETTING_NAMES, type SettingName, settingNamed } from './settings.ts';
import { FAILS_GATE, STATES } from './verdict/verdict.ts';

const numbers = <Name extends string>(...names: Name[]) =>
  Object.fromEntries(names.map((name) => [name, z.number()])) as Record<Name, z.ZodNumber>;
const optionalNumbers = (...names: string[]) => z.object(numbers(...names)).partial().shape;
const rows = (shape: z.ZodRawShape) => z.array(z.object(shape));
const [text, texts, numberList] = [z.string(), z.array(z.string()), z.array(z.number())];
const size = z.int().positive();

function settingSchema(name: SettingName): z.ZodType {
  const { is, expected } = settingNamed(name).type;
  return z.custom(is, `expected ${expected}`);
}

const machine = { base: text, prices: z.record(text, z.number()) };
const sources = z.record(text, z.enum(['measured', 'published'])).optional();

/** Checks the JSON type of each policy and setting that is there. */
export const optionsSchema = z
  .object({ ...mapKinds(() => text), ...Object.fromEntries(SETTING_NAMES.map((name) => [name, settingSchema(name)])) })
  .extend({ machine: z.union([text, z.strictObject({ name: text, ...machine, sources })], 'expected a string') })
  .partial();

/** Every result of format 1 has these keys. Any other key may be newer than the result. */
const configFields = optionsSchema.extend({
  allocator: text,
  scheduler: text,
  pager: text,
  machine: text,
  pageSize: z.int().nonnegative(),
  ...numbers('memoryBytes', 'seed'),
});
const config = configFields.refine((each) => each.pageSize > 0 || isNative({ config: each as RunConfig }), {
  path: ['pageSize'],
  message: 'expected a number above 0',
});

const bucket = numbers('size', 'inUse', 'free', 'requests');
const type = { type: text, ...numbers('inUse', 'memUseBytes', 'highUseBytes', 'requests') };
const difference = { file: text, call: text, recorded: text, computed: text };
const requestFigures = {
  client: text,
  server: text,
  ...numbers('requests', 'meanUs', 'medianUs', 'maxUs'),
  ...optionalNumbers('p99Us'),
};
const holders = rows({ command: text, role: z.enum(HOLDER_ROLES).optional(), us: z.number() });

const tables = z.object({
  buckets: rows({ ...bucket, minSize: z.number() }),
  types: rows({ ...type, ...optionalNumbers('failures', 'excessBytes', 'limitBytes') }),
  waste: rows(numbers('size', 'excessBytes', 'freeBytes')),
  commands: z.array(z.object({ command: text, queuedUs: z.number() }).catchall(z.number())),
  cpus: rows({ ...numbers('cpu', 'busyUs'), ...optionalNumbers('hogUs') }),
  nfsRequests: rows({ procedure: text, ...numbers('requests', 'bytes', 'retransmissions', 'waitUs') }),
  criticalPath: rows({ command: text, ...numbers(...PATH_PARTS), ...optionalNumbers('pid') }),
  services: rows({ ...requestFigures, connections: z.number() }),
  connections: rows({ ...requestFigures, id: text }),
  requestTimes: rows({
    group: z.enum(REQUEST_GROUPS),
    ...numbers('requests', ...REQUEST_PARTS),
    aheadOfServer: holders,
    aheadOfClient: holders,
  }),
  variables: rows({ program: text, variable: text, ...numbers('bytes', ...REFERENCE_COUNTS) }),
  lines: rows({ file: text, text, ...numbers('line', 'cpuUs', ...REFERENCE_COUNTS) }),
  accesses: rows({ program: text, variable: text, file: text, ...numbers('line', 'pageChanges', ...REFERENCE_COUNTS) }),
  outputs: rows({ program: text, text, hash: text, bytes: z.number(), isCut: z.boolean() }),
  fidelity: rows({
    call: text,
    ...numbers('checked', 'agreed', 'unmodelled'),
    ...optionalNumbers('derived', 'seeded', 'excused', 'unchecked'),
  }),
  disagreements: rows({ ...difference, ...numbers('line', 'pid') }),
  excuses: rows({ ...difference, reason: text, ...numbers('line', 'pid', 'count') }),
});

const series = z.object({
  memory: rows(numbers('call', 'timeUs', 'requestedBytes', 'requiredBytes')),
  resident: rows(numbers('call', 'requestedBytes', 'residentBytes')),
  arena: z.object({ bandPages: size, moments: rows({ call: z.number(), sizes: numberList, fills: numberList }) }),
  timeline: z.object({
    binUs: z.number(),
    lanes: rows({ name: text, shares: numberList }),
    runQueue: numberList,
    swapped: numberList.optional(),
  }),
  cpus: z.object({
    binUs: z.number(),
    commands: texts,
    lanes: rows({ cpu: z.number(), busy: numberList, command: numberList, hogs: numberList.optional() }),
  }),
  frames: rows({
    ...numbers('reference', 'timeUs', 'active', 'inactive', 'free', 'wired'),
    ...optionalNumbers('faults', 'pageTables', 'userAreas', 'buffers'),
  }),
  locality: z.object({
    lruCurve: rows(numbers('frames', 'faults')).optional(),
    heatMap: z.object({
      periodReferences: z.number(),
      bands: rows({ firstPage: z.number().refine(Number.isInteger), references: numberList }),
    }),
  }),
  diskMap: z.object({ bandBytes: size, bands: rows(numbers('band', 'transfers', ...DISK_CONTENTS)) }),
  headPath: z.object({ binUs: z.number(), bandBytes: size, bins: rows({ bands: numberList, transfers: numberList }) }),
  latencies: z.record(text, rows(numbers('percent', 'us'))),
});

const estimate = (median: z.ZodNumber) => z.object({ median, ...numbers('low', 'high') });
const hostBytes = estimate(z.number().nonnegative()).optional();

export const runSchema = z.object({
  workload: text,
  source: texts.optional(),
  origin: z.enum(ORIGINS),
  calibration: z
    .object({ source: text, caveats: texts.optional(), buckets: rows(bucket), types: rows(type) })
    .optional(),
  config,
  machine: z.object(machine).optional(),
  bounds: texts.optional(),
  timeCheck: z
    .object({
      recordedUs: z.number().positive(),
      ...numbers('replayedUs', 'cpus'),
      showsSwitches: z.boolean(),
      isThisRun: z.boolean(),
    })
    .optional(),
  overhead: z
    .object({
      isMeasured: z.boolean(),
      ...numbers('perCallUs', 'stopsUs', 'doubt'),
      ...optionalNumbers('queuedUs'),
      ifLess: z.record(text, z.number()).optional(),
      ifMore: z.record(text, z.number()).optional(),
    })
    .optional(),
  fileModel: z.number().optional(),
  assumedPrices: z
    .object({
      shares: z.record(text, z.number()),
      figures: z.record(text, z.record(text, z.tuple([z.number(), z.number()]))),
    })
    .optional(),
  metrics: z.record(text, z.number()),
  host: z
    .object({ 'host.peakResidentBytes': hostBytes, 'host.startupBytes': hostBytes })
    .catchall(estimate(z.number().positive()))
    .optional(),
  native: z
    .object({ library: text, libraryHash: text.optional(), host: text, ...numbers('rounds', 'calls') })
    .optional(),
  tables: tables.partial(),
  series: series.partial(),
  assumptions: texts.optional(),
  warnings: texts,
  error: z.object({ message: text, policyKind: z.enum(POLICY_KINDS).optional() }).optional(),
});

const date = z.iso.datetime({ offset: true });
const runName = { workload: text, config };
const worsening = {
  ...runName,
  metric: text,
  ...numbers('before', 'after'),
  ...optionalNumbers('ratio'),
  interval: z.object(numbers('low', 'high')).optional(),
};
const dated = rows({ ...worsening, since: date });

const verdict = z.object({
  state: z.enum(STATES),
  exitStatus: z.int(),
  baseline: z.object({ path: text, date: date.optional(), code: text.optional() }).optional(),
  compared: z.object(numbers('configs', 'figures', 'limits')),
  thresholds: z.record(text, text),
  gateOn: texts.optional(),
  changedTraces: texts,
  changedOverhead: z.array(text).optional(),
  changedConditions: texts.optional(),
  changedPrices: texts.optional(),
  changedCpus: rows({ workload: text, ...numbers('before', 'after') }).optional(),
  regressions: rows(worsening),
  failures: rows({ ...runName, message: text, policyKind: z.enum(POLICY_KINDS).optional() }),
  brokenLimits: rows({ ...runName, limit: text, metric: text, ...numbers('value', 'bound') }),
  notCompared: rows({
    ...z.object({ ...runName, detail: text }).partial().shape,
    reason: z.enum(Object.keys(FAILS_GATE)),
  }),
  ungated: rows(worsening),
  uncertain: rows(worsening),
  recent: z
    .object({ lastNight: date, figures: z.number(), hasNewPrices: z.boolean().optional(), worse: dated, drift: dated })
    .optional(),
});

const suite = z.object({
  name: text,
  thresholds: z.record(text, text).optional(),
  limits: rows({ require: text, workload: texts.optional(), ...mapKinds(() => texts.optional()) }).optional(),
  gateOn: texts.optional(),
  shard: z.object({ ...numbers('index', 'count'), baseline: text.optional() }).optional(),
});

export const resultsSchema = z.object({
  format: z.literal(RESULTS_FORMAT),
  provenance: z.object({ date, code: text.optional() }).optional(),
  suite: suite.optional(),
  hostLimits: z.object(optionalNumbers('timeoutNs', 'memoryBytes')).optional(),
  verdict: verdict.optional(),
  runs: z.array(runSchema),
});
