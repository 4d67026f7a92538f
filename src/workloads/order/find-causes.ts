// Goes through a log once, to find the state that it began with and what each call must wait for under any other
// schedule. It follows processes, descriptors and names as the recorded results say, and never asks whether those
// results are possible: that is for the kernel and replay/conformance. See docs/replay.md.

import { BlockingCalls } from './blocking.ts';
import type { CallLog } from './call-log.ts';
import { boundDurations } from './call-times.ts';
import { DescriptorCalls } from './descriptors/calls.ts';
import { inferHiddenFds } from './descriptors/numbers.ts';
import { OverlapResolver } from './descriptors/overlaps.ts';
import { DescriptorTable } from './descriptors/table.ts';
import { FileCalls } from './files/calls.ts';
import { FutexCalls } from './futexes/calls.ts';
import type { CallNode, TracedThread } from './graph.ts';
import { AttributeCalls } from './processes/attributes.ts';
import { DebuggingCalls } from './processes/debugging.ts';
import { LogEdges } from './processes/log-edges.ts';
import { PidfdCalls } from './processes/pidfds.ts';
import { QueryCalls } from './processes/queries.ts';
import { TracedProcess, TracedProcesses } from './processes/traced-process.ts';
import { allowForUnseenThreads, hasUnseenSiblings } from './processes/unseen-threads.ts';
import { WaitCalls } from './processes/waits.ts';
import { SignalCalls } from './signals/calls.ts';
import { SocketCalls } from './sockets/calls.ts';
import { TerminalCalls } from './terminals/calls.ts';
import type { TracedCall } from './traced-call.ts';

class Importer {
  private readonly blocking = boundDurations(this.log) || this.log.stampsOnlyReturns ? new BlockingCalls() : undefined;
  private readonly processes = new TracedProcesses();
  private readonly attributes = new AttributeCalls(this.processes);
  private readonly debugging = new DebuggingCalls(this.processes);
  private readonly pidfds = new PidfdCalls(this.processes, this.log.isOrdered);
  private readonly queries = new QueryCalls(this.processes);
  private readonly edges = new LogEdges(this.log, this.processes);
  private readonly tables = new Map<TracedProcess, DescriptorTable>();
  private readonly endedByExec = new Set<TracedThread>();
  private readonly futexes = new FutexCalls(this.log, this.processes);
  private readonly waits = new WaitCalls(this.processes, this.log);
  private readonly signals = new SignalCalls(this.processes, this.log.isOrdered);
  private readonly descriptors = new DescriptorCalls(this.log, this.signals);
  private readonly terminals = new TerminalCalls(this.log, this.processes, this.signals.traffic);
  private readonly files = new FileCalls(this.log);
  private readonly sockets = new SocketCalls(this.files, this.log.isOrdered || this.log.threads.length === 1);

  constructor(private readonly log: CallLog) {}

  run(): void {
    const { log, tables, processes } = this;
    const tableOf = ({ thread }: CallNode) => tables.get(processes.of(thread));
    const overlaps = new OverlapResolver(log, tableOf, (node) => this.visit(node));
    for (const thread of log.threads) if (thread.isRoot) this.addThread(thread, undefined, false);
    for (const thread of log.threads)
      if (thread.attachment && !thread.isRoot) this.addAttached(thread, thread.attachment.leader);
    for (const node of log.calls()) {
      overlaps.releaseBefore(node.index);
      if (!(log.isOrdered && overlaps.hold(node))) this.visit(node);
    }
    overlaps.releaseBefore(Number.POSITIVE_INFINITY);

    // A process ends only after its other threads have done all that the log shows.
    for (const { end, threads } of processes.all)
      if (end && threads.length > 1) for (const thread of threads) end.ensurePrelude().dependsOn(thread.last);
    this.setUpSharedState(this.sockets.finish());
    this.terminals.finish();
    // A wait for a signalfd needs to know who sent each signal.
    this.signals.finish();
    this.descriptors.finish(log.isOrdered);
    for (const part of [this.attributes, this.waits, this.debugging, this.pidfds, this.futexes, this.edges])
      part.finish();
  }

  /** The process that starts first sets up the files and the route, and any other first process waits for that. */
  private setUpSharedState(needsRoute: boolean): void {
    const roots = this.log.threads.filter(({ isRoot, first }) => isRoot && first);
    const { setUp } = roots.reduce((a, b) => ((b.first as CallNode).index < (a.first as CallNode).index ? b : a));
    if (needsRoute) setUp.assume({ op: 'route', what: 'add', path: '0.0.0.0/0' });
    this.files.finish(setUp);
    if (setUp.assumedSteps.length > 0) for (const root of roots) root.setUp.dependsOn(setUp);
  }

