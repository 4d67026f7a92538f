// The settings of a run, other than its policies. One entry gives a setting its flag and help, its suite key, its
// field in ReplayOptions and RunConfig, its CSV column, its label in the report and its part of the command that
// reproduces a run. replay/plan.ts hands the values to the machine and the kernel.

import { InputError, quote } from '../base/input-error.ts';
import {
  DEFAULT_AGEING_ROUNDS,
  MAX_AGEING_ROUNDS,
  MAX_COPIES,
  MAX_CPU_CACHE,
  MAX_CPU_SCALE,
  MAX_CPUS,
  MAX_READ_AHEAD_BYTES,
  MAX_SCALE,
  MAX_VIRTUAL_NS,
  MAX_VOLUME_BYTES,
  MIN_VOLUME_BYTES,
  VIRTUAL_TIME_LIMIT,
} from '../base/limits.ts';
import { countOf, formatBytes, MIB } from '../base/units.ts';
import {
  BOOLEAN,
  CPU_COUNT,
  DURATION,
  FACTOR,
  HOGS,
  parseHogs,
  SHARE,
  SIZE,
  SIZES_BY_TYPE,
  TEXT,
  type ValueType,
  WORD,
  WORD_OR_PATH,
  wholeNumberFrom,
} from './value-types.ts';

const MIN_PAGE_SIZE = 512;
const MAX_PAGE_SIZE = 2 * MIB;
/** The `bsd` allocator has 26 bits for the page count of a block. */
export const MAX_FRAMES = 2 ** 26;

/** Linux's default, and its ceiling for read-ahead by address. */
export const DEFAULT_PAGE_CLUSTER = 3;
const MAX_PAGE_CLUSTER = 5;

/** When a result's config has the setting: in every run, if the user gave it, or if it differs from the default. */
type Recorded = 'always' | 'ifGiven' | 'unlessDefault';

export interface Setting<Value = unknown, When extends Recorded = Recorded> {
  readonly type: ValueType<Value>;
  readonly flag: string;
  /** Without this, the flag takes a list and makes a run for each item. The items of `parts` make up one value. */
  readonly flagTakes?: 'one' | 'parts' | 'nothing';
  readonly help: string;
  /** The key in a suite, if it differs from the setting's name, or false if a suite cannot set it. */
  readonly suiteKey?: string | false;
  /** A stored run that lacks the setting counts as a run with this value. Omit it if the default is not constant. */
  readonly default?: NoInfer<Value>;
  /** A workload may bring a value of its own, which then replaces the default. */
  readonly workloadMaySet?: true;
  readonly recorded: When;
  /** Throws an InputError for a value out of range. Checks that depend on the machine are made in replay/plan.ts. */
  check?(value: Value): void;
  /** Describes the value in the label of a run, with any size as its flag takes it. An empty string leaves it out. */
  label(value: Value): string;
  /** The report mentions the setting only for a workload that has processes, unless it varies. */
  readonly needsProcesses?: true;
  /** If set, the report draws a curve through runs that differ only in this number, with this title on its axis. */
  readonly sweepTitle?: string;
}

const setting = <Value, When extends Recorded>(entry: Setting<Value, When>): Setting<Value, When> => entry;

function refuseUnless(isValid: boolean, message: string): void {
  if (!isValid) throw new InputError(message);
}

export function checkCount(value: number, what: string, least: number, most: number): void {
  const isValid = Number.isInteger(value) && value >= least && value <= most;
  refuseUnless(isValid, `${what} must be a whole number from ${least} to ${most}`);
}

