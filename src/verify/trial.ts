// One workload under one policy, with every check on.

import { InputError } from '../base/input-error.ts';
import { formatNs, MS } from '../base/units.ts';
import type { KernelConfig } from '../kernel/kernel.ts';
import { LEAKED } from '../replay/diagnosis.ts';
import { loadModules } from '../replay/modules.ts';
import type { ReplayOptions, RunPlan } from '../replay/plan.ts';
import { TIMED_OUT, within } from '../replay/plugins/time-limit.ts';
import { replayWatched, whyLeftOut } from '../replay/replay.ts';
import type { PolicyKind, RunResult } from '../results/result.ts';
import { readWorkload } from '../workloads/read/read.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { CheckedAllocator } from './allocator.ts';
import { checkedPager } from './pager.ts';
import { checkedScheduler } from './scheduler.ts';
import { type Breach, Watch } from './watch.ts';

/** The rule that a policy breaks when its run never ends, or takes the host's process down. */
export const UNFINISHED = 'unfinished';
/** What a large workload adds to the time limit. */
const NS_PER_EVENT = 0.1 * MS;

export interface Trial {
  readonly kind: PolicyKind;
  readonly source: string;
  readonly options: ReplayOptions;
  readonly limitNs: number;
}

export interface Failure extends Breach {
  /** The workload's line that was running, if that is known. */
  readonly line?: number;
}

/** Nothing is set if the policy passed. `leftOut` says why it cannot run this workload. */
export interface Finding {
  readonly failure?: Failure;
  readonly leftOut?: string;
}

function withChecks(kind: PolicyKind, { kernel: config, bounds }: RunPlan, watch: Watch): KernelConfig {
  const { malloc, vm, createScheduler } = config;
  switch (kind) {
    case 'allocator':
      return {
        ...config,
        malloc: { ...malloc, createAllocator: (arena) => new CheckedAllocator(arena, malloc.createAllocator, watch) },
      };
    case 'scheduler':
      return { ...config, createScheduler: (host) => checkedScheduler(host, createScheduler, watch) };
    case 'pager':
      return {
        ...config,
        vm: { ...vm, createPager: (host) => checkedPager(host, vm.createPager, bounds.pager, watch) },
      };
  }
}

/** What is wrong with a run in which no single call was. */
function failureIn({ error, warnings, metrics, config }: RunResult, kind: PolicyKind): Failure | undefined {
  if (error) return { rule: 'run', message: error.message };
  const leak = warnings.find((warning) => warning.includes(LEAKED));
  if (leak) return { rule: 'leak', message: `after shutdown the kernel still held ${leak.split(LEAKED)[1]}` };
  // The default swap is ample, so it is not for want of that.
  if (kind === 'pager' && metrics['vm.outOfMemory'] > 0 && config.swapBytes === undefined)
    return { rule: 'lost', message: 'a process was killed for want of a frame, because the pager freed none' };
  return undefined;
}

/** Gives a failure, or else a text that is the same for runs that went the same way. */
function runOnce(workload: Workload, { kind, options, limitNs }: Trial): Failure | string {
  const watch = new Watch();
  const allowedNs = limitNs + (workload.trace.eventCount + workload.trace.references.count) * NS_PER_EVENT;
  const { random } = Math;
  Math.random = () =>
    watch.calling
      ? watch.fail('determinism', `${watch.calling} called Math.random, which ignores the run's seed`)
      : random();
  try {
    const adapt = (plan: RunPlan): RunPlan => ({ ...plan, kernel: withChecks(kind, plan, watch) });
    const result = within(allowedNs, () => replayWatched(workload, options, undefined, adapt));
    // The kernel knows only the first line of a run of references.
    const hasLine = result !== TIMED_OUT && workload.trace.references.count === 0;
    if (watch.breach) return { ...watch.breach, line: (hasLine && result.error?.line) || undefined };
    if (result === TIMED_OUT) {
      const where = watch.calling ? `, in ${watch.calling}` : '';
      return {
        rule: UNFINISHED,
        message: `the run was stopped${where}, after ${formatNs(allowedNs)} on the host; if that is no endless loop, --timeout allows more`,
      };
    }
    return failureIn(result, kind) ?? JSON.stringify([watch.digest, result.metrics]);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return watch.breach ?? { rule: 'run', message: error.message };
  } finally {
    Math.random = random;
  }
}

/** A workload that cannot be read throws an InputError. */
export async function attempt(trial: Trial): Promise<Finding> {
  await loadModules(trial.options);
  const workload = await readWorkload(trial.source);
  const leftOut = whyLeftOut(workload, trial.options);
  if (leftOut) return { leftOut };
  const first = runOnce(workload, trial);
  if (typeof first !== 'string') return { failure: first };
  const second = runOnce(workload, trial);
  if (second === first) return {};
  if (typeof second !== 'string') return { failure: second };
  return { failure: { rule: 'determinism', message: 'two runs with the same workload and seed went differently' } };
}
