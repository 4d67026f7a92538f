import { quote } from '../input-error.ts';
import { Kernel } from '../kernel/kernel.ts';
import { KernelPanic } from '../kernel/panic.ts';
import { Machine } from '../machine/machine.ts';
import type { RunConfig, RunResult } from '../results/result.ts';
import { countOf } from '../units.ts';
import type { Workload } from '../workloads/workload.ts';
import { AllocationMeter } from './allocation-meter.ts';
import { bucketTable, typeTable } from './malloc-tables.ts';
import { planRun, type ReplayOptions } from './plan.ts';
import { TraceProgram } from './trace-program.ts';

/** A limit or a guard for a type that the workload lacks does nothing, and is most likely a slip. */
function missingTypes(workload: Workload, config: RunConfig, debugType: string | undefined): string[] {
  return [...Object.keys(config.typeLimits ?? {}), ...(debugType === undefined ? [] : [debugType])]
    .filter((type) => type !== '*' && !workload.trace.names.includes(type))
    .map((type) => `${workload.name}: no request has the type ${quote(type)}; \`kreplay inspect\` lists the types`);
}

/**
 * Runs a workload on a fresh machine. The same workload and options always give the same result.
 * A kernel panic is a result too, with `error` set; a wrong option throws an InputError.
 */
export function replay(workload: Workload, options: ReplayOptions = {}): RunResult {
  const { config, profile, kernel: kernelConfig } = planRun(options);
  const { name, origin, trace } = workload;
  const machine = new Machine(profile);
  const kernel = new Kernel(machine, kernelConfig);
  const { malloc } = kernel;
  const meter = new AllocationMeter(machine, malloc);
  malloc.observer = meter;
  const program = new TraceProgram(trace, malloc, config.diagnostic === true);
  const identity = { workload: name, origin, traceFormat: workload.format, config };
  const warnings = [...workload.warnings, ...missingTypes(workload, config, kernelConfig.malloc.debug?.type)];

  try {
    kernel.run(program);
  } catch (panic) {
    if (!(panic instanceof KernelPanic)) throw panic;
    const line = kernel.currentLine;
    const error = { message: `${name}:${line}: panic: ${panic.message}`, line };
    return { ...identity, metrics: {}, tables: {}, series: {}, warnings, error };
  }

  if (malloc.statistics.failures > 0) {
    const failed = countOf(malloc.statistics.failures, 'request');
    warnings.push(
      `${name}:${program.firstFailureLine}: ${config.allocator} could not meet ${failed}, the first of them here`,
    );
  }
  return {
    ...identity,
    metrics: {
      ...meter.metrics(),
      'trace.unmatchedFrees': trace.unmatchedFrees,
      'trace.impliedFrees': trace.impliedFrees,
      'run.elapsedUs': machine.clock.nowNs / 1000,
    },
    tables: { buckets: bucketTable(malloc), types: typeTable(malloc) },
    series: { memory: meter.memorySeries() },
    warnings,
  };
}
