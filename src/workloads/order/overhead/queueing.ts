// Finds the time between a log's calls in which threads only waited for a CPU.

import { median } from 'simple-statistics';
import { appendToGroup } from '../../../base/group-by.ts';
import { MS } from '../../../base/units.ts';
import type { CallLog } from '../call-log.ts';
import type { CallNode } from '../graph.ts';
import { CpuPool } from './cpu-pool.ts';
import type { StopCost } from './stop-cost.ts';

/** A call's two stops take a CPU for this many times the writing. With strace 6.1 on one CPU, that is 29 µs against 11. */
const TRACER_CPU_IN_WRITINGS = 2.5;
/** A thread that is preempted stays off its CPU for one to a few of Linux's turns, which last 0.7 to 4 ms. */
const [MIN_PREEMPTED_NS, MAX_PREEMPTED_NS] = [0.5 * MS, 10 * MS];
/** Such a gap is suspect if it is this many times the usual one between the same two calls, which takes so many to know. */
const SUSPECT_FACTOR = 4;
const MIN_LIKE_GAPS = 16;

/** Gives the CPUs on which the time before each call was spent, if their count is known. */
function poolsOf(log: CallLog, allCpus: CpuPool | undefined): (CpuPool | undefined)[] {
  const byMask = new Map<string, CpuPool>();
  const byThreadId = new Map<number, CpuPool | undefined>();
  return Array.from(log.calls(), (node) => {
    const { thread, call } = node;
    const pool = byThreadId.get(thread.id) ?? allCpus;
    const child = log.childOf(node);
    if (child) byThreadId.set(child.id, pool);
    if (call?.op === 'setaffinity' && call.values) {
      const { length } = call.values;
      const mask = call.values.join();
      if (!byMask.has(mask)) byMask.set(mask, allCpus && allCpus.cpus <= length ? allCpus : new CpuPool(length));
      byThreadId.set(call.target || thread.id, byMask.get(mask));
    }
    return pool;
  });
}

/**
 * An equal share would give a thread of short bursts a long one each time that it was preempted. So this finds the gaps that
 * look like that, and gives the usual work in each by the index of the call after it.
 */
function findSuspects({ threads }: CallLog, workNs: (index: number) => number): Map<number, number> {
  const suspects = new Map<number, number>();
  for (const { first } of threads) {
    const likeGaps = new Map<string, number[]>();
    for (let node = first, before = ''; node; node = node.next) {
      const { op = '', what } = node.call ?? {};
      const name = op === 'other' ? `${what}` : op;
      appendToGroup(likeGaps, `${before} ${name}`, node.index);
      before = name;
    }
    for (const indexes of likeGaps.values()) {
      if (indexes.length < MIN_LIKE_GAPS) continue;
      const usualNs = median(indexes.map(workNs));
      const leastNs = Math.max(MIN_PREEMPTED_NS, SUSPECT_FACTOR * usualNs);
      for (const index of indexes)
        if (workNs(index) >= leastNs && workNs(index) <= MAX_PREEMPTED_NS) suspects.set(index, usualNs);
    }
  }
  return suspects;
}

/**
 * `gapsNs` has the time before each call, and `beforeNs` the tracer's part of that. Adds the waits for a CPU to `beforeNs`,
 * and returns their sum. It is undefined if no count of CPUs is known.
 */
export function addQueueing(
  log: CallLog,
  gapsNs: Float64Array,
  cost: StopCost,
  beforeNs: Float64Array,
): number | undefined {
  const allCpus = log.cpus === undefined ? undefined : new CpuPool(log.cpus);
  const pools = poolsOf(log, allCpus);
  if (!pools.some(Boolean)) return undefined;
  const workNs = (index: number): number => gapsNs[index] - beforeNs[index];
  const suspects = findSuspects(log, workNs);
  /** The program's own work lies in the middle of a gap, with a stop on either side. */
  function demandBefore({ index, entryNs }: CallNode) {
    const toNs = entryNs - beforeNs[index] / 2;
    return [suspects.has(index) ? 'suspect' : 'working', toNs - workNs(index), toNs] as const;
  }

  for (const node of log.calls()) {
    const [demand, fromNs, toNs] = demandBefore(node);
    if (toNs > fromNs) pools[node.index]?.stretches[demand].add(fromNs, toNs);
    const tracerFromNs = node.entryNs - cost.writingNs;
    if (node.entryNs >= 0)
      allCpus?.stretches.tracer.add(tracerFromNs, tracerFromNs + TRACER_CPU_IN_WRITINGS * cost.writingNs);
  }
  let totalNs = 0;
  for (const node of log.calls()) {
    const { index } = node;
    const mostNs = workNs(index) - (suspects.get(index) ?? 0);
    const waitedNs = mostNs > 0 ? Math.floor(Math.min(mostNs, pools[index]?.waitedNs(...demandBefore(node)) ?? 0)) : 0;
    beforeNs[index] += waitedNs;
    totalNs += waitedNs;
  }
  return totalNs;
}