export const SETTINGS = {
  /** `vax`, `amd64`, `ideal` or the path of a machine file. The default is the workload's own, or else `amd64`. */
  machine: setting({
    type: WORD_OR_PATH,
    flag: 'machine',
    help: "vax, amd64, ideal or the path of a machine file [default: the workload's own, or amd64]",
    workloadMaySet: true,
    recorded: 'always',
    label: (name) => name,
  }),
  /** The page size in bytes. The default is the machine's. */
  pageSize: setting({
    type: SIZE,
    flag: 'page-size',
    help: "Override the machine's page size, such as 1K",
    recorded: 'always',
    check: (bytes) =>
      refuseUnless(
        Number.isInteger(bytes) && bytes >= MIN_PAGE_SIZE && MAX_PAGE_SIZE % bytes === 0,
        `the page size must be a power of two from ${formatBytes(MIN_PAGE_SIZE)} to ${formatBytes(MAX_PAGE_SIZE)}, not ${bytes}`,
      ),
    label: (bytes) => `page size ${SIZE.toArgument(bytes)}`,
    sweepTitle: 'page size',
  }),
  /** The size of physical memory. The default is the workload's own, or else the machine's. */
  memoryBytes: setting({
    type: SIZE,
    flag: 'memory',
    help: "Override the machine's memory, such as 64M",
    suiteKey: 'memory',
    workloadMaySet: true,
    recorded: 'always',
    label: (bytes) => `memory ${SIZE.toArgument(bytes)}`,
    sweepTitle: 'memory',
  }),
  /** Gives the workload's own pages exactly this many frames, whatever the kernel holds. */
  frames: setting({
    type: wholeNumberFrom(1),
    flag: 'frames',
    help: "Exactly this many frames for the workload's own pages",
    recorded: 'ifGiven',
    check: (count) => checkCount(count, 'the number of frames', 1, MAX_FRAMES),
    label: (count) => countOf(count, 'frame'),
    sweepTitle: 'frames',
  }),
  /** The size of swap. The default is twice the memory, and at least 256 MiB. */
  swapBytes: setting({
    type: SIZE,
    flag: 'swap',
    help: 'The size of swap [default: twice the memory, and at least 256M]',
    suiteKey: 'swap',
    recorded: 'ifGiven',
    label: (bytes) => `swap ${SIZE.toArgument(bytes)}`,
    sweepTitle: 'swap',
  }),
  /** The number of CPUs, or `recorded` for as many as the recording had. The default is the workload's own, or else 1. */
  cpus: setting({
    type: CPU_COUNT,
    flag: 'cpus',
    help: 'The number of CPUs, or recorded for as many as a recording had [default: the count in its header, or 1]',
    default: 1,
    workloadMaySet: true,
    recorded: 'always',
    check: (count) => count === 'recorded' || checkCount(count, 'the number of CPUs', 1, MAX_CPUS),
    label: (count) => (count === 'recorded' ? 'the recorded CPUs' : countOf(count, 'CPU')),
    needsProcesses: true,
    sweepTitle: 'CPUs',
  }),
  /** Endless CPU-bound processes that run beside the workload, as `N` or `N:nice=K`. */
  hogs: setting({
    type: HOGS,
    flag: 'hogs',
    help: 'Run this many endless CPU-bound processes beside the workload, as N or N:nice=K',
    default: '0',
    workloadMaySet: true,
    recorded: 'unlessDefault',
    label(text) {
      const { count, nice } = parseHogs(text);
      if (count === 0) return '';
      return nice === 0 ? countOf(count, 'hog') : `${countOf(count, 'hog')} at nice ${nice}`;
    },
  }),
  /** How many copies of the workload run at once, as competing processes. */
  copies: setting({
    type: wholeNumberFrom(1),
    flag: 'copies',
    help: 'Run this many of the workload at once; a list shows where thrashing begins',
    default: 1,
    recorded: 'ifGiven',
    check: (count) => checkCount(count, 'the number of copies', 1, MAX_COPIES),
    label: (count) => `${count} at once`,
    sweepTitle: 'copies at once',
  }),
  /** The factor by which the load of a description is multiplied. */
  scale: setting({
    type: FACTOR,
    flag: 'scale',
    help: "Multiply a description's load [default: 1]",
    default: 1,
    recorded: 'unlessDefault',
    check: (factor) =>
      refuseUnless(
        FACTOR.is(factor) && factor > 0 && factor <= MAX_SCALE,
        `the scale must be above 0, and at most ${MAX_SCALE}`,
      ),
    label: (factor) => `load × ${factor}`,
    sweepTitle: 'load',
  }),
  /** The factor by which the workload's CPU times are multiplied. If it is given, they keep the tracer's overhead. */
  cpuScale: setting({
    type: FACTOR,
    flag: 'cpu-scale',
    help: "Multiply the workload's CPU times as recorded, with no other correction for tracing",
    default: 1,
    recorded: 'always',
    check: (factor) =>
      refuseUnless(
        FACTOR.is(factor) && factor >= 0 && factor <= MAX_CPU_SCALE,
        `the CPU scale must be from 0 to ${MAX_CPU_SCALE}`,
      ),
    label: (factor) => (factor === 1 ? '' : `CPU times × ${factor}`),
    sweepTitle: 'CPU scale',
  }),
  /** Replays the times of a log of calls as they were recorded, without taking out the tracer's overhead. */
  keepOverhead: setting({
    type: BOOLEAN,
    flag: 'keep-overhead',
    flagTakes: 'nothing',
    help: "Leave strace's overhead in the times of its log",
    suiteKey: false,
    default: false,
    workloadMaySet: true,
    recorded: 'ifGiven',
    label: (isKept) => (isKept ? "with the tracer's overhead" : ''),
  }),
  /** The most processes and threads that may exist at once. */
  maxProcs: setting({
    type: wholeNumberFrom(1),
    flag: 'max-procs',
    flagTakes: 'one',
    help: 'The most processes and threads at once',
    recorded: 'ifGiven',
    check: (count) =>
      refuseUnless(Number.isSafeInteger(count) && count > 0, 'the most processes must be a whole number from 1'),
    label: (count) => `at most ${count} processes`,
    sweepTitle: 'most processes',
  }),
  /** Makes the kernel panic on duplicate and unaligned frees, and on stray writes. */
  diagnostic: setting({
    type: BOOLEAN,
    flag: 'diagnostic',
    flagTakes: 'nothing',
    help: 'Panic on duplicate and unaligned frees, and on stray writes',
    suiteKey: false,
    default: false,
    recorded: 'unlessDefault',
    label: (isOn) => (isOn ? 'DIAGNOSTIC' : ''),
  }),
  /** Selects the blocks that get guard pages: `all`, `type=mbuf`, `size=128` or `type=mbuf,size=64-256`. */
  mallocDebug: setting({
    type: TEXT,
    flag: 'malloc-debug',
    flagTakes: 'one',
    help: 'Put guard pages after blocks: all, type=NAME, size=N or size=LOW-HIGH',
    suiteKey: false,
    recorded: 'ifGiven',
    label: (selection) => `MALLOC_DEBUG ${selection}`,
  }),
  /** The most bytes that each type of kernel memory may hold. `*` stands for every type that is not named. */
  typeLimits: setting({
    type: SIZES_BY_TYPE,
    flag: 'type-limit',
    flagTakes: 'parts',
    help: 'The most memory that a type may hold, as TYPE=SIZE; * is every other type',
    default: {},
    workloadMaySet: true,
    recorded: 'unlessDefault',
    check(limits) {
      for (const [type, bytes] of Object.entries(limits))
        refuseUnless(Number.isSafeInteger(bytes) && bytes >= 0, `the limit of type ${quote(type)} is not a size`);
    },
    label: (limits) =>
      Object.entries(limits)
        .map(([type, bytes]) => `${type} limited to ${SIZE.toArgument(bytes)}`)
        .join(', '),
  }),
  /** Whether the process, file and mount tables are `static` or `dynamic`. The default is the machine's. */
  tables: setting({
    type: WORD,
    flag: 'tables',
    help: "static or dynamic process, file and mount tables [default: the machine's]",
    workloadMaySet: true,
    recorded: 'always',
    label: (kind) => `${kind} tables`,
    needsProcesses: true,
  }),
  /** The semantics of a signal handler that is installed without flags: `v7`, `bsd42` or `bsd43`, the default. */
  signals: setting({
    type: WORD,
    flag: 'signals',
    help: 'What a handler installed without flags means: v7, bsd42 or bsd43 [default: bsd43]',
    default: 'bsd43',
    recorded: 'always',
    label: (semantics) => `${semantics} signals`,
    needsProcesses: true,
  }),
  /** The seed of all randomness, including the generator of a description. */
  seed: setting({
    type: wholeNumberFrom(0),
    flag: 'seed',
    flagTakes: 'one',
    help: 'The seed of all randomness [default: 1]',
    default: 1,
    recorded: 'always',
    check: (seed) => refuseUnless(Number.isSafeInteger(seed) && seed >= 0, 'the seed must be a whole number'),
    label: (seed) => `seed ${seed}`,
  }),
  /** Whether thrashing swaps runnable processes out: `on`, `off`, or `auto`, which is on for `bsd` and `two-handed`. */
  swapRunnable: setting({
    type: WORD,
    flag: 'swap-runnable',
    help: 'Whether thrashing swaps out runnable processes: on, off or auto [default: auto, on for bsd and two-handed]',
    default: 'auto',
    recorded: 'unlessDefault',
    label: (choice) => `swap-runnable ${choice}`,
  }),
  /** The window in which a fault on a file reads ahead, as Linux's read_ahead_kb. Zero, the default, turns all read-ahead off. */
  readAheadBytes: setting({
    type: SIZE,
    flag: 'read-ahead',
    help: "Read ahead on page-in as Linux does, with a window of this size; Linux's is 128K [default: 0, which is off]",
    suiteKey: 'readAhead',
    default: 0,
    recorded: 'ifGiven',
    check: (bytes) =>
      refuseUnless(
        Number.isInteger(bytes) && bytes >= 0 && bytes <= MAX_READ_AHEAD_BYTES,
        `the read-ahead must be from 0 to ${formatBytes(MAX_READ_AHEAD_BYTES)}`,
      ),
    label: (bytes) => (bytes === 0 ? 'no read-ahead' : `read-ahead ${SIZE.toArgument(bytes)}`),
  }),
  /** With read-ahead, a fault on swap reads up to two to this power of pages, as with Linux's vm.page-cluster. */
  pageCluster: setting({
    type: wholeNumberFrom(0),
    flag: 'page-cluster',
    help: 'With --read-ahead, a fault on swap reads up to 2^N pages [default: 3]',
    default: DEFAULT_PAGE_CLUSTER,
    recorded: 'ifGiven',
    check: (order) => checkCount(order, 'the page cluster', 0, MAX_PAGE_CLUSTER),
    label: (order) => `page-cluster ${order}`,
  }),
  /** The most free blocks of each size that each CPU keeps in front of the allocator. Zero means no caches. */
  cpuCache: setting({
    type: wholeNumberFrom(0),
    flag: 'cpu-cache',
    help: 'Give each CPU a cache of this many free blocks of each size, in front of the allocator [default: 0]',
    default: 0,
    recorded: 'ifGiven',
    check: (count) => checkCount(count, "the blocks in a CPU's cache", 0, MAX_CPU_CACHE),
    label: (count) => (count === 0 ? 'no CPU caches' : `CPU caches of ${count}`),
    sweepTitle: 'blocks of each size in a CPU cache',
  }),
  /** The size of each file system on the disk to which the workload gives no size of its own. */
  diskBytes: setting({
    type: SIZE,
    flag: 'disk-size',
    help: "The size of a file system that the workload gives none [default: the machine's drive, if the workload fits]",
    suiteKey: 'diskSize',
    recorded: 'ifGiven',
    check: (bytes) =>
      refuseUnless(
        Number.isInteger(bytes) && bytes >= MIN_VOLUME_BYTES && bytes <= MAX_VOLUME_BYTES,
        `the disk's size must be from ${formatBytes(MIN_VOLUME_BYTES)} to ${formatBytes(MAX_VOLUME_BYTES)}`,
      ),
    label: (bytes) => `disk ${SIZE.toArgument(bytes)}`,
    needsProcesses: true,
    sweepTitle: 'disk size',
  }),
  /** The share of each file system on the disk, from 0 to 1, that a seeded history has filled before the run. */
  diskFill: setting({
    type: SHARE,
    flag: 'disk-fill',
    help: 'Start on disks that a seeded history of files has filled to this share, such as 80% [default: 0, for new disks]',
    default: 0,
    recorded: 'ifGiven',
    check: (share) => refuseUnless(share >= 0 && share < 1, "the disk's fill must be from 0 to below 100%"),
    label: (share) => (share === 0 ? 'a new disk' : `disk ${SHARE.toArgument(share)} full`),
    needsProcesses: true,
    sweepTitle: 'share of the disk filled',
  }),
  /** `fixed`, the default, gives the buffer cache 4.4BSD's share of memory. `merged` leaves its size to the pager. */
  bufferCache: setting({
    type: WORD,
    flag: 'buffer-cache',
    help: 'fixed, or merged with the page cache so that the pager sizes it [default: fixed]',
    default: 'fixed',
    recorded: 'ifGiven',
    label: (kind) => `${kind} buffer cache`,
    needsProcesses: true,
  }),
  /** The time from boot, in nanoseconds, at which the machine crashes. Its file systems are then recovered. */
  crashAtNs: setting({
    type: DURATION,
    flag: 'crash-at',
    help: 'Crash the machine at this time, such as 40s, and measure what is lost and how long recovery takes',
    suiteKey: 'crashAt',
    recorded: 'ifGiven',
    check: (ns) =>
      refuseUnless(
        Number.isInteger(ns) && ns > 0 && ns < MAX_VIRTUAL_NS,
        `the time of a crash must be above 0, and within ${VIRTUAL_TIME_LIMIT}`,
      ),
    label: (ns) => `crash at ${DURATION.toArgument(ns)}`,
    sweepTitle: 'time of the crash',
  }),
  /** The length of the history behind `diskFill`, in rounds that each replace about a fifth of its files. */
  diskAge: setting({
    type: wholeNumberFrom(0),
    flag: 'disk-age',
    help: `The rounds in the history of --disk-fill; each replaces a fifth of the files [default: ${DEFAULT_AGEING_ROUNDS}]`,
    default: DEFAULT_AGEING_ROUNDS,
    recorded: 'ifGiven',
    check: (rounds) => checkCount(rounds, "the rounds of the disk's history", 0, MAX_AGEING_ROUNDS),
    label: (rounds) => `disk age ${rounds}`,
    needsProcesses: true,
    sweepTitle: 'rounds of ageing',
  }),
  /** How `extentalloc` places a region: `first` fit, `best` fit, or as each request's `flags` say. */
  extentFit: setting({
    type: WORD,
    flag: 'extent-fit',
    help: "How a workload's extent maps place regions: first, best, or flags for each request's own choice [default: flags]",
    default: 'flags',
    recorded: 'ifGiven',
    label: (fit) => (fit === 'flags' ? 'fit by flags' : `${fit} fit`),
    needsProcesses: true,
  }),
};

export type SettingName = keyof typeof SETTINGS;
export const SETTING_NAMES = Object.keys(SETTINGS) as readonly SettingName[];

/** Gives an entry without its particular type of value, for code that treats all settings alike. */
export const settingNamed = (name: SettingName): Setting => SETTINGS[name];
