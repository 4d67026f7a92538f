import { findByName, InputError, quote } from '../base/input-error.ts';
import { MAX_COPIES, MAX_CPU_SCALE, MAX_SCALE } from '../base/limits.ts';
import { formatBytes, MIB, parseBytes } from '../base/units.ts';
import type { KernelConfig } from '../kernel/kernel.ts';
import { ALLOCATORS } from '../kernel/malloc/allocators/index.ts';
import type { DebugSelection } from '../kernel/malloc/debug.ts';
import { SCHEDULERS } from '../kernel/sched/schedulers/index.ts';
import { SEMANTICS, type Semantics } from '../kernel/signal/signals.ts';
import { PAGERS } from '../kernel/vm/pagers/index.ts';
import { isPowerOfTwo } from '../machine/bits.ts';
import { PROFILES, type Profile } from '../machine/profiles.ts';
import type { RunConfig } from '../results/result.ts';
import type { RunDefaults } from '../workloads/trace/defaults.ts';
import { choosePolicy } from './policy-choice.ts';

export const POLICIES = { allocator: ALLOCATORS, scheduler: SCHEDULERS, pager: PAGERS };

const MIN_PAGE_SIZE = 512;
const MAX_PAGE_SIZE = 2 * MIB;
/** A block's page count must fit the 26 bits that `bsd` has for it. */
const MAX_FRAMES = 2 ** 26;
/** Swap is this many times the memory unless it is given, and on a small machine still enough to page on. */
const SWAP_TO_MEMORY = 2;
const LEAST_SWAP_BYTES = 256 * MIB;

/** The choices for one run. Sizes are in bytes. */
export interface ReplayOptions {
  /** A name, or a name with parameters: `bsd:reuse=fifo`. The default for every policy is `bsd`. */
  readonly allocator?: string;
  readonly scheduler?: string;
  readonly pager?: string;
  /** `vax`, `amd64` or `ideal`. The default is the workload's own, or else `amd64`. */
  readonly machine?: string;
  readonly pageSize?: number;
  readonly memoryBytes?: number;
  /** Exactly this many frames for the workload's own pages, whatever the kernel holds. */
  readonly frames?: number;
  /** The default is twice the memory, and at least 256 MiB. */
  readonly swapBytes?: number;
  /** How many of the workload run at once, as competing processes. */
  readonly copies?: number;
  /** The seed of all randomness, that of a description's generator too. */
  readonly seed?: number;
  /** What the load of a description is multiplied by. */
  readonly scale?: number;
  /** What a handler means if it is installed without flags: `v7`, `bsd42` or `bsd43`, the default. */
  readonly signals?: string;
  /** Whether the process, file and mount tables are `static` or `dynamic`. The default is the machine's. */
  readonly tables?: string;
  /** The most processes and threads that there may be at once. */
  readonly maxProcs?: number;
  /** What recorded CPU times are multiplied by. */
  readonly cpuScale?: number;
  /** Panic on duplicate and unaligned frees and on stray writes. */
  readonly diagnostic?: boolean;
  /** The blocks to put before guard pages: `all`, `type=mbuf`, `size=128` or `type=mbuf,size=64-256`. */
  readonly mallocDebug?: string;
  /** The most that each type may hold; `*` stands for every type not named. */
  readonly typeLimits?: Readonly<Record<string, number>>;
}

/** @internal Options that have been checked, in the forms that the result, the machine and the kernel take. */
export interface RunPlan {
  readonly config: RunConfig;
  /** Which of the policies know more than a real kernel could, and what. */
  readonly bounds: { readonly scheduler?: string; readonly pager?: string };
  readonly profile: Profile;
  readonly kernel: KernelConfig;
}

function planMachine(options: ReplayOptions): Profile {
  const profile = findByName(PROFILES, options.machine ?? 'amd64', 'machine');
  const { pageSize = profile.pageSize, memoryBytes = profile.memoryBytes } = options;
  if (!isPowerOfTwo(pageSize) || pageSize < MIN_PAGE_SIZE || pageSize > MAX_PAGE_SIZE) {
    const range = `${formatBytes(MIN_PAGE_SIZE)} to ${formatBytes(MAX_PAGE_SIZE)}`;
    throw new InputError(`the page size must be a power of two from ${range}, not ${pageSize}`);
  }
  const most = Math.min(profile.maxMemoryBytes, MAX_FRAMES * pageSize);
  if (!(Number.isInteger(memoryBytes) && memoryBytes >= pageSize && memoryBytes <= most)) {
    throw new InputError(
      `the memory of ${profile.name} must be from one page to ${formatBytes(most)}, not ${formatBytes(memoryBytes)}`,
    );
  }
  return { ...profile, pageSize, memoryBytes };
}

function requireCount(value: number | undefined, what: string, least: number, most: number): void {
  if (value !== undefined && !(Number.isInteger(value) && value >= least && value <= most))
    throw new InputError(`${what} must be a whole number from ${least} to ${most}`);
}

