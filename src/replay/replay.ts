// Runs one workload on a fresh machine and kernel, and gathers the result.

import { InputError } from '../base/input-error.ts';
import { MAX_PROCESSES, MAX_VIRTUAL_NS, TOO_MANY_PROCESSES, VIRTUAL_TIME_LIMIT } from '../base/limits.ts';
import { KernelPanic, TooLittleMemory } from '../kernel/common/panic.ts';
import { KNOWS_THE_FUTURE } from '../kernel/common/policy.ts';
import { Kernel } from '../kernel/kernel.ts';
import type { KernelConfig } from '../kernel/subsystems.ts';
import { Machine } from '../machine/machine.ts';
import { POLICY_KINDS, type PolicyKind } from '../results/axes.ts';
import type { ReplayOptions } from '../results/config.ts';
import { isRemote } from '../results/describe.ts';
import { FILE_MODEL, type RunError, type RunResult } from '../results/result.ts';
import { programsOf } from '../workloads/trace/programs.ts';
import type { RunnableProgram } from '../workloads/trace/runnable-program.ts';
import { totalCpuNs } from '../workloads/trace/threads.ts';
import { hasProcesses, isGenerated, tracesOf } from '../workloads/trace/together.ts';
import type { Trace, Workload } from '../workloads/trace/workload.ts';
import { kernelAxis } from './axes.ts';
import {
  cannotStartMessage,
  deadlockError,
  filestoreWarnings,
  panicError,
  shutDownAndFindLeaks,
  warningsOf,
} from './diagnosis.ts';
import { diskDemandOf } from './disk-demand.ts';
import { firstPassOf, foreseenCpuNs, loneProgramOf, recorderFor } from './first-pass.ts';
import { JointRun } from './joint-run.ts';
import { analysisOf, type ReferenceAnalysis, whyFutureIsUnknown } from './locality/analysis.ts';
import { AllocationMeter } from './meters/allocation.ts';
import {
  callPriceMeterFor,
  measureAssumedPrices,
  withDiskFigures,
  withRecoveryFigures,
} from './meters/assumed-prices.ts';
import { measureCrash } from './meters/crash.ts';
import { DiskMeter } from './meters/disk.ts';
import { extentMetrics } from './meters/extents.ts';
import { ioMetrics } from './meters/io.ts';
import { measureNfs } from './meters/nfs.ts';
import { PagingMeter } from './meters/paging.ts';
import { ProcessMeter, type SliceSink } from './meters/process.ts';
import { summariseRequests } from './meters/requests/summary.ts';
import { type DoubtSide, removedOverheadOf } from './overhead.ts';
import { type CreateHook, configFor, planRun, type RunPlan, withRecordedCpus } from './plan.ts';
import { explainCrash, kindOfPlugin } from './plugin-kind.ts';
import { WrongReturn } from './plugins/checked-hooks.ts';
import { pluginFrameOf } from './plugins/loader.ts';
import { ProgramRuns } from './program-runs.ts';
import { timeCheckOf } from './time-check.ts';

type Measurements = Pick<RunResult, 'metrics' | 'tables' | 'series' | 'assumedPrices' | 'bounds' | 'error'> & {
  readonly warnings: string[];
};
/** @internal */
export type WorkloadIdentity = Pick<
  Workload,
  'name' | 'origin' | 'format' | 'assumptions' | 'defaults' | 'parts' | 'readWith'
>;

interface PreparedRun {
  readonly name: string;
  readonly plan: RunPlan;
  readonly traces: readonly Trace[];
}

function failure(error: RunError, policyKind?: PolicyKind): Measurements {
  return { metrics: {}, tables: {}, series: {}, warnings: [], error: { ...error, ...(policyKind && { policyKind }) } };
}

const total = (traces: readonly Trace[], count: (trace: Trace) => number): number =>
  traces.reduce((sum, trace) => sum + count(trace), 0);

function traceMetrics(traces: readonly Trace[]): Record<string, number> {
  if (!traces.some(({ hasAllocations }) => hasAllocations)) return {};
  return {
    'trace.unmatchedFrees': total(traces, ({ unmatchedFrees }) => unmatchedFrees),
    'trace.impliedFrees': total(traces, ({ impliedFrees }) => impliedFrees),
  };
}

/** A locality profile describes one trace, so a run of several has none. */
function localitySeries(prepared: PreparedRun): RunResult['series'] {
  const { traces } = prepared;
  const locality = traces.length === 1 && analysesOf(prepared)[0]?.profile()?.locality;
  if (!locality) return {};
  return { locality: whyFutureIsUnknown(traces) ? { heatMap: locality.heatMap } : locality };
}

