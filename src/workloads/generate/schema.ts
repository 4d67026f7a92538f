// The schema of a workload description. docs/descriptions.md explains each key.

import { z } from 'zod';
import { MAX_COUNT, MAX_CPUS, MAX_VIRTUAL_NS, VIRTUAL_TIME_LIMIT } from '../../base/limits.ts';
import { formatBytes, GIB, KIB, MIB } from '../../base/units.ts';
import { duration, fields, quantity, size } from '../../io/yaml/fields.ts';
import { MAX_NICE } from '../../kernel/common/resources.ts';
import { canArrive } from '../../kernel/ipc/arrivals.ts';
import { MAX_DATAGRAM_BYTES } from '../../kernel/ipc/datagram.ts';
import { BLOCK_BYTES, VOLUME_BYTES } from '../../kernel/ufs/ufs.ts';
import { isPowerOfTwo } from '../../machine/bits.ts';
import { PROFILES } from '../../machine/profiles.ts';
import { HOGS } from '../../results/value-types.ts';

const DESCRIPTION_FORMAT = 1;

const count = z.int().min(0).max(MAX_COUNT);
/** A port on which the workload's own processes meet. Those below 1024 need privilege. */
const port = z.int().min(1024).max(65_535).optional();
const share = z.number().min(0).max(1);
const time = duration.refine((ns) => ns <= MAX_VIRTUAL_NS, `this is more than ${VIRTUAL_TIME_LIMIT}`);
const path = z.string().regex(/^\/\S*$/, 'expected a path that begins with / and has no spaces');
const sizeBetween = (least: number, most: number) =>
  size.refine((bytes) => bytes >= least && bytes <= most, `expected ${formatBytes(least)} to ${formatBytes(most)}`);
const bytes = sizeBetween(1, GIB);
const messageBytes = sizeBetween(1, MAX_DATAGRAM_BYTES.inet);
const TOO_MANY_PACKETS = 'that is more packets than one step can have; use repeat';
const hasOneKey = (step: object): boolean => Object.keys(step).length === 1;
const ONE_NAME = 'a step has exactly one name; begin the next with a dash';
const someFiles = fields({ files: z.string(), count: count.default(1) });

/** One step of a command. It has exactly one key, which is the step's name. */
export interface DescribedStep extends Partial<StepValues> {}

const steps: z.ZodType<DescribedStep[]> = z.lazy(() => z.array(step));
const cpu = z
  .int()
  .min(0)
  .max(MAX_CPUS - 1);
const spread = z.enum(['even', 'load', 'random']).default('even');
const signal = z.enum(['SIGUSR1', 'SIGUSR2', 'SIGIO', 'SIGWINCH']);

/** The value that each kind of step takes. */
const stepValues = {
  compute: time,
  touch: count,
  sleep: time,
  affinity: z.union(
    [z.array(cpu).min(1), cpu.transform((one) => [one])],
    'expected the number of a CPU, or a list of them',
  ),
  alarm: time.refine((ns) => ns > 0, 'an alarm needs some time'),
  catch: fields({ signal, time }),
  kill: signal,
  run: z.string(),
  start: z.string(),
  abandon: z.string(),
  pipeline: fields({ commands: z.array(z.string()).min(2), size: bytes }),
  stat: someFiles,
  miss: count,
  read: someFiles,
  save: someFiles,
  append: fields({ files: z.string(), size: bytes }),
  scratch: fields({ in: path, size: bytes }),
  sync: z.literal(true),
  print: bytes,
  input: fields({ size: sizeBetween(1, KIB), think: time }),
  suspend: time,
  interrupt: time,
  listen: fields({ protocol: z.enum(['tcp', 'udp', 'unix']), count: count.default(1), buffer: bytes.optional(), port }),
  send: fields({ size: bytes, count: count.default(1) }),
  receive: fields({
    size: messageBytes,
    count: count.default(1),
    after: time.default(0),
    every: time.default(0),
  }).refine(canArrive, TOO_MANY_PACKETS),
  traffic: fields({ size: messageBytes, count, over: time, forward: z.boolean().default(false) }).refine(
    canArrive,
    TOO_MANY_PACKETS,
  ),
  routes: fields({ add: count.default(0), delete: count.default(0) }),
  repeat: fields({ times: count, steps }),
  fork: fields({ count, steps }),
  schedule: z.array(fields({ times: count, spread, from: time.default(0), to: time.optional(), steps })),
  connect: fields({ protocol: z.enum(['tcp', 'udp']), port, steps: steps.optional() }),
  accept: fields({ steps: steps.optional() }),
};
const step = fields(stepValues).partial().refine(hasOneKey, ONE_NAME);

