// The errors and warnings of a run.

import { quote } from '../base/input-error.ts';
import { VIRTUAL_TIME_LIMIT } from '../base/limits.ts';
import { countOf, formatBytes, formatCount, formatNs } from '../base/units.ts';
import type { TooLittleMemory } from '../kernel/common/panic.ts';
import type { Kernel } from '../kernel/kernel.ts';
import { fileServerOf } from '../kernel/nfs-site.ts';
import type { Thread } from '../kernel/proc/process.ts';
import { leaksOf, shutDown } from '../kernel/shutdown.ts';
import { isDefault, type RunConfig } from '../results/config.ts';
import type { Metrics, RunError } from '../results/result.ts';
import { formatLocation } from '../workloads/trace/diagnostics.ts';
import { hasProcesses } from '../workloads/trace/together.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import type { JointRun } from './joint-run.ts';
import type { RunPlan } from './plan.ts';
import { pluginLabelsOf } from './plugins/loader.ts';
import type { FailedCall } from './trace-run.ts';

const WAITERS_IN_MESSAGE = 8;
const MAX_WAITERS = 1000;
const MAX_FAILED_CALL_WARNINGS = 4;

/** This ends each warning that a part of the workload was lost. */
export const LESS_WORK = 'so less work was done';

/** `sleepers` are the threads that were left when nothing more could happen, or when the hogs had starved them. */
export function deadlockError(name: string, run: JointRun, sleepers: readonly Thread[]): RunError {
  const { kernel } = run;
  const starves = kernel.hogs.starveOthers;
  const isHung = kernel.nfs?.isHung;
  // The threads that are nearest to the cause come first.
  const isCause = ({ sleep }: Thread): boolean => (starves ? !sleep : Boolean(isHung && sleep?.reason.includes('NFS')));
  const causesFirst = sleepers.toSorted((a, b) => Number(isCause(b)) - Number(isCause(a)));
  const waiting = causesFirst.slice(0, MAX_WAITERS).map((thread) => ({
    pid: thread.id,
    command: thread.name ?? thread.process.command,
    line: run.placeOf(thread).line,
    waitsFor: thread.sleep?.reason ?? (starves ? 'a CPU' : 'nothing'),
  }));
  const listed = waiting.slice(0, WAITERS_IN_MESSAGE).map(({ pid, command, line, waitsFor }) => {
    const where = line > 0 ? `at line ${line}` : 'before its first line';
    return `process ${pid}${command && ` (${command})`} ${where} waits for ${waitsFor}`;
  });
  const within = kernel.outOfTime ? ` within ${VIRTUAL_TIME_LIMIT}` : '';
  const problem = starves
    ? `the scheduler lets the hogs starve it, so the run was given up when they had had ${formatNs(kernel.hogs.starvationNs)} of CPU time and it none`
    : `the workload cannot finish${isHung ? ', since its NFS server is down for good, and only a soft mount gives up' : within}`;
  const more = sleepers.length > listed.length ? `; and ${formatCount(sleepers.length - listed.length)} more` : '';
  const { outOfMemory } = kernel.vm.counts;
  const killed = outOfMemory > 0 ? `; processes killed earlier for want of memory: ${formatCount(outOfMemory)}` : '';
  return {
    message: `${name}: ${problem}: ${listed.join('; ')}${more}${killed}`,
    line: waiting[0].line,
    waiting,
  };
}

export const cannotStartMessage = (name: string, { memoryBytes }: RunConfig, { tableBytes }: TooLittleMemory): string =>
  `${name}: ${formatBytes(memoryBytes)} of memory is too little for the kernel to start, since its static tables alone take ${formatBytes(tableBytes)}; give it more with --memory, or try --tables dynamic`;

/** Names the line of the thread that was running. */
export function panicError(name: string, message: string, run: JointRun | undefined): RunError {
  const thread = run?.kernel.cpu.current;
  const { file, line } = run && thread?.line ? run.placeOf(thread) : { file: name, line: 0 };
  return { message: `${file}${line > 0 ? `:${line}` : ''}: panic: ${message}`, line };
}

/**
 * A description's `miss` step is a stat that is meant to fail. Failed forks, and so the waits for them, have their own
 * warning.
 */
const isWorthReporting = ({ op, error }: FailedCall): boolean =>
  !(op === 'stat' && error === 'ENOENT') && op !== 'fork' && op !== 'wait';

/** Only a description, or the CSV converted from one, lists its references process by process. */
const isFromDescription = ({ references }: Trace): boolean => references.unordered;

/** A description's processes carry on after a failed call, so the failure would otherwise go unnoticed. */
function failedCallWarnings({ kernel, runs }: JointRun): string[] {
  const workloads = new Set([...kernel.processes()].map(({ namespace }) => namespace));
  const warnings = [...workloads].flatMap(({ index }) => {
    const { trace, failedCalls } = runs[index];
    return (isFromDescription(trace) ? failedCalls.all.filter(isWorthReporting) : []).map(
      ({ op, error, line, count }) =>
        `${formatLocation(trace.files, line)}: ${op} failed with ${error}${count > 1 ? ` ${formatCount(count)} times, first here` : ''}, ${LESS_WORK}`,
    );
  });
  return [...new Set(warnings)].slice(0, MAX_FAILED_CALL_WARNINGS);
}