function measure(prepared: PreparedRun, run: JointRun, { onSlice, onEnd }: ReplayHooks): Measurements {
  const { name, plan, traces } = prepared;
  const { kernel } = run;
  const { machine, malloc, vm } = kernel;
  const events = total(traces, ({ eventCount }) => eventCount);
  const references = total(traces, ({ references }) => references.count);
  const callPrices = callPriceMeterFor(kernel);
  const memory = new AllocationMeter(machine, malloc, events, callPrices);
  const paging = new PagingMeter(kernel, references);
  const processes = hasProcesses(traces) ? new ProcessMeter(kernel, plan.config, onSlice) : undefined;
  const disk = new DiskMeter(kernel, processes !== undefined);
  malloc.observer = memory;
  kernel.observer = processes;
  const sleepers = run.run();
  if (run.programs.error) return failure(run.programs.error);
  if (sleepers.length > 0) return failure(deadlockError(name, run, sleepers));

  for (const process of kernel.processes()) processes?.addToCommand(process);
  const allocation = malloc.statistics.requests > 0 ? memory.details() : undefined;
  const requests = processes && summariseRequests(processes.requests);
  const referenced = vm.counts.references > 0;
  const recorded = traces.some(({ threads }) => [...threads.starts.values()].some((start) => start.recorded));
  const paged = referenced || vm.pages.peakResident + vm.counts.swapouts + vm.counts.outOfMemory > 0;
  const outcome = {
    metrics: {
      ...memory.metrics(kernel.structures.fromMalloc ? kernel.cpu.systemNs : undefined),
      ...traceMetrics(traces),
      ...processes?.metrics(run.runs.reduce((sum, { failedCalls }) => sum + failedCalls.count, 0)),
      ...(paged && paging.metrics(analysesOf(prepared).map((analysis) => analysis?.profile()))),
      ...ioMetrics(kernel),
      ...extentMetrics(kernel.extents.counts),
      ...requests?.metrics,
      ...run.fidelity.metrics(),
      ...(recorded && { 'fidelity.brokenOrders': run.brokenOrders }),
      'run.elapsedUs': machine.clock.nowNs / 1000,
    },
    tables: {
      ...allocation?.tables,
      ...processes?.tables(),
      ...requests?.tables,
      ...run.fidelity.tables(),
      ...run.programs.tables(),
    },
    series: {
      ...allocation?.series,
      ...processes?.series(requests?.curve),
      ...(referenced && { frames: paging.points, ...localitySeries(prepared) }),
    },
    warnings: warningsOf(name, plan, run),
  };
  const assumedPrices = measureAssumedPrices(kernel, outcome.metrics, callPrices);
  disk.endWorkload(run.runs.reduce((sum, { failedCalls }) => sum + failedCalls.forLackOfSpace, 0));
  onEnd?.(kernel);
  const crash = kernel.crash && measureCrash(name, plan.config.filestore, kernel, kernel.crash);
  const readDisk = () => ({ metrics: disk.metrics(paged), series: disk.series() });
  const diskAtCrash = crash && readDisk();
  const leak = shutDownAndFindLeaks(name, plan.config, kernel);
  if (leak) return failure(leak);
  // The shutdown has made the writes that were still delayed, and the disk's figures include them, unless a crash came first.
  const diskFigures = diskAtCrash ?? readDisk();
  const failedCalls = run.runs.flatMap((each) => each.failedCalls.all);
  const nfs = measureNfs(kernel, 1000 * outcome.metrics['run.elapsedUs'], failedCalls);
  const metrics = { ...outcome.metrics, ...diskFigures.metrics, ...crash?.metrics, ...nfs?.metrics };
  return {
    ...outcome,
    metrics,
    tables: { ...outcome.tables, ...nfs?.tables },
    series: { ...outcome.series, ...diskFigures.series },
    warnings: [
      ...outcome.warnings,
      ...filestoreWarnings(name, plan.config, metrics),
      ...(crash?.warnings ?? []),
      ...(nfs?.warnings ?? []).map((warning) => `${name}: under ${plan.config.filestore}, ${warning}`),
    ],
    ...(assumedPrices && {
      assumedPrices: withRecoveryFigures(withDiskFigures(assumedPrices, metrics, plan.profile.cpus), metrics, kernel),
    }),
    ...(disk.isVolatile && { bounds: [plan.config.filestore] }),
  };
}