  private addThread(thread: TracedThread, creator: TracedProcess | undefined, sharesProcess: boolean): void {
    const process = creator && sharesProcess ? creator : new TracedProcess(thread, creator, this.log.isOrdered);
    this.processes.add(thread, process);
    this.signals.addThread(thread, process);
    if (process.leader === thread) {
      const table = new DescriptorTable(process, creator && this.tables.get(creator));
      this.tables.set(process, table);
      if (!creator) process.hasUnseenThreads = hasUnseenSiblings(thread);
      if (!creator) this.files.addFirstProcess(table);
    }
    this.countCallsLeft(process, thread.callCount);
  }

  /** The leader creates a thread that was there before the log, and the thread waits until their process is set up. */
  private addAttached(thread: TracedThread, leader: TracedThread): void {
    this.addThread(thread, this.processes.of(leader), true);
    leader.setUp.assume({ op: 'thread', child: thread.id });
    thread.setUp.dependsOn(leader.setUp);
  }

  /** After a process's last call, the state that only its own calls need is dropped, to save memory. */
  private countCallsLeft(process: TracedProcess, change: number): void {
    process.callsLeft += change;
    if (process.callsLeft !== 0) return;
    this.signals.forget(process);
    this.files.scripts.forget(process);
    this.tables.delete(process);
  }

  private visit(node: CallNode): void {
    const process = this.processes.of(node.thread);
    const table = this.tables.get(process) as DescriptorTable;
    if (node.call?.hiddenFds) inferHiddenFds(node, node.call, table);
    this.descriptors.reservations.follow(node, table);
    const { call } = node;
    this.blocking?.mark(node, table);
    if (call?.interrupted) this.futexes.noteInterrupted(node, call);
    if (call?.interrupted) this.signals.noteInterrupted(node, call, table.mayWaitOutside(call.fd));
    else if (call) this.follow(node, call, table);
    else if (node.isSystemCall) table.noteUnfinishedCall();
    if (call) this.blocking?.learn(node, call, table);
    this.countCallsLeft(process, -1);
  }

  private follow(node: CallNode, call: TracedCall, table: DescriptorTable): void {
    const { op } = call;
    const { process } = table;
    const child = this.log.childOf(node);
    if (child) {
      this.addThread(child, process, op === 'thread');
      if (!child.first) process.hasUntracedChild = true;
      if (!child.first) node.markUnseenCause();
      // A child that is not traced has no exec to let its parent go on, so a vfork would last for all of its life.
      node.revise({ child: child.id, op: op === 'vfork' && !child.first ? 'fork' : op });
    }
    const endsThread = op === 'threadexit' || op === 'exit' || (op === 'deliver' && call.result === 'killed');
    if (endsThread && (process.end || this.endedByExec.delete(node.thread))) {
      // The log reports an end for each thread of a process that has ended, or that has made an exec.
      node.dropStep();
      if (node.thread.cutOff) node.thread.cutOff.timing = 'cause';
      return;
    }

    const own = this.pidfds.follow(node, call, table, child) ?? this.signals.traffic.followSignalfd(node, call, table);
    const file = this.terminals.follow(node, call, table) ?? this.files.follow(node, call, table);
    const made = this.sockets.follow(node, call, table) ?? file;
    this.descriptors.follow(node, op === 'accept' ? (node.call as TracedCall) : call, table, made ?? own);
    this.signals.follow(node, node.call ?? call);
    this.futexes.follow(node, call, table, child);
    if (op === 'wait' && node.call?.op === op) this.waits.follow(node, node.call, process);
    if (op === 'ptrace' || (op === 'wait' && node.call?.op === op)) this.debugging.follow(node, call, process);
    this.attributes.follow(node, call, process);
    this.queries.follow(node, call, table, child);
    this.edges.follow(call, process);
    allowForUnseenThreads(node, call, table, child);
    if (op === 'exec') this.exec(node, process);
    if (op === 'reboot') this.reboot(node);
    if (endsThread) this.endThread(node, table, op !== 'threadexit');
  }

  /** An exec ends the other threads, so it waits until they have done all that the log shows. */
  private exec(node: CallNode, process: TracedProcess): void {
    process.firstExec ??= node;
    for (const thread of process.runningThreads > 1 ? process.threads : []) {
      node.dependsOn(thread.last);
      if (thread !== node.thread) this.endedByExec.add(thread);
    }
    process.runningThreads = 1;
  }

  /** A reboot ends the run, so it waits for all that the log shows. If the log goes on, it only ended a container. */
  private reboot(node: CallNode): void {
    const lasts = this.log.threads.flatMap(({ last }) => last ?? []);
    if (lasts.some(({ index }) => index > node.index)) node.leaveUnmodelled();
    else for (const last of lasts) node.dependsOn(last);
  }

  private endThread(node: CallNode, table: DescriptorTable, endsAll: boolean): void {
    const { process } = table;
    process.runningThreads--;
    if (!endsAll && process.runningThreads > 0) return;
    if (!endsAll) node.revise({ op: 'exit' });
    process.end = node;
    process.order?.write(node);
    table.closeAtExit(node);
  }
}

export function findCauses(log: CallLog): void {
  new Importer(log).run();
}
