import { quote } from '../../../../base/input-error.ts';
import { MAX_EVENTS, tooMany } from '../../../../base/limits.ts';
import { SECOND } from '../../../../base/units.ts';
import { isExit, LineOwners } from '../../../order/attached/line-owners.ts';
import { CallLog } from '../../../order/call-log.ts';
import type { CallNode, TracedThread } from '../../../order/graph.ts';
import { signalOfName } from '../../../order/linux-signals.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { createsThread } from '../../../trace/step.ts';
import { NOT_RECOGNISED } from '../../lines/warnings.ts';
import { coreFlagIn, deliveryIn } from './deliveries.ts';
import { StracePids, withoutOuterPids } from './pids.ts';
import { PrefixParser } from './prefix.ts';
import { ParsedCall } from './syntax.ts';
import { TerminalTranslator } from './terminal-calls.ts';
import { translate, unreadableArgument } from './translate.ts';
import { checkDecoded } from './undecoded.ts';

const NOTICE =
  /(?:(?:\/[\w./-]{0,200})?strace: )?Process (\d+)(?:<[^>]{0,64}>)? (attached|detached|suspended|resumed)(?: \(waiting for parent\)| with (\d+) threads)?(?: - interrupt to quit)?$/;
const UNFINISHED = / ?<(?:unfinished|detached|pid changed to \d+) \.\.\.(?: exit status (\d+))?>$/;
const RESUMED = /^<\.\.\. (\w+) resumed> ?/;
/** These lines are not calls: strace's messages, the frames of -k, the dumps of -e read=, and the table of -C. */
const REMARK =
  /^(?:\S*strace: |\[ Process PID=| > \S| \| [\da-f]{5} | \* \d+ bytes| = \d+ buffers in |PANIC: |% time|------ |\s*\d+\.\d\d\s+\d+\.\d{6}\s)/;
/** Linux spends about a microsecond or less on each of these calls, and none of them waits. */
const TRIVIAL =
  /^(?:get(?:p?pid|tid|e?[ug]id(?:32)?|sockname|peername|sockopt|timeofday)|clock_gettime(?:64)?|rt_sig(?:action|procmask)|sigaltstack|_?l?lseek|fstat(?:64|at64)?|newfstatat|statx|dup|epoll_ctl|umask|prlimit64|arch_prctl|set_tid_address|set_robust_list|rseq|close)$/;
const PRIVATE_WAIT = /^futex\w*\([\w=]+, (?:\w+=)?FUTEX_WAIT\w*_PRIVATE/;
/** With -y, the path of a transfer's descriptor. */
const ON_PLAIN_FILE = /^\w+\(\d+<\/(?!dev\/|proc\/|sys\/)/;
/** The duration of a call, with --syscall-times=s. */
const WHOLE_DURATION = / <(\d+)>$/;

/** The first half of a call that strace has split over two lines. */
interface UnfinishedCall {
  readonly node: CallNode;
  readonly text: string;
}

/** The start of a call that the program's own output, or a message of strace's, was written into the middle of. */
interface BrokenLine {
  readonly thread: TracedThread;
  readonly timeNs: number;
  readonly text: string;
  readonly line: number;
}

/** A child that is killed in an exec may have let its parent go on, and closed descriptors, so the exec counts as made. */
const killedExec = (call: ParsedCall, { creation }: TracedThread): TracedCall | undefined =>
  call.name === 'execve' && creation && creation.call?.op !== 'thread'
    ? { op: 'exec', path: call.string() }
    : undefined;

/** Joins the lines of a log into calls. */
export class StraceLog {
  readonly calls = new CallLog();
  readonly prefixes = new PrefixParser();
  /** The Linux names of all the calls in the log. */
  readonly callNames = new Set<string>();
  private readonly terminals = new TerminalTranslator();
  private readonly unfinishedCalls = new Map<TracedThread, UnfinishedCall>();
  readonly owners = new LineOwners(this.calls, (thread) => this.unfinishedCalls.has(thread));
  readonly pids = new StracePids(this.owners);
  /** The first threads that have begun a wait on a private futex, even one that never returned. */
  readonly futexWaiters = new Set<TracedThread>();
  /** The first line that lacks descriptors or events because of `-s 0`. */
  hidesArraysAt: number | undefined = undefined;
  /** Whether some call has two halves. None has in the logs of -z, -Z and strace-log-merge. */
  hasSplitCall = false;
  /** The thread of the current file of an -ff set. */
  private fileThread: TracedThread | undefined = undefined;
  private broken: BrokenLine | undefined = undefined;
  /** The numbers of the lines that have come since the broken one. */
  private readonly interveningLines: number[] = [];
  /** The thread whose call the latest line left unfinished. */
  private justUnfinished: TracedThread | undefined = undefined;

  constructor(private readonly diagnostics: Diagnostics) {}

  /** The lines that follow all belong to this pid. */
  beginFile(pid: number): void {
    this.fileThread = this.owners.newThread(pid);
    this.prefixes.nextFile();
  }

  /** Returns false for a line that is not strace's. */
  readLine(whole: string, hasLineEnd: boolean): boolean {
    const notice = whole.includes('Process ') ? NOTICE.exec(whole) : null;
    const isRead = this.readText(whole, notice, hasLineEnd);
    // A notice comes after the part of a line that it has broken into.
    if (notice?.[2] === 'attached')
      this.owners.attach(Number(notice[1]), Number(notice[3] ?? 1), this.broken !== undefined);
    else if (notice?.[2] === 'detached') this.owners.detach(Number(notice[1]));
    return isRead;
  }

  private readText(whole: string, notice: RegExpExecArray | null, hasLineEnd: boolean): boolean {
    const { justUnfinished } = this;
    this.justUnfinished = undefined;
    // If the program's own output has no line end, strace's next entry begins in the middle of a line.
    const begins = PrefixParser.beginsEntry(whole);
    const text = whole.slice(begins ? 0 : Math.max(0, whole.search(/\[pid +\d+(?:<[^>]{0,64}>)?\] /)), notice?.index);
    if (text === whole ? begins : PrefixParser.beginsEntry(text)) {
      this.dropBrokenLine();
      const { pid, timeNs, body } = this.prefixes.read(text);
      const kind = body.startsWith('+++') ? 'ends' : body.startsWith('<...') ? 'resumes' : 'begins';
      return this.readEntry(
        this.fileThread ?? this.owners.threadOf(pid, kind),
        timeNs,
        body,
        this.diagnostics.line,
        hasLineEnd,
      );
    }
    if (this.broken && (UNFINISHED.test(text) || ParsedCall.parse(`(${text}`))) {
      const { thread, timeNs, text: start, line } = this.broken;
      this.broken = undefined;
      this.skipInterveningLines("the program's output");
      return this.readEntry(thread, timeNs, start + text, line, hasLineEnd);
    }
    if (justUnfinished && this.readSecondHalf(justUnfinished, text)) return true;
    if (notice || REMARK.test(text)) this.diagnostics.skip("strace's own message");
    else if (this.broken) this.interveningLines.push(this.diagnostics.line);
    else return false;
    return true;
  }

  /** With -z or -Z, the second half of a call is on the line after its first, with no pid, time or name. */
  private readSecondHalf(thread: TracedThread, rest: string): boolean {
    const half = this.unfinishedCalls.get(thread);
    const call = half && ParsedCall.parse(withoutOuterPids(half.text + rest));
    if (!call) return false;
    this.unfinishedCalls.delete(thread);
    this.complete(half.node, call, half.text + rest, Number.NaN);
    return true;
  }

  /** Whether some thread is in the middle of a call. */
  get hasUnfinishedCall(): boolean {
    return this.unfinishedCalls.size > 0;
  }

  /** Gives up waiting for the rest of a broken line. Call this at the end of each file. */
  dropBrokenLine(): void {
    const { broken, diagnostics } = this;
    this.broken = undefined;
    // A line with no pid or time before it may be the program's own output that only looks like a call.
    const stamped = broken && !Number.isNaN(broken.timeNs);
    if (stamped && this.owners.threadCounts.size === 0 && this.owners.unnamed === undefined) {
      diagnostics.rejectLine(`the call has no result: ${quote(broken.text)}`, broken.line);
    }
    if (!broken) return;
    diagnostics.warnOrReject('skipped a call that has no result', quote(broken.text), broken.line);
    // Source code has many lines that begin like a call, so these are no evidence that the file is a log.
    diagnostics.skip(NOT_RECOGNISED, broken.line);
    this.skipInterveningLines(NOT_RECOGNISED);
  }

  private skipInterveningLines(reason: string): void {
    for (const line of this.interveningLines.splice(0)) this.diagnostics.skip(reason, line);
  }

  private readEntry(thread: TracedThread, timeNs: number, body: string, line: number, hasLineEnd: boolean): boolean {
    if (body.startsWith('---') || body.startsWith('+++')) {
      if (!body.endsWith(body.slice(0, 3))) this.diagnostics.rejectLine(`cannot read ${quote(body)}`);
      return body[0] === '-' ? this.readSignal(thread, timeNs, body) : this.readEnd(thread, timeNs, body);
    }
    const resumed = RESUMED.exec(body);
    const half = resumed ? this.unfinishedCalls.get(thread) : undefined;
    const text = resumed ? (half?.text ?? `${resumed[1]}(`) + body.slice(resumed[0].length) : body;
    const unfinished = UNFINISHED.exec(text);
    const call = unfinished ? undefined : ParsedCall.parse(withoutOuterPids(text));
    if (!call && !unfinished) {
      if (!hasLineEnd) this.diagnostics.rejectLine('the call has no result');
      this.broken = { thread, timeNs, text: body, line };
      return true;
    }
    if (resumed && !half) {
      this.diagnostics.skip('the end of a call from before the log');
      return true;
    }
    this.hasSplitCall ||= half !== undefined;
    const node = half?.node ?? this.begin(thread, timeNs, line);
    node.markSystemCall();
    if (text.startsWith('accept')) node.markAccept();
    if (!thread.creation && PRIVATE_WAIT.test(text)) this.futexWaiters.add(thread);
    this.pids.noteStart(thread, text);
    this.unfinishedCalls.delete(thread);
    if (call) this.complete(node, call, text, half ? timeNs : Number.NaN);
    else this.unfinishedCalls.set(thread, { node, text: text.slice(0, unfinished?.index) });
    if (!call) this.justUnfinished = thread;
    // Old versions have no other line for the end of a thread that exits in the middle of a call.
    return unfinished?.[1] ? this.readEnd(thread, timeNs, `+++ exited with ${unfinished[1]} +++`) : true;
  }

  private complete(node: CallNode, call: ParsedCall, text: string, resumedNs: number): void {
    const translated = translate(call);
    const traced = translated ? this.terminals.refine(call, translated) : killedExec(call, node.thread);
    checkDecoded(call, traced?.op !== 'other', this.diagnostics);
    const unreadable = traced && unreadableArgument(traced);
    if (unreadable)
      this.diagnostics.rejectLine(`cannot read the ${unreadable} in ${quote(`${call.name}(${call.text})`)}`);
    this.callNames.add(call.name);
    const isOnPlainFile = traced?.size !== undefined && Number.isNaN(call.spentNs) && ON_PLAIN_FILE.test(text);
    node.record(isOnPlainFile ? amend(traced, { isOnPlainFile }) : traced);
    this.pids.notePairs(node, text);
    if ((traced?.hiddenFds || traced?.hidesEvents) && call.text.includes(traced.hiddenFds ? '...]' : '[...]'))
      this.hidesArraysAt ??= this.diagnostics.line;
    if (TRIVIAL.test(call.name)) node.markTrivial();
    // Any stamps tell more than a duration in whole seconds does.
    const seconds = Number.isNaN(node.entryNs) && Number.isNaN(call.spentNs) && WHOLE_DURATION.exec(text)?.[1];
    this.calls.finish(node, this.diagnostics.line, Number(seconds) * SECOND || call.spentNs);
    if (Number.isNaN(call.spentNs)) node.exitNs = resumedNs;
    const { owners, pids } = this;
    pids.noteOwnPid(node, call);
    owners.hasNamespaces ||= traced?.changesPids === true;
    if (traced && createsThread(traced.op) && !this.fileThread) owners.linkChild(node, pids.childPidOf(node));
    if (isExit(traced)) owners.retire(node.thread, false);
  }

  private readSignal(thread: TracedThread, timeNs: number, body: string): boolean {
    if (/^--- [Ss]topped (?:\([\w ]+\) )?by/.test(body)) {
      if (thread.last?.call?.op === 'deliver') thread.last.inferResult('stopped');
      else this.begin(thread, timeNs).timing = 'cause';
      return true;
    }
    const delivery = deliveryIn(body);
    if (!delivery) this.diagnostics.rejectLine(`cannot find a signal in ${quote(body)}`);
    const node = this.begin(thread, timeNs);
    node.record(delivery);
    this.pids.notePairs(node, body);
    return true;
  }

  private readEnd(thread: TracedThread, timeNs: number, body: string): boolean {
    const [, how, value] = /^\+\+\+ (exited with|killed by|superseded by execve in pid) (\w+)/.exec(body) ?? [];
    const last = thread.last?.call;
    if (thread.last && !last) {
      thread.cutOff = thread.last;
      if (Number.isNaN(thread.cutOff.exitNs)) thread.cutOff.exitNs = timeNs;
    }
    if (how === 'exited with') {
      if (!isExit(last)) this.begin(thread, timeNs).record({ op: 'threadexit', status: Number(value) });
    } else if (how === 'killed by') {
      const signal = signalOfName(value);
      if (!(signal > 0)) this.diagnostics.rejectLine(`cannot find a signal in ${quote(body)}`);
      const wasDelivered = last?.op === 'deliver' && last.signal === signal && last.result !== 'stopped';
      const node = wasDelivered ? thread.last : this.begin(thread, timeNs);
      node?.record(amend(node.call ?? { op: 'deliver' }, { signal, result: 'killed', flags: coreFlagIn(body) }));
    } else if (how && thread.pid !== undefined) {
      this.owners.supersede(thread.pid, Number(value));
    } else return false;
    this.owners.retire(thread, true);
    this.unfinishedCalls.delete(thread);
    return true;
  }

  private begin(thread: TracedThread, timeNs: number, line = this.diagnostics.line): CallNode {
    if (this.calls.length >= MAX_EVENTS) this.diagnostics.rejectFile(tooMany(MAX_EVENTS, 'events'));
    this.owners.noteCall(thread);
    return this.calls.begin(thread, line, timeNs);
  }
}