/**
 * Has an entry for each trace with references, which is undefined if they cannot be listed. Those of a program come
 * from its first pass, so ask as late as possible: the run itself may be that pass.
 */
function analysesOf({ plan, traces }: PreparedRun): (ReferenceAnalysis | undefined)[] {
  return traces.flatMap((trace) => {
    const program = loneProgramOf(trace);
    const listed = trace.programs ? program && firstPassOf(program, plan.profile).trace : trace;
    if (!listed) return [undefined];
    return listed.references.count > 0 ? [analysisOf(listed, plan.config.pageSize)] : [];
  });
}

function prepareRun(workload: Workload, options: ReplayOptions, createPolicy: CreateHook | undefined): PreparedRun {
  const plan = planRun(options, workload.defaults, createPolicy);
  const prepared = { name: workload.name, plan, traces: tracesOf(workload, plan.config) };
  // This starts the analysis of a long trace on another core.
  analysesOf({ ...prepared, traces: prepared.traces.filter(({ programs }) => !programs) });
  return prepared;
}

function kernelConfig(prepared: PreparedRun): KernelConfig {
  const { plan, traces } = prepared;
  const { structures, vm, fs } = plan.kernel;
  // Where a workload brings its own allocations, the kernel adds none.
  const fromMalloc = traces.some((trace) => trace.hasProcesses) && !traces.some((trace) => trace.hasAllocations);
  return {
    ...plan.kernel,
    structures: { ...structures, fromMalloc },
    vm: { ...vm, future: () => analysesOf(prepared)[0]?.future() },
    fs: { ...fs, findDemand: (limitBytes) => diskDemandOf(traces, limitBytes) },
  };
}

/** Describes any limit that the run would pass. Each trace is within them, but copies and a CPU scale multiply it. */
function exceededLimit({ plan, traces }: PreparedRun): string | undefined {
  if (total(traces, ({ threads }) => threads.list.length - 1) > MAX_PROCESSES) return TOO_MANY_PROCESSES;
  const cpuNs = total(traces, ({ threads }) => totalCpuNs(threads));
  return cpuNs * plan.config.cpuScale > MAX_VIRTUAL_NS ? `its CPU time is more than ${VIRTUAL_TIME_LIMIT}` : undefined;
}

/** @internal The result's fields that name its workload. `source` has the arguments that read it, unless its name is enough. */
export function identityOf(
  { name, origin, format, assumptions = [], parts, readWith = [], defaults }: WorkloadIdentity,
  options: ReplayOptions,
) {
  const named = parts ? [...parts.map((part) => part.name), '--together'] : [name];
  const source = (parts || readWith.length > 0) && { source: [...named, ...readWith] };
  const onDefaultCpus = options.cpus === undefined && defaults?.cpus !== undefined;
  const assumed = assumptions.length > 0 && { assumptions };
  return {
    workload: name,
    origin,
    ...source,
    traceFormat: format,
    ...assumed,
    ...(onDefaultCpus && { onDefaultCpus }),
  };
}

/** @internal Says why this run cannot be made although its options are valid, or gives undefined if it can. */
export function whyLeftOut(workload: Workload, options: ReplayOptions): string | undefined {
  const { policies, config, profile } = planRun(options, workload.defaults);
  if (config.scale !== undefined && !isGenerated(workload))
    return `${workload.name}: a scale is left out, because only a description can be scaled; --copies runs a trace several times at once`;
  if (isRemote({ config }) && config.crashAtNs !== undefined)
    return `${workload.name}: ${config.filestore} is left out with --crash-at, because that checks the machine's own disk; nfs:crashes=1 crashes the server`;
  if (policies.pager.bound === KNOWS_THE_FUTURE && config.readAheadBytes)
    return `${workload.name}: ${config.pager} is left out with read-ahead, because it is the optimum only where pages come in on demand`;
  if (policies.pager.bound === KNOWS_THE_FUTURE && config.bufferCache === 'merged')
    return `${workload.name}: ${config.pager} is left out with a merged buffer cache, because it does not know when blocks will be used`;
  for (const kind of ['pager', 'scheduler'] as const) {
    if (policies[kind].bound !== KNOWS_THE_FUTURE) continue;
    const traces = tracesOf(workload, config);
    const reason =
      (kind === 'pager' && whyFutureIsUnknown(traces)) ||
      programsOf(traces)
        .map((program) => firstPassOf(program, profile).whyUnknown)
        .find(Boolean);
    if (reason) return `${workload.name}: ${config[kind]} is left out, because it must know the future, and ${reason}`;
  }
  return undefined;
}

