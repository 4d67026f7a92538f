import { quote } from '../../../../base/input-error.ts';
import { MAX_EVENTS, tooMany } from '../../../../base/limits.ts';
import { CallLog } from '../../../order/call-log.ts';
import type { CallNode, TracedThread } from '../../../order/graph.ts';
import { signalOfName } from '../../../order/linux-signals.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { createsThread } from '../../../trace/step.ts';
import { PrefixParser } from './prefix.ts';
import { deliveryIn } from './signal-calls.ts';
import { ParsedCall } from './syntax.ts';
import { hasRawConstants, translate, unreadableArgument } from './translate.ts';

const NOTICE =
  /(?:(?:\/[\w./-]{0,200})?strace: )?Process (\d+) (attached|detached|suspended|resumed)(?: \(waiting for parent\)| with (\d+) threads| - interrupt to quit)?$/;
const UNFINISHED = / ?<(?:unfinished|detached|pid changed to \d+) \.\.\.>$/;
const RESUMED = /^<\.\.\. (\w+) resumed> ?/;
/** These lines are not calls: strace's messages, the frames of -k, the dumps of -e read=, and the table of -C. */
const REMARK =
  /^(?:\S*strace: |\[ Process PID=| > \S| \| [\da-f]{5} | \* \d+ bytes|% time|------ |\s*\d+\.\d\d\s+\d+\.\d{6}\s)/;
const RETURNS_OWN_PID = /^(?:getpid|gettid|set_tid_address|setsid)$/;
/** Linux spends about a microsecond or less on each of these calls, and none of them waits. */
const TRIVIAL =
  /^(?:get(?:p?pid|tid|e?[ug]id|sockname|peername|sockopt|timeofday)|clock_gettime|rt_sig(?:action|procmask)|sigaltstack|lseek|fstat|newfstatat|statx|dup|epoll_ctl|umask|prlimit64|arch_prctl|set_tid_address|set_robust_list|rseq|close)$/;
const PRIVATE_WAIT = /^futex\w*\(\w+, FUTEX_WAIT\w*_PRIVATE/;
const FORKING = /^(?:v?fork|clone[23]?)\(/;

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

const isExit = (call: TracedCall | undefined): boolean => call?.op === 'exit' || call?.op === 'threadexit';

/** Joins the lines of a log into calls, and finds the thread that each belongs to. */
export class StraceLog {
  readonly calls = new CallLog();
  readonly prefixes = new PrefixParser();
  /** The Linux names of all the calls in the log. */
  readonly callNames = new Set<string>();
  /** The latest thread with each pid. */
  private readonly byPid = new Map<number, TracedThread>();
  private readonly live = new Set<TracedThread>();
  private readonly unfinishedCalls = new Map<TracedThread, UnfinishedCall>();
  /** The pids for which strace has said "Process N attached", each with the count of threads that it gave. */
  readonly threadCounts = new Map<number, number>();
  /** The first threads that have begun a wait on a private futex, even one that never returned. */
  readonly futexWaiters = new Set<TracedThread>();
  /** The first line that lacks descriptors or events because of `-s 0`. */
  hidesArraysAt: number | undefined = undefined;
  /** Whether some call has two halves. None has in the logs of -z, -Z and strace-log-merge. */
  hasSplitCall = false;
  /** The thread of the first lines, if those have no pid. */
  private unnamed: TracedThread | undefined = undefined;
  /** The thread of the current file of an -ff set. */
  private fileThread: TracedThread | undefined = undefined;
  private latest: TracedThread | undefined = undefined;
  private broken: BrokenLine | undefined = undefined;

  constructor(private readonly diagnostics: Diagnostics) {}

  /** The lines that follow all belong to this pid. */
  beginFile(pid: number): void {
    this.fileThread = this.newThread(pid);
    this.prefixes.nextFile();
  }

  /** Returns false for a line that is not strace's. */
  readLine(whole: string, hasLineEnd: boolean): boolean {
    const notice = whole.includes('Process ') ? NOTICE.exec(whole) : null;
    if (notice?.[2] === 'attached') this.threadCounts.set(Number(notice[1]), Number(notice[3] ?? 1));
    // If the program's own output has no line end, strace's next entry begins in the middle of a line.
    const begins = PrefixParser.beginsEntry(whole);
    const text = whole.slice(begins ? 0 : Math.max(0, whole.search(/\[pid +\d+\] /)), notice?.index);
    if (text === whole ? begins : PrefixParser.beginsEntry(text)) {
      this.dropBrokenLine();
      const { pid, timeNs, body } = this.prefixes.read(text);
      return this.readEntry(this.threadOf(pid, body), timeNs, body, this.diagnostics.line, hasLineEnd);
    }
    if (this.broken && (UNFINISHED.test(text) || ParsedCall.parse(`(${text}`))) {
      const { thread, timeNs, text: start, line } = this.broken;
      this.broken = undefined;
      return this.readEntry(thread, timeNs, start + text, line, hasLineEnd);
    }
    if (notice || REMARK.test(text)) this.diagnostics.skip("strace's own message");
    else if (this.broken) this.diagnostics.skip("the program's output");
    else return false;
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
    const stamped = broken && (this.prefixes.hasWholeSeconds || !Number.isNaN(broken.timeNs));
    if (stamped && this.threadCounts.size === 0 && this.unnamed === undefined) {
      diagnostics.rejectLine(`the call has no result: ${quote(broken.text)}`, broken.line);
    }
    if (broken) diagnostics.warnOrReject('skipped a call that has no result', quote(broken.text), broken.line);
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
    const call = unfinished ? undefined : ParsedCall.parse(text);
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
    this.unfinishedCalls.delete(thread);
    if (call) this.complete(node, call, half ? timeNs : Number.NaN);
    else this.unfinishedCalls.set(thread, { node, text: text.slice(0, unfinished?.index) });
    return true;
  }

  private complete(node: CallNode, call: ParsedCall, resumedNs: number): void {
    if (hasRawConstants(call))
      this.diagnostics.rejectLine('constants are written as numbers; record without -X raw or -X verbose');
    const traced = translate(call) ?? killedExec(call, node.thread);
    const unreadable = traced && unreadableArgument(traced);
    if (unreadable)
      this.diagnostics.rejectLine(`cannot read the ${unreadable} in ${quote(`${call.name}(${call.text})`)}`);
    this.callNames.add(call.name);
    node.record(traced);
    if (traced?.hiddenFds || (traced?.hidesEvents && call.text.includes('[...]')))
      this.hidesArraysAt ??= this.diagnostics.line;
    if (TRIVIAL.test(call.name)) node.markTrivial();
    this.calls.finish(node, this.diagnostics.line, call.spentNs);
    if (Number.isNaN(call.spentNs)) node.exitNs = resumedNs;
    if (node.thread.pid === undefined && call.succeeded && RETURNS_OWN_PID.test(call.name))
      this.assignPid(node.thread, call.value);
    if (traced && createsThread(traced.op) && !this.fileThread) this.linkChild(node, call.value);
    if (isExit(traced)) this.retire(node.thread, false);
  }

  /** The child may have had a line already. A thread with its pid from before this call is another process. */
  private linkChild(node: CallNode, pid: number): void {
    const known = this.byPid.get(pid);
    const child = known && !known.creation && (known.first?.index ?? 0) > node.index ? known : this.newThread(pid);
    this.calls.linkChild(node, child);
    // Until the child has a line of its own, it may not be traced.
    if (!child.first && !this.threadCounts.has(pid)) this.live.delete(child);
  }

  private readSignal(thread: TracedThread, timeNs: number, body: string): boolean {
    if (body.startsWith('--- stopped by')) {
      if (thread.last?.call?.op === 'deliver') thread.last.inferResult('stopped');
      else this.begin(thread, timeNs).timing = 'cause';
      return true;
    }
    const delivery = deliveryIn(body);
    if (!delivery) this.diagnostics.rejectLine(`cannot find a signal in ${quote(body)}`);
    this.begin(thread, timeNs).record(delivery);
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
      node?.record(amend(node.call ?? { op: 'deliver' }, { signal, result: 'killed' }));
    } else if (how && thread.pid !== undefined) {
      // A thread has made an exec, and goes on under its leader's pid.
      const successor = this.byPid.get(Number(value));
      if (successor) this.byPid.set(thread.pid, successor);
    } else return false;
    this.retire(thread, true);
    return true;
  }

  /** Old logs have no line for a thread's end, so its exit call retires it too, though more lines may follow that. */
  private retire(thread: TracedThread, isFinal: boolean): void {
    this.live.delete(thread);
    thread.ended = isFinal;
    if (isFinal) this.unfinishedCalls.delete(thread);
  }

  private begin(thread: TracedThread, timeNs: number, line = this.diagnostics.line): CallNode {
    if (this.calls.length >= MAX_EVENTS) this.diagnostics.rejectFile(tooMany(MAX_EVENTS, 'events'));
    if (!thread.last) this.live.add(thread);
    this.latest = thread;
    return this.calls.begin(thread, line, timeNs);
  }

  private threadOf(pid: number | undefined, body: string): TracedThread {
    if (this.fileThread) return this.fileThread;
    if (pid === undefined) {
      // strace leaves the pid out while it traces just one thread.
      const [only] = this.live;
      const ending = body.startsWith('+++') && this.latest && !this.latest.ended && !this.live.has(this.latest);
      const thread = (ending ? this.latest : only) ?? this.latest;
      if (thread) return thread;
      this.unnamed = this.newThread(undefined);
      return this.unnamed;
    }
    const known = this.byPid.get(pid);
    const exited = isExit(known?.last?.call);
    if (known && !known.ended && !(exited && !body.startsWith('+++'))) return known;
    const { unnamed } = this;
    if (unnamed && unnamed.pid === undefined && !this.threadCounts.has(pid)) {
      const forking = FORKING.test(this.unfinishedCalls.get(unnamed)?.text ?? '');
      if (!forking || RESUMED.test(body)) return this.assignPid(unnamed, pid);
    }
    return this.newThread(pid);
  }

  private assignPid(thread: TracedThread, pid: number): TracedThread {
    thread.pid = pid;
    this.byPid.set(pid, thread);
    return thread;
  }

  private newThread(pid: number | undefined): TracedThread {
    const thread = this.calls.addThread();
    this.live.add(thread);
    return pid === undefined ? thread : this.assignPid(thread, pid);
  }
}
