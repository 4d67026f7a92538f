// Checks the options of a run, and turns them into the configurations of the machine and the kernel.

import { findByName, InputError, quote } from '../base/input-error.ts';
import { formatBytes, MIB, parseBytes } from '../base/units.ts';
import { SEMANTICS, type Semantics } from '../kernel/common/signals.ts';
import { EXTENT_FITS } from '../kernel/extent/maps.ts';
import type { DebugSelection } from '../kernel/malloc/debug.ts';
import { nfs } from '../kernel/nfs/filestore.ts';
import type { NfsOptions } from '../kernel/nfs/options.ts';
import { NfsSite } from '../kernel/nfs-site.ts';
import type { KernelConfig } from '../kernel/subsystems.ts';
import type { Profile } from '../machine/profiles.ts';
import { AXES, mapKinds, type PolicyKind } from '../results/axes.ts';
import { configOf, type ReplayOptions, type RunConfig } from '../results/config.ts';
import { isRemote } from '../results/describe.ts';
import { checkCount, DEFAULT_PAGE_CLUSTER, MAX_FRAMES, SETTING_NAMES, settingNamed } from '../results/settings.ts';
import { recordedCpusOf } from '../workloads/trace/together.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import type { PolicyFactories } from './axes.ts';
import { profileOf } from './custom-machine.ts';
import { choosePolicy, labelOfSpec, type PolicyChoice, parseParameters } from './policy-choice.ts';
import { PREEXISTING_FILES } from './preexisting-files.ts';

/** By default swap is this many times the memory, and large enough to page on even if the memory is small. */
const SWAP_TO_MEMORY = 2;
const MIN_DEFAULT_SWAP_BYTES = 256 * MIB;

/** Checked options, in the forms that the result, the machine and the kernel take. */
export interface RunPlan {
  readonly config: RunConfig;
  readonly policies: Readonly<Record<PolicyKind, PolicyChoice>>;
  readonly profile: Profile;
  readonly kernel: KernelConfig;
}

/** Is called in place of a policy's `create`, so that it can inspect the host or wrap the policy in checks. */
export type CreateHook = (kind: PolicyKind, policy: PolicyChoice, host: object) => unknown;

/**
 * A CPU scale applies to the times as recorded, even a scale of 1. Returns undefined where there is no choice to record:
 * for any other scale, and for a workload that has no tracer's overhead.
 */
function keepsOverhead(
  { keepOverhead, cpuScale }: ReplayOptions,
  workloadDefaults: ReplayOptions,
): boolean | undefined {
  const hasChoice = workloadDefaults.keepOverhead !== undefined && (cpuScale ?? 1) === 1;
  return hasChoice ? (keepOverhead ?? cpuScale === 1) : undefined;
}

/** Gives each setting that the user or else the workload has a value for, and checks its range. */
function checkedSettings(given: ReplayOptions, workloadDefaults: ReplayOptions): Partial<RunConfig> {
  // Options are also checked before their workload has been read, when the recorded count of CPUs is not yet known.
  const known = given.cpus === 'recorded' ? { ...given, cpus: undefined } : given;
  const keepOverhead = keepsOverhead(given, workloadDefaults);
  const all = SETTING_NAMES.map(
    (name) => [name, name === 'keepOverhead' ? keepOverhead : (known[name] ?? workloadDefaults[name])] as const,
  );
  const entries = all.filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) settingNamed(name).check?.(value);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, settingNamed(name).type.canonical?.(value) ?? value]),
  );
}

/** Puts the workload's own count in place of `cpus: 'recorded'`. Throws an InputError if it has none. */
export function withRecordedCpus(options: ReplayOptions, workload: Workload): ReplayOptions {
  return options.cpus === 'recorded' ? { ...options, cpus: recordedCpusOf(workload) } : options;
}

function planMachine(machine: ReplayOptions['machine'] = 'amd64', settings: Partial<RunConfig> = {}): Profile {
  const profile = profileOf(machine);
  const { pageSize = profile.pageSize, memoryBytes = profile.memoryBytes } = settings;
  const most = Math.min(profile.maxMemoryBytes, MAX_FRAMES * pageSize);
  if (!(Number.isInteger(memoryBytes) && memoryBytes >= pageSize && memoryBytes <= most)) {
    throw new InputError(
      `the memory of ${profile.name} must be from one page to ${formatBytes(most)}, not ${formatBytes(memoryBytes)}`,
    );
  }
  return { ...profile, pageSize, memoryBytes, cpus: settings.cpus ?? 1 };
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
      // As in malloc(9), a size of zero selects every size.
      if (maxSize > 0) selection = { ...selection, minSize, maxSize };
    }
  }
  return selection;
}