function cpuWarnings(name: string, config: RunConfig, { kernel: { cpu }, runs }: JointRun): string[] {
  if (!hasProcesses(runs.map(({ trace }) => trace))) {
    const isAffected = cpu.count > 1 || cpu.hogs.count > 0;
    return isAffected ? [`${name}: it is one thread, so more CPUs gain it nothing, and hogs only delay it`] : [];
  }
  const module = pluginLabelsOf({ scheduler: config.scheduler })[0];
  if (cpu.count === 1 || !module || cpu.scheduler.selectCpu || cpu.scheduler.rank) return [];
  return [
    `${name}: several jobs of ${module} run at once, so its figures are wrong if it remembers the running job; kreplay verify checks that`,
  ];
}

export function warningsOf(name: string, { config, kernel: settings }: RunPlan, run: JointRun): string[] {
  const { kernel, runs } = run;
  const { malloc, counts, structures, vm } = kernel;
  // A limit or a guard page for a type that no request has is most likely a typing mistake.
  const named = [...Object.keys(config.typeLimits ?? {}), settings.malloc.debug?.type ?? '*'];
  const warnings = named
    .filter((type) => type !== '*' && !malloc.types.has(type))
    .map((type) => `${name}: no request has the type ${quote(type)}; --vmstat lists the types`);
  const failing = runs.find(({ blocks }) => blocks.firstFailureLine > 0);
  if (failing) {
    const where = formatLocation(failing.trace.files, failing.blocks.firstFailureLine);
    const failed = countOf(malloc.statistics.failures, 'request');
    warnings.push(`${where}: ${config.allocator} could not meet ${failed}, the first of them here`);
  }
  if (counts.failedForks > 0) {
    const forks = countOf(counts.failedForks, 'fork');
    const limit = `the limit of ${formatCount(structures.maxProcs)} processes (--max-procs) or a user's own`;
    warnings.push(`${name}: under ${config.scheduler}, ${forks} met ${limit}, ${LESS_WORK}`);
  }
  if (vm.counts.refusedUserAreas > 0) {
    const forks = countOf(vm.counts.refusedUserAreas, 'fork');
    warnings.push(`${name}: ${forks} found no room for a user area in memory or swap, ${LESS_WORK}`);
  }
  if (vm.counts.outOfMemory > 0) {
    const exhausted = `memory and ${formatBytes(settings.vm.swapBytes)} of swap (--swap) ran out`;
    const lacking = vm.counts.references > 0 ? 'frame for pages' : 'room for a user area';
    const cause = vm.pages.peakResident === 0 ? `the kernel left no ${lacking}` : exhausted;
    const killed = formatCount(vm.counts.outOfMemory);
    warnings.push(`${name}: under the ${config.pager} pager, ${cause}; processes killed: ${killed}`);
  }
  const { entries, driveBytes } = (fileServerOf(kernel) ?? kernel).fs.partitions;
  const overruns = entries.some(
    ({ start, bytes, isSized, store }) => !isSized && !store?.inMemory && start + bytes > driveBytes,
  );
  if (overruns) {
    const why = config.diskBytes === undefined ? 'its files might not fit' : '--disk-size does not fit';
    const effect = 'so blocks of its file system share places there, and seek times are only rough';
    const drive = `the ${formatBytes(driveBytes)} drive beside swap`;
    warnings.push(`${name}: ${why} on ${drive}, ${effect}; a --disk-size that fits avoids that`);
  }
  if (config.diskAge !== undefined && !config.diskFill)
    warnings.push(`${name}: --disk-age makes no difference to a new disk; give --disk-fill too`);
  const hasPagingOptions = !isDefault('pager', config.pager) || config.frames !== undefined;
  if (hasPagingOptions && vm.pages.peakResident + vm.counts.references === 0)
    warnings.push(`${name}: it shows no references to memory, so the pager and the frames make no difference`);
  return [...warnings, ...cpuWarnings(name, config, run), ...failedCallWarnings(run), ...run.programs.warnings()];
}

/** Says why a filestore's figures are too good. `metrics` must include the final flush, in which a cleaner can get stuck. */
export function filestoreWarnings(name: string, { filestore }: RunConfig, metrics: Metrics): string[] {
  const { 'fs.noSpaceCalls': refused, 'fs.forcedCompactions': compactions } = metrics;
  const warnings = [];
  if (refused) warnings.push(`${countOf(refused, 'call')} met a full disk or a quota, ${LESS_WORK}`);
  if (compactions) {
    const packed = `the cleaner was stuck and the log was packed by force ${countOf(compactions, 'time')}`;
    warnings.push(`${packed}, so its costs are too low and its crash figures unreliable; try a larger disk`);
  }
  return warnings.map((warning) => `${name}: under ${filestore}, ${warning}`);
}

/** Shuts the kernel down, without measuring that, and gives an error if it still holds anything afterwards. */
export function shutDownAndFindLeaks(name: string, config: RunConfig, kernel: Kernel): RunError | undefined {
  kernel.observer = undefined;
  kernel.malloc.observer = undefined;
  kernel.vm.observer = undefined;
  shutDown(kernel);
  const leaks = leaksOf(kernel);
  if (leaks.length === 0) return undefined;
  const suspects = [...pluginLabelsOf(config), 'kreplay'].join(' or of ');
  const message = `${name}: the kernel leaked: after shutdown it still held ${leaks.join(', ')}. This is a fault of ${suspects}, not of the workload`;
  return { message, line: 0, leaks };
}