/** @internal */
interface ReplayHooks {
  /** This is called for every turn that a thread has on the CPU. */
  readonly onSlice?: SliceSink;
  readonly createPolicy?: CreateHook;
  /** This is called when the workload has ended, before the kernel is shut down. */
  readonly onEnd?: (kernel: Kernel) => void;
  readonly side?: DoubtSide;
  /** The run is compared with no other, so it is not replayed at the ends of the doubt in its overhead. */
  readonly isAlone?: boolean;
}

function replayOnce(workload: Workload, given: ReplayOptions, hooks: ReplayHooks): RunResult {
  const options = withRecordedCpus(given, workload);
  const { name, calibration } = workload;
  const leftOut = whyLeftOut(workload, options);
  if (leftOut) throw new InputError(leftOut);
  const prepared = prepareRun(workload, options, hooks.createPolicy);
  const { plan, traces } = prepared;
  const { config } = plan;
  const excess = exceededLimit(prepared);
  if (excess) return failedRun(workload, options, `${name}: with these options, ${excess}`);
  let run: JointRun | undefined;
  let outcome: Measurements;
  try {
    const kernel = new Kernel(new Machine(plan.profile), kernelConfig(prepared));
    const cpuNsOf = (program: RunnableProgram): number => foreseenCpuNs(program, plan.profile, config.cpuScale);
    const programs = new ProgramRuns(kernel, config.cpuScale, cpuNsOf, recorderFor(traces));
    run = new JointRun(traces, kernel, config, programs, hooks.side);
    outcome = measure(prepared, run, hooks);
  } catch (panic) {
    if (panic instanceof TooLittleMemory) return failedRun(workload, options, cannotStartMessage(name, config, panic));
    if (!(panic instanceof KernelPanic)) throw explainCrash(panic, [config]);
    const frame = pluginFrameOf(panic);
    const message = frame ? `${frame.place}: ${panic.message}` : panic.message;
    const culprit = panic instanceof WrongReturn ? panic.kind : kindOfPlugin(frame?.label, [config]);
    outcome = failure(panicError(name, message, run), culprit);
  }
  const boundKinds = POLICY_KINDS.filter((kind) => plan.policies[kind].bound && kernelAxis(kind).boundMatters(traces));
  const bounds = [...boundKinds.map((kind) => config[kind]), ...(outcome.bounds ?? [])];
  return {
    ...identityOf(workload, options),
    ...(calibration && { calibration }),
    config,
    machine: {
      base: typeof options.machine === 'object' ? options.machine.base : config.machine,
      prices: { ...plan.profile.prices },
    },
    ...('vm.pageins' in outcome.metrics &&
      traces.some(({ references }) => references.partial) && { partialReferences: true }),
    ...('fs.lookups' in outcome.metrics && { fileModel: FILE_MODEL }),
    ...outcome,
    ...(bounds.length > 0 && { bounds }),
    warnings: [
      ...workload.warnings,
      ...POLICY_KINDS.flatMap((kind) => [...plan.policies[kind].warnings]),
      ...outcome.warnings,
    ],
  };
}

/** @internal Does what `replay` does, and calls the hooks along the way. */
export function replayWithHooks(workload: Workload, options: ReplayOptions, hooks: ReplayHooks): RunResult {
  const result = replayOnce(workload, options, hooks);
  const timeCheck = timeCheckOf(workload, result, (conditions) => replayOnce(workload, conditions, {}));
  const replayAt = (side: DoubtSide): RunResult => replayOnce(workload, options, { side });
  const overhead = removedOverheadOf(workload, result, hooks.isAlone ? undefined : replayAt);
  return { ...result, ...(timeCheck && { timeCheck }), ...(overhead && { overhead }) };
}

/** @internal Gives the result of a run that could not be made, or was stopped from outside. */
export function failedRun(
  workload: WorkloadIdentity,
  options: ReplayOptions,
  message: string,
  policyKind?: PolicyKind,
): RunResult {
  const config = configFor(options, workload.defaults);
  return { ...identityOf(workload, options), config, ...failure({ message, line: 0 }, policyKind) };
}

/**
 * Runs a workload on a fresh machine. The same workload and options always give the same result. A kernel
 * panic, a leak or a workload that cannot finish is a result too, with `error` set. A wrong option throws an
 * InputError.
 */
export function replay(workload: Workload, options: ReplayOptions = {}): RunResult {
  return replayWithHooks(workload, options, {});
}