function parseDebugSelection(text: string): DebugSelection {
  let selection: DebugSelection = {};
  for (const part of text === 'all' ? [] : text.split(/,(?=type=|size=)/)) {
    const [, key, value] = /^(type|size)=(.+)$/.exec(part) ?? [];
    if (!key)
      throw new InputError(`malloc debugging takes all, type=NAME, size=N or size=LOW-HIGH, not ${quote(part)}`);
    if (key === 'type' ? 'type' in selection : 'minSize' in selection)
      throw new InputError(`malloc debugging takes one ${key}, as malloc(9) does`);
    if (key === 'type') selection = { ...selection, type: value };
    else {
      const [minSize, maxSize = minSize, extra] = value.split('-').map((size) => parseBytes(size, 'malloc debugging'));
      if (maxSize < minSize || extra !== undefined)
        throw new InputError(`malloc debugging: ${quote(value)} is not a range`);
      if (maxSize > 0) selection = { ...selection, minSize, maxSize }; // zero is the wildcard, as in malloc(9)
    }
  }
  return selection;
}

function oneOf<Word extends string>(words: readonly Word[], text: string, kind: string): Word {
  return findByName(
    words.map((name) => ({ name })),
    text,
    kind,
  ).name;
}

/** @internal Checks the options, and throws an InputError for one that is wrong. */
export function planRun(given: ReplayOptions, defaults: RunDefaults = {}): RunPlan {
  const options: ReplayOptions = {
    ...defaults,
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  };
  const {
    seed = 1,
    scale = 1,
    cpuScale = 1,
    maxProcs,
    diagnostic,
    mallocDebug,
    typeLimits,
    frames,
    swapBytes,
    copies,
  } = options;
  if (!Number.isSafeInteger(seed) || seed < 0) throw new InputError('the seed must be a whole number');
  const allocator = choosePolicy(ALLOCATORS, options.allocator ?? 'bsd', 'allocator');
  const scheduler = choosePolicy(SCHEDULERS, options.scheduler ?? 'bsd', 'scheduler');
  const pager = choosePolicy(PAGERS, options.pager ?? 'bsd', 'pager');
  const profile = planMachine(options);
  requireCount(frames, 'the number of frames', 1, MAX_FRAMES);
  requireCount(swapBytes, 'the size of swap', 0, SWAP_TO_MEMORY * MAX_FRAMES * profile.pageSize);
  requireCount(copies, 'the number of copies', 1, MAX_COPIES);
  const signals = oneOf(Object.keys(SEMANTICS) as Semantics[], options.signals ?? 'bsd43', 'signal semantics');
  const tables = oneOf(
    ['static', 'dynamic'],
    options.tables ?? (profile.staticTables ? 'static' : 'dynamic'),
    'kind of tables',
  );
  if (!(typeof cpuScale === 'number' && cpuScale >= 0 && cpuScale <= MAX_CPU_SCALE))
    throw new InputError(`the CPU scale must be from 0 to ${MAX_CPU_SCALE}`);
  if (!(typeof scale === 'number' && scale > 0 && scale <= MAX_SCALE))
    throw new InputError(`the scale must be above 0, and at most ${MAX_SCALE}`);
  if (maxProcs !== undefined && !(Number.isSafeInteger(maxProcs) && maxProcs > 0))
    throw new InputError('the most processes must be a whole number from 1');
  const limits = new Map(Object.entries(typeLimits ?? {}));
  for (const [type, limit] of limits) {
    if (!Number.isSafeInteger(limit) || limit < 0)
      throw new InputError(`the limit of type ${quote(type)} is not a size`);
  }
  const debug = mallocDebug === undefined ? undefined : parseDebugSelection(mallocDebug);
  return {
    config: {
      allocator: allocator.label,
      scheduler: scheduler.label,
      pager: pager.label,
      machine: profile.name,
      pageSize: profile.pageSize,
      memoryBytes: profile.memoryBytes,
      seed,
      signals,
      tables,
      cpuScale,
      ...(scale !== 1 && { scale }),
      ...(frames !== undefined && { frames }),
      ...(swapBytes !== undefined && { swapBytes }),
      ...(copies !== undefined && { copies }),
      ...(maxProcs !== undefined && { maxProcs }),
      ...(diagnostic && { diagnostic }),
      ...(debug && { mallocDebug }),
      ...(limits.size > 0 && { typeLimits }),
    },
    bounds: { scheduler: scheduler.bound, pager: pager.bound },
    profile,
    kernel: {
      malloc: { createAllocator: allocator.create, typeLimits: limits, diagnostic, debug },
      structures: { tables, maxProcs, fromMalloc: true },
      vm: {
        createPager: pager.create,
        frames,
        swapBytes: swapBytes ?? Math.max(LEAST_SWAP_BYTES, SWAP_TO_MEMORY * profile.memoryBytes),
      },
      createScheduler: scheduler.create,
      semantics: signals,
      seed,
    },
  };
}
