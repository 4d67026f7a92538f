// Turns the entries of a log of qemu into a log of calls. The log shows no end of a process but its own exit call.

import { quote } from '../../../../../base/input-error.ts';
import { CallLog } from '../../../../order/call-log.ts';
import type { CallNode } from '../../../../order/graph.ts';
import { amend, type TracedCall } from '../../../../order/traced-call.ts';
import type { Diagnostics } from '../../../../trace/diagnostics.ts';
import { DOUBT } from '../../../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../../../trace/outcome.ts';
import { createsThread } from '../../../../trace/step.ts';
import { unreadableArgument } from '../translate.ts';
import { translateQemuCall, unmodelledStep } from './calls.ts';
import {
  CHILD_RETURN,
  intIn,
  isExec,
  isExitCall,
  makesProcess,
  type QemuCall,
  type QemuEntry,
  UNKNOWN_CALL,
} from './entries.ts';
import { GIVES_DESCRIPTOR, isPoll, onlyValueOf, WAITS_FOR_CHILD } from './fit.ts';
import { type QemuProcess, QemuProcesses } from './process-table.ts';
import { deliver } from './signals.ts';

/** Among threads, these calls count from their start, since another call can only see their effect after that. */
const ACTS_AT_START = /^(?:close|p?writev?|send\w*|munmap|t?g?kill|clone|v?fork|unlink\w*)$/;
/** These tell threads apart, which the log does not. */
const ABOUT_THREADS = /^(?:futex\w*|gettid|tkill|tgkill|exit|_exit)$/;

/** Some versions of qemu write no value for a wait that found a child. */
const isBlankWait = (call: QemuCall): boolean => WAITS_FOR_CHILD.test(call.name) && !call.result && !!call.next;

/** Keeps as much of a call as does not turn on its result, which is missing or may be another call's. */
function withUnsureResult(call: QemuCall, step: TracedCall): TracedCall {
  const { op, fd } = step;
  if (op === 'read' || op === 'write') return { op: 'other', what: call.name, fd, outputFd: fd };
  if (step.newFds && GIVES_DESCRIPTOR.test(call.name)) return amend(step, { hiddenFds: 1, result: ANY_SUCCESS });
  if (!call.result && onlyValueOf(call) === undefined) return { op: 'other', what: call.name };
  return amend(step, { result: call.result ? step.result : ANY_SUCCESS, doubts: DOUBT.GUESSED_RESULT });
}

export class QemuImporter {
  private readonly log = new CallLog();
  private readonly processes = new QemuProcesses(this.log);
  private readonly nodes = new Map<QemuCall, CallNode>();

  constructor(
    private readonly diagnostics: Diagnostics,
    private readonly isWide: boolean,
  ) {}

  run(entries: readonly QemuEntry[]): CallLog {
    for (const entry of entries) {
      if (entry.kind === 'signal') deliver(entry, this.processes, this.diagnostics);
      else if (entry.kind === 'call') {
        if (entry.previous && isBlankWait(entry.previous)) this.inferWait(entry.previous, entry.at);
        if (entry.name !== CHILD_RETURN && !this.actsAtResult(entry) && !isBlankWait(entry)) this.begin(entry);
      } else if (!entry.call) this.diagnostics.skip('a result that belongs to no call', entry.line);
      else if (entry.call.name !== CHILD_RETURN) {
        if (this.actsAtResult(entry.call)) this.begin(entry.call);
        this.finish(entry.call);
      }
    }
    return this.log;
  }

  /** Gives a wait the first child that it can have found by the time of the entry at `at`. */
  private inferWait(call: QemuCall, at: number): void {
    const value = this.processes.waitableChild(call.pid, intIn(call.args[0]), isPoll(call), at) ?? 0;
    this.diagnostics.assume('a wait4 that shows no result found the first child to have ended');
    const { line } = call;
    call.result = { kind: 'result', at, line, value, errno: undefined, isAddress: false, remark: '', call };
    call.isGuessed = value === 0 && !isPoll(call);
    this.begin(call);
    this.finish(call);
  }