function oneOf<Word extends string>(words: readonly Word[], text: string, what: string): Word {
  const named = words.map((name) => ({ name }));
  return findByName(named, text, what).name;
}

function planReadAhead(config: RunConfig): KernelConfig['vm']['readAhead'] {
  const { readAheadBytes: bytes = 0, pageCluster = DEFAULT_PAGE_CLUSTER, pageSize } = config;
  if (bytes === 0) return undefined;
  if (bytes < pageSize)
    throw new InputError(
      `the read-ahead must be 0, or at least a page of ${formatBytes(pageSize)}, not ${formatBytes(bytes)}`,
    );
  return { bytes, pageCluster };
}

function planKernel(config: RunConfig, create: PolicyFactories): KernelConfig {
  const { frames, maxProcs, diagnostic, mallocDebug, typeLimits = {}, seed } = config;
  const { swapBytes = Math.max(MIN_DEFAULT_SWAP_BYTES, SWAP_TO_MEMORY * config.memoryBytes) } = config;
  checkCount(swapBytes, 'the size of swap', 0, SWAP_TO_MEMORY * MAX_FRAMES * config.pageSize);
  const swapRunnable = oneOf(['auto', 'on', 'off'], config.swapRunnable ?? 'auto', 'choice of --swap-runnable');
  return {
    malloc: {
      createAllocator: create.allocator,
      typeLimits: new Map(Object.entries(typeLimits)),
      cpuCache: config.cpuCache,
      diagnostic,
      debug: mallocDebug === undefined ? undefined : parseDebugSelection(mallocDebug),
    },
    structures: { tables: oneOf(['static', 'dynamic'], config.tables, 'kind of tables'), maxProcs, fromMalloc: true },
    vm: {
      createPager: create.pager,
      frames,
      swapBytes,
      readAhead: planReadAhead(config),
      swapsRunnable: swapRunnable === 'auto' ? undefined : swapRunnable === 'on',
    },
    fs: {
      createFilestore: create.filestore,
      volumeBytes: config.diskBytes,
      fill: config.diskFill,
      ageingRounds: config.diskAge,
      backingStore: PREEXISTING_FILES,
    },
    mergesBuffers: oneOf(['fixed', 'merged'], config.bufferCache ?? 'fixed', 'kind of buffer cache') === 'merged',
    crashAtNs: config.crashAtNs,
    nfsOptions: isRemote({ config }) ? (parseParameters(nfs, config.filestore, 'filestore') as NfsOptions) : undefined,
    createNfs: (host, options, holdsAllFiles) => new NfsSite(host, options, holdsAllFiles),
    extentFit: oneOf(EXTENT_FITS, config.extentFit ?? 'flags', 'choice of --extent-fit'),
    createScheduler: create.scheduler,
    semantics: oneOf(Object.keys(SEMANTICS) as Semantics[], config.signals, 'signal semantics'),
    seed,
  };
}

/** Throws an InputError for a wrong option. */
export function planRun(options: ReplayOptions, workloadDefaults: ReplayOptions = {}, hook?: CreateHook): RunPlan {
  const policies = mapKinds((kind) => choosePolicy(kind, options[kind] ?? AXES[kind].defaultPolicy));
  const settings = checkedSettings(options, workloadDefaults);
  const profile = planMachine(options.machine ?? workloadDefaults.machine, settings);
  const config = configOf({
    tables: profile.staticTables ? 'static' : 'dynamic',
    ...settings,
    ...mapKinds((kind) => policies[kind].label),
    machine: profile.name,
    pageSize: profile.pageSize,
    memoryBytes: profile.memoryBytes,
  });
  const factories = mapKinds((kind) =>
    hook ? (host: object) => hook(kind, policies[kind], host) : policies[kind].create,
  );
  return { config, policies, profile, kernel: planKernel(config, factories as PolicyFactories) };
}

/** Plans a run with the default policies in place of its own, which therefore need not have been loaded. */
export const planSettings = (options: ReplayOptions, workloadDefaults?: ReplayOptions): RunPlan =>
  planRun({ ...options, ...mapKinds(() => undefined) }, workloadDefaults);

/** Gives the config that a run's result has, without loading or checking its policies. */
export function configFor(options: ReplayOptions, workloadDefaults?: ReplayOptions): RunConfig {
  const labels = mapKinds((kind) => labelOfSpec(options[kind] ?? AXES[kind].defaultPolicy));
  return { ...planSettings(options, workloadDefaults).config, ...labels };
}