const command = fields({
  in: path.default('/bin'),
  text: sizeBetween(KIB, 128 * MIB).default(16 * KIB),
  data: sizeBetween(0, 128 * MIB).default(4 * KIB),
  heap: sizeBetween(0, 512 * MIB).default(8 * KIB),
  locality: share.default(0.95),
  writes: share.default(0.3),
  nice: z.int().min(0).max(MAX_NICE).default(0),
  steps: steps.default([]),
  program: z.string().min(1).optional(),
}).refine(({ program, steps }) => program === undefined || steps.length === 0, {
  path: ['steps'],
  error: 'a command has either a program or steps',
});

const fileSet = fields({
  in: path,
  directories: count.min(1).default(1),
  count: count.min(1).max(1e6),
  size: bytes,
  skew: z.number().min(1).default(1),
});

const bootStep = fields({
  attach: fields({ name: z.string(), buffer: bytes }),
  ioctl: fields({ size: sizeBetween(0, 8 * KIB), count: count.default(1) }),
  mount: fields({
    path,
    size: sizeBetween(VOLUME_BYTES.least, VOLUME_BYTES.most),
    block: sizeBetween(BLOCK_BYTES.least, BLOCK_BYTES.most).refine(isPowerOfTwo, 'expected a power of two'),
  }),
})
  .partial()
  .refine(hasOneKey, ONE_NAME);

const user = fields({
  sessions: count.min(1),
  hangups: count.default(0),
  think: time,
  shell: z.string(),
  prompt: steps.default([]),
  runs: z.record(z.string(), count),
}).refine(({ sessions, hangups }) => hangups <= sessions, {
  path: ['hangups'],
  error: 'there are not so many sessions',
});

const calibration = fields({
  source: z.string(),
  caveats: z.array(z.string()).optional(),
  buckets: z.array(fields({ size: count, inUse: count, free: count, requests: count })),
  types: z.array(fields({ type: z.string(), inUse: count, memUse: size, highUse: size, requests: count })),
});

export const descriptionSchema = fields({
  kreplay: z.literal('workload'),
  format: z.literal(DESCRIPTION_FORMAT, `this kreplay reads format ${DESCRIPTION_FORMAT}`),
  defaults: fields({
    machine: z.enum(PROFILES.map(({ name }) => name)),
    memory: size,
    cpus: z.int().min(1).max(MAX_CPUS),
    hogs: quantity(HOGS.parse),
    tables: z.enum(['static', 'dynamic']),
    typeLimits: z.record(z.string(), size),
  })
    .partial()
    .default({}),
  calibration: calibration.optional(),
  duration: time.default(0),
  load: z
    .array(z.number().min(0))
    .refine((weights) => weights.some((weight) => weight > 0), 'some part of the time needs a load above zero')
    .default([1]),
  boot: z.array(bootStep).default([]),
  files: z.record(z.string(), fileSet).default({}),
  commands: z.record(z.string().regex(/^[^/]+$/, 'a command has no / in its name'), command),
  daemons: z.array(z.string()).default([]),
  jobs: z.array(z.string()).default([]),
  users: z.record(z.string(), user).default({}),
});

export type Description = z.infer<typeof descriptionSchema>;
export type Command = z.infer<typeof command>;
export type FileSetSpec = z.infer<typeof fileSet>;
export type UserKind = z.infer<typeof user>;
export type StepValues = { [Name in keyof typeof stepValues]: z.infer<(typeof stepValues)[Name]> };
export type ScheduleEntry = StepValues['schedule'][number];