  private actsAtResult(call: QemuCall): boolean {
    return call.isThreaded && call.result !== undefined && !ACTS_AT_START.test(call.name);
  }

  private begin(call: QemuCall): void {
    const { log, processes } = this;
    const process = processes.speakerOf(call);
    if (!process) {
      this.diagnostics.skip("a thread's call after the end of its process", call.line);
      return;
    }
    const step = this.stepOf(call, process);
    const node = log.begin(process.thread, call.line, Number.NaN);
    node.markSystemCall();
    node.record(step);
    if (!step && !call.next) log.isCutOff = true;
    if (step && createsThread(step.op)) log.linkChild(node, processes.addChild(process, step));
    if (step) processes.follow(process, step);
    if (call.result) this.nodes.set(call, node);
  }

  private finish(call: QemuCall): void {
    const node = this.nodes.get(call);
    if (!node) return;
    this.nodes.delete(call);
    const { op, child } = node.call ?? {};
    const line = call.result?.line ?? call.line;
    if (op === 'wait' && child !== undefined) this.processes.reap(child, line);
    // The threads of a process are replayed as one, so each of its calls is over before the next begins.
    if (!node.next) this.log.finish(node, call.line, Number.NaN);
    this.processes.noteReturn(call);
  }

  private stepOf(call: QemuCall, process: QemuProcess): TracedCall | undefined {
    const { diagnostics, log } = this;
    const { name, result, line } = call;
    if (UNKNOWN_CALL.test(name)) {
      diagnostics.assume('the calls that qemu shows as "Unknown syscall" did nothing');
      return unmodelledStep(call);
    }
    const isLost = !result && !isExec(call) && !isExitCall(call) && !name.endsWith('sigreturn');
    const target = name === 'close' ? call.args[0] : name.startsWith('dup') ? call.args[1] : undefined;
    if (isLost && !call.next && target === '2') {
      diagnostics.warn(
        'a process replaced or closed its standard error, so its later calls are missing; record with -D',
        '',
        line,
      );
      log.isPartial = true;
      return translateQemuCall(call, this.isWide);
    }
    if (isLost && (!call.next || call.isThreaded)) return undefined;
    const isUnsure = isLost || call.isGuessed;
    const isDamaged = call.isTorn && !isExec(call) && !makesProcess(call);
    const step = isDamaged ? undefined : this.withoutThreads(call, translateQemuCall(call, this.isWide), process);
    if (!step || unreadableArgument(step) || (isExitCall(call) && step.op !== 'other' && step.status === undefined)) {
      diagnostics.warnOrReject(
        'left out a call whose text is torn or cannot be read',
        quote(`${name}(${call.args}`),
        line,
      );
      log.isPartial = true;
      return { op: 'other', what: name };
    }
    const sharesPid = step.op === 'thread' && call.next?.isThreaded;
    if (step.op === 'exec' || sharesPid) log.isPartial = true;
    if (step.op === 'exec' && !call.next)
      diagnostics.warn('qemu does not follow an exec, so the work of the new program is left out', step.path, line);
    if (sharesPid)
      diagnostics.warn(
        'this version of qemu gives all threads one pid, so their calls are replayed in turn, by the first thread',
        '',
        line,
      );
    // With its status hidden, a wait for a child that goes on must have reported a stop.
    if (step.op === 'wait' && this.processes.goesOn(step.child, result?.at ?? 0)) return unmodelledStep(call);
    if (!isUnsure || step.op === 'other') return step;
    diagnostics.warn('the log does not show which result a call had, so that is assumed', name, line);
    log.isPartial = true;
    return withUnsureResult(call, step);
  }

  private withoutThreads(call: QemuCall, step: TracedCall, process: QemuProcess): TracedCall {
    if (!call.isThreaded || !ABOUT_THREADS.test(call.name)) return step;
    return step.op === 'threadexit' && --process.threads === 0 ? step : unmodelledStep(call);
  }
}
