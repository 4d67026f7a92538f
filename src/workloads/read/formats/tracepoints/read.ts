// Reads Linux's tracepoints, as text from perf script, ftrace or trace-cmd. The lines are parsed first, and their events
// are then added to the trace in the order of time.

import { countOf, MS } from '../../../../base/units.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { readLines } from '../../lines/read-lines.ts';
import { AddressKeys } from '../address-keys.ts';
import { CpuOccupants } from './cpu-occupants.ts';
import { type RowBlock, RowKind } from './event-log.ts';
import { LogParser } from './log-parser.ts';
import { SchedReader } from './sched.ts';
import { SwitchSurvey } from './switch-survey.ts';
import { TaskTracker } from './task-tracker.ts';
import { TimeOrder } from './time-order.ts';

/** Linux soon moves a waiting task to an idle CPU, so tasks that queue for this much of a run had none to go to. */
const CROWDED_SHARE = 1 / 2;
const MIN_CROWDED_NS = 50 * MS;
const MAX_LISTED_PIDS = 8;

/** Adds an allocation, a free or a fault to the current thread. */
function addMemoryEvent({ blocks, references }: TraceBuilder, keys: AddressKeys, block: RowBlock, row: number): void {
  const kind = block.kind[row];
  const high = block.high[row];
  const low = block.low[row];
  if (kind === RowKind.Alloc)
    blocks.alloc(keys.intern(high, low), block.size[row], block.operand[row], block.flags[row]);
  else if (kind === RowKind.Free) blocks.free(keys.intern(high, low));
  else if (kind === RowKind.Fault) {
    references.partial = true;
    references.add(references.encodeAddress(high, low), block.flags[row] !== 0);
  }
}

/** A log with no sign of processes is one stream of allocations, and all its time is CPU time. */
function addAllocations(order: TimeOrder, { sched }: LogParser, trace: TraceBuilder): void {
  const keys = new AddressKeys();
  let latestNs = -1;
  order.forEach((block, row, nowNs) => {
    trace.diagnostics.line = block.line[row];
    if (block.kind[row] === RowKind.Sched) {
      trace.diagnostics.skip(sched.events[block.operand[row]].skipReason);
      return;
    }
    if (latestNs >= 0) trace.addCpuTime(nowNs - latestNs);
    latestNs = nowNs;
    addMemoryEvent(trace, keys, block, row);
  }, true);
}

function surveySwitches(order: TimeOrder, { heading, sched, hasScheduling }: LogParser): SwitchSurvey {
  const survey = new SwitchSurvey();
  if (!hasScheduling) return survey;
  order.forEach(({ kind, context, operand }, row) => {
    survey.add(heading.contexts[context[row]], kind[row] === RowKind.Sched ? sched.events[operand[row]] : undefined);
  });
  return survey;
}

function describeOutsiders(pids: number[]): string {
  const listed = `${pids.slice(0, MAX_LISTED_PIDS).join(', ')}${pids.length > MAX_LISTED_PIDS ? ' and others' : ''}`;
  return `only some pids were traced, which leaves out ${countOf(pids.length, 'task')} seen in part: ${listed}`;
}

function addProcesses(order: TimeOrder, parser: LogParser, trace: TraceBuilder): void {
  const { diagnostics } = trace;
  const { cpus } = parser;
  const survey = surveySwitches(order, parser);
  // Lost events break the chains of switches just as a filter does.
  const outsiders = parser.tracerLines.hasGaps ? new Set<number>() : survey.findOutsiders();
  const showsEnds = survey.showsAllSwitches && outsiders.size === 0;
  // A buffer that overflowed has lost its oldest events, so its CPU's lines begin late.
  const showsStart = showsEnds && !parser.tracerLines.hasLostEvents;
  const leadNs = showsStart ? order.leadNs : 0;
  const contexts = parser.heading.contexts.map((each) => (outsiders.has(each.pid) ? { ...each, pid: 0 } : each));
  const occupants = new CpuOccupants(showsStart);
  const tasks = new TaskTracker(trace, occupants);
  const sched = new SchedReader(tasks, occupants, cpus, outsiders, diagnostics);
  const keys = new AddressKeys();
  const lastLine = diagnostics.line;

  let endNs = 0;
  order.forEach((block, row, sinceFirstNs) => {
    const context = contexts[block.context[row]];
    endNs = leadNs + sinceFirstNs;
    diagnostics.line = block.line[row];
    cpus.onEvent(context.cpu);
    if (block.kind[row] === RowKind.Sched) sched.read(parser.sched.events[block.operand[row]], context, endNs);
    else {
      if (!tasks.switchToTask(context, endNs)) tasks.advanceIdleTask();
      addMemoryEvent(trace, keys, block, row);
    }
  }, true);
  diagnostics.line = lastLine;
  if (showsEnds) endNs += order.tailNs;
  for (const context of showsStart && survey.showsAllTasks ? occupants.findUnswitched(contexts) : []) {
    if (tasks.has(context.pid)) continue;
    cpus.onEvent(context.cpu);
    tasks.runUntilEnd(context, endNs);
  }
  for (const { context, sinceNs, isSeen } of showsEnds ? occupants.remaining : [])
    if (isSeen || (sinceNs < endNs && survey.wouldShowLeaving(context.pid))) tasks.runUntilEnd(context, endNs);
  tasks.finish();

  trace.defaults = cpus.defaults;
  const { hasSwitchRecords: showsSwitches, queuedNs } = tasks.bursts;
  cpus.warnOfWrongHeader(diagnostics, queuedNs > Math.max(endNs * CROWDED_SHARE, MIN_CROWDED_NS));
  if (showsSwitches && !sched.showsWakeups && tasks.count > 1)
    diagnostics.warn(
      'the log shows no wakeups, so a wait for another task counts as a sleep; record sched:sched_waking too',
    );
  if (!survey.hasSwitches && endNs > 0)
    diagnostics.assume('a task computed for all the time between its events; sched_switch would show its sleeps');
  if (outsiders.size > 0) diagnostics.assume(describeOutsiders([...outsiders]));
  if (endNs > 0) trace.timing = { elapsedNs: endNs, cpus: cpus.count, showsSwitches };
}

export async function readTracepoints(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { diagnostics } = trace;
  const parser = new LogParser(trace);
  await readLines(text, diagnostics, (line) => parser.readLine(line));
  parser.finish();
  const lastLine = diagnostics.line;
  const order = new TimeOrder(parser.log, parser.heading.contexts, diagnostics, !parser.hasProcesses);
  if (parser.hasProcesses) addProcesses(order, parser, trace);
  else addAllocations(order, parser, trace);
  diagnostics.line = lastLine;
}

/** A header's count of CPUs matters only if there are processes, so this reads on to the first event that shows any. */
export async function readTracepointHeader(text: Chunks, trace: TraceBuilder): Promise<void> {
  const parser = new LogParser(trace);
  const isSettled = (): boolean => parser.hasProcesses || !(parser.cpus.inHeader || parser.cpus.defaults);
  async function* untilSettled(): Chunks {
    for await (const chunk of text) {
      yield chunk;
      if (isSettled()) return;
    }
  }
  await readLines(untilSettled(), trace.diagnostics, (line) => isSettled() || parser.readLine(line));
  if (parser.hasProcesses) trace.defaults = parser.cpus.defaults;
}
