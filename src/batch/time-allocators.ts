// Times the allocators' own code on the host, apart from the rest of the kernel.

import { Bench } from 'tinybench';
import { InputError } from '../base/input-error.ts';
import type { Allocator } from '../kernel/malloc/allocator.ts';
import { Arena } from '../kernel/malloc/arena.ts';
import { Machine } from '../machine/machine.ts';
import { planRun, type RunPlan } from '../replay/plan.ts';
import { explainCrash } from '../replay/plugin-kind.ts';
import { chooseUncountedAllocator } from '../replay/policy-choice.ts';
import type { ReplayOptions } from '../results/config.ts';
import { medianInterval } from '../results/median-interval.ts';
import { type AllocatorCalls, allocatorCalls, CallKind } from '../workloads/trace/allocator-calls.ts';
import type { Workload } from '../workloads/trace/workload.ts';

const WARM_UP_ROUNDS = 2;
/** A trace with fewer calls gets one pass in a round, since filling the time would take thousands of untimed boots. */
const FEW_CALLS = 1000;

export type HostTiming = ReturnType<typeof timeAllocators>[number];

export interface Rounds {
  readonly rounds: number;
  /** The least time for which each allocator runs in a round. */
  readonly roundMs: number;
}

/** One allocator that is being timed. `boot` creates it anew before each pass over the calls. */
class TimedAllocator {
  readonly samples: number[] = [];
  calls = 0;
  failures = 0;
  private readonly policy = chooseUncountedAllocator(this.plan.config.allocator);
  private machine: Machine | undefined;
  private arena!: Arena;
  private allocator!: Allocator;

  constructor(
    readonly plan: RunPlan,
    private readonly trace: AllocatorCalls,
    private readonly addresses: Float64Array,
  ) {}

  boot(): void {
    this.machine = new Machine(this.plan.profile, this.machine?.memory);
    this.arena = new Arena(this.machine);
    this.allocator = this.policy.create(this.arena) as Allocator;
  }

  replayCalls(): void {
    const { allocator, addresses } = this;
    const { kinds, slots, oldSlots, sizes } = this.trace;
    let skipped = 0;
    this.failures = 0;
    for (let call = 0; call < slots.length; call++) {
      const slot = slots[call];
      if (kinds[call] === CallKind.Free) {
        if (addresses[slot] !== 0) allocator.free(addresses[slot]);
        else skipped++;
      } else if (kinds[call] === CallKind.Realloc && addresses[oldSlots[call]] !== 0)
        addresses[slot] = this.reallocate(addresses[oldSlots[call]], sizes[call]);
      else {
        addresses[slot] = allocator.allocate(sizes[call]);
        if (addresses[slot] === 0) this.failures++;
      }
    }
    this.calls = slots.length - skipped;
  }

  /** Returns the block that is live afterwards, which is the old one if the request fails. */
  private reallocate(old: number, size: number): number {
    const { allocator } = this;
    const resized = typeof allocator.resizeBlock === 'function' ? allocator.resizeBlock(old, size) : 0;
    if (resized !== 0) return resized;
    const block = allocator.allocate(size);
    if (block === 0) {
      this.failures++;
      return old;
    }
    this.arena.copy(block, old, Math.min(size, allocator.blockBytes(old) - allocator.headerBytes));
    allocator.free(old);
    return block;
  }
}

/** Gives each allocator one turn, in this order, and returns each one's mean nanoseconds per call. */
function runRound(order: readonly TimedAllocator[], roundMs: number): number[] {
  const bench = new Bench({ time: roundMs, iterations: 1, warmup: false, throws: true, now: () => performance.now() });
  order.forEach((timed, index) => {
    bench.add(String(index), () => timed.replayCalls(), { async: false, beforeEach: () => timed.boot() });
  });
  try {
    bench.runSync();
  } catch (thrown) {
    const configs = order.map(({ plan }) => plan.config);
    throw explainCrash(thrown, configs);
  }
  return bench.tasks.map(({ result }, index) => {
    if (result.state !== 'completed') throw new Error(`timing ended as ${result.state}`);
    return (result.latency.mean * 1e6) / order[index].calls;
  });
}

/**
 * Times the allocators alone on a trace that is already parsed. They take turns, and each round starts
 * with the next allocator, so that a change in the host's speed falls on all of them alike.
 */
export function timeAllocators(workload: Workload, runs: readonly ReplayOptions[], options: Rounds) {
  const calls = allocatorCalls(workload.trace);
  if (calls.slots.length === 0) throw new InputError(`${workload.name}: no allocations to time`);
  const addresses = new Float64Array(workload.trace.blockSlots);
  // An allocator is timed alone, on one CPU.
  const defaults = { ...workload.defaults, cpus: undefined, hogs: undefined };
  const allocators = runs.map((run) => new TimedAllocator(planRun(run, defaults), calls, addresses));
  for (let round = 0; round < WARM_UP_ROUNDS + options.rounds; round++) {
    const order = allocators.map((_, index) => allocators[(index + round) % allocators.length]);
    const times = runRound(order, calls.slots.length < FEW_CALLS ? 0 : options.roundMs);
    if (round >= WARM_UP_ROUNDS) for (const [index, ns] of times.entries()) order[index].samples.push(ns);
  }
  return allocators.map(({ plan, calls, failures, samples }) => ({
    config: plan.config,
    calls,
    failures,
    nsPerCall: medianInterval(samples),
  }));
}
