import { quote } from '../input-error.ts';
import { Kernel } from '../kernel/kernel.ts';
import { KernelPanic } from '../kernel/panic.ts';
import type { Thread } from '../kernel/proc/thread.ts';
import { Machine } from '../machine/machine.ts';
import type { RunError, RunResult } from '../results/result.ts';
import { countOf, formatCount } from '../units.ts';
import { locate, place, type Trace, type Workload } from '../workloads/workload.ts';
import { AllocationMeter } from './meters/allocation.ts';
import { bucketTable, typeTable } from './meters/malloc-tables.ts';
import { ProcessMeter, type SliceSink } from './meters/process.ts';
import { planRun, type ReplayOptions, type RunPlan } from './plan.ts';
import { TraceRun } from './trace-run.ts';

const WAITERS_IN_MESSAGE = 8;
const MAX_WAITERS = 1000;

type Outcome = Pick<RunResult, 'metrics' | 'tables' | 'series' | 'error'> & { readonly warnings: string[] };

const failure = (error: RunError): Outcome => ({ metrics: {}, tables: {}, series: {}, warnings: [], error });

function deadlock({ name, trace }: Workload, sleepers: readonly Thread[]): RunError {
  const waiting = sleepers.slice(0, MAX_WAITERS).map(({ id, process, line, sleep }) => ({
    pid: id,
    command: process.command,
    line: locate(trace.files, line).line,
    waitsFor: sleep?.reason ?? 'nothing',
  }));
  const told = waiting
    .slice(0, WAITERS_IN_MESSAGE)
    .map(
      ({ pid, command, line, waitsFor }) =>
        `process ${pid}${command && ` (${command})`} at line ${line} waits for ${waitsFor}`,
    );
  const more = sleepers.length > told.length ? `; and ${formatCount(sleepers.length - told.length)} more` : '';
  return { message: `${name}: the workload cannot finish: ${told.join('; ')}${more}`, line: waiting[0].line, waiting };
}

function warningsOf({ name, trace }: Workload, { config, kernel: settings }: RunPlan, run: TraceRun): string[] {
  const { malloc, counts, structures } = run.kernel;
  // A limit or a guard for a type that nothing has is most likely a slip.
  const named = [...Object.keys(config.typeLimits ?? {}), settings.malloc.debug?.type ?? '*'];
  const warnings = named
    .filter((type) => type !== '*' && !malloc.types.has(type))
    .map((type) => `${name}: no request has the type ${quote(type)}; --vmstat lists the types`);
  if (run.blocks.firstFailureLine > 0) {
    const failed = countOf(malloc.statistics.failures, 'request');
    warnings.push(
      `${place(trace.files, run.blocks.firstFailureLine)}: ${config.allocator} could not meet ${failed}, the first of them here`,
    );
  }
  if (counts.failedForks > 0) {
    const limit = `the limit of ${formatCount(structures.maxProcs)} processes (--max-procs) or a user's own`;
    warnings.push(
      `${name}: under ${config.scheduler}, ${countOf(counts.failedForks, 'fork')} met ${limit}, so less work was done`,
    );
  }
  return warnings;
}

function traceMetrics({ hasAllocations, unmatchedFrees, impliedFrees }: Trace): Record<string, number> {
  return hasAllocations ? { 'trace.unmatchedFrees': unmatchedFrees, 'trace.impliedFrees': impliedFrees } : {};
}

function measure(workload: Workload, plan: RunPlan, kernel: Kernel, onSlice: SliceSink | undefined): Outcome {
  const { trace } = workload;
  const { machine, malloc } = kernel;
  const memory = new AllocationMeter(machine, malloc);
  const processes = trace.hasProcesses ? new ProcessMeter(kernel, onSlice) : undefined;
  malloc.observer = memory;
  kernel.observer = processes;
  const run = new TraceRun(trace, kernel, plan.config.cpuScale, plan.config.diagnostic === true);
  const sleepers = run.run();
  if (sleepers.length > 0) return failure(deadlock(workload, sleepers));

  const allocated = malloc.statistics.requests > 0;
  return {
    metrics: {
      ...memory.metrics(),
      ...traceMetrics(trace),
      ...processes?.metrics(),
      ...run.fidelity.metrics(),
      ...(trace.threads.some(({ start }) => start?.recorded) && { 'fidelity.brokenOrders': run.brokenOrders }),
      'run.elapsedUs': machine.clock.nowNs / 1000,
    },
    tables: {
      ...(allocated && { buckets: bucketTable(malloc), types: typeTable(malloc) }),
      ...(processes && { commands: processes.commandTable() }),
      ...run.fidelity.tables(),
    },
    series: { ...(allocated && { memory: memory.memorySeries() }), ...processes?.series() },
    warnings: warningsOf(workload, plan, run),
  };
}

/** @internal As `replay`, and tells `onSlice` of every turn that a thread has on the CPU. */
export function replayWatched(workload: Workload, options: ReplayOptions, onSlice?: SliceSink): RunResult {
  const { name, origin, format, trace } = workload;
  const plan = planRun(options);
  // Where a workload brings its own allocations, the kernel adds none.
  const structures = { ...plan.kernel.structures, fromMalloc: trace.hasProcesses && !trace.hasAllocations };
  let kernel: Kernel | undefined;
  let outcome: Outcome;
  try {
    kernel = new Kernel(new Machine(plan.profile), { ...plan.kernel, structures });
    outcome = measure(workload, plan, kernel, onSlice);
  } catch (panic) {
    if (!(panic instanceof KernelPanic)) throw panic;
    const line = kernel?.currentLine ?? 0;
    const where = line > 0 ? place(trace.files, line) : name;
    outcome = failure({ message: `${where}: panic: ${panic.message}`, line: locate(trace.files, line).line });
  }
  return {
    workload: name,
    origin,
    traceFormat: format,
    config: plan.config,
    ...(plan.bounds.length > 0 && trace.hasProcesses && { bounds: plan.bounds }),
    ...outcome,
    warnings: [...workload.warnings, ...outcome.warnings],
  };
}

/**
 * Runs a workload on a fresh machine. The same workload and options always give the same result. A kernel
 * panic, or a workload that cannot finish, is a result too, with `error` set; a wrong option throws an InputError.
 */
export function replay(workload: Workload, options: ReplayOptions = {}): RunResult {
  return replayWatched(workload, options);
}
