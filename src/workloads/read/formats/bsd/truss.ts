// The output of FreeBSD's truss. A call's line is printed when it returns.
//
//   [PID] [TID]: [SINCE START] [DURATION] name(arguments)    = 3 (0x3)    or    ERR#2 'text'    or    ERESTART

import { binarySearch } from '../../../../base/binary-search.ts';
import { quote } from '../../../../base/input-error.ts';
import { SECOND } from '../../../../base/units.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import { DELIVERY } from '../../../trace/step.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { readLines } from '../../lines/read-lines.ts';
import { coreFlagIn } from '../strace/deliveries.ts';
import { BsdCall } from './calls/call.ts';
import { bsdDelivery, bsdSignal } from './calls/signals.ts';
import type { BsdStep } from './calls/step.ts';
import { BsdTerminalTranslator } from './calls/terminals.ts';
import { neverReturns, translateBsdCall } from './calls/translate.ts';
import { importBsdLog } from './import.ts';
import { BsdLog, type LogEntry } from './log.ts';
import { SYSTEM_V_REFUSAL, SYSTEM_V_TRUSS } from './system-v.ts';
import { parseTrussCall, splitTrussResult, type TrussLine, trussLineIn } from './truss-syntax.ts';
import { utraceRequest } from './utrace.ts';
import { trussData } from './written-data.ts';

const SIGNAL = /^SIGNAL (\d+)(?: \([\w?]+\))?((?: \w+=\S+)*)$/;
const END = /^process (?:exit, rval = (\d+)|killed, signal = (\d+)(?: \(core dumped\))?)$/;
const THREAD = /^<(?:new process|new thread (\d+)|thread (\d+) exited)>$/;
/** These are truss's own messages. */
const REMARK = /^(?:truss: |-- UNKNOWN \w|Process stopped because of)/;

class TrussReader {
  /** The latest entry of each thread, and of each process. */
  private readonly latest = new Map<number | undefined, LogEntry>();
  /** The start of a call whose line was broken by a line end in its arguments, or by the program's output. */
  private broken: (TrussLine & { readonly line: number }) | undefined = undefined;
  /** An old truss prints the status that wait gives, even for a process that was killed. */
  private printsWaitStatus = false;
  private readonly terminals = new BsdTerminalTranslator();

  constructor(private readonly log: BsdLog) {}

  /** Returns false for a line that is not truss's. */
  readLine(text: string, hasLineEnd: boolean): boolean {
    const { diagnostics } = this.log;
    const [line, before] = trussLineIn(text);
    if (line && this.readEntry(line)) {
      this.dropBrokenLine();
      if (before && !/^[\d :.]*_?exit\(/.test(before))
        diagnostics.warnOrReject('skipped text that stands before a call on its line', quote(before));
      return true;
    }
    if (SYSTEM_V_TRUSS.test(text)) diagnostics.rejectFile(SYSTEM_V_REFUSAL);
    const { broken } = this;
    const [rest, result] = splitTrussResult(text);
    if (broken && result) {
      // The program's output may stand between the arguments and the result.
      const call = broken.body.slice(0, broken.body.lastIndexOf(')') + 1);
      const body = rest.endsWith(')') ? `${broken.body} ${text}` : `${call} ${text.slice(rest.length)}`;
      const isWhole = this.readEntry({ ...broken, body });
      if (isWhole) this.broken = undefined;
      return isWhole;
    }
    if (REMARK.test(text)) {
      this.printsWaitStatus ||= text.startsWith('Process');
      diagnostics.skip("truss's own message");
      return true;
    }
    // A line that has a result in another tool's notation is not a broken one.
    if (!line || !/^[\w.]+\(/.test(line.body) || /\)\s+= (?:-?\d|\?|<)|\.\.\.>$/.test(text)) return false;
    if (!hasLineEnd) diagnostics.rejectLine('the call has no result');
    this.dropBrokenLine();
    this.broken = { ...line, line: diagnostics.line };
    return true;
  }

  dropBrokenLine(): void {
    const { broken, log } = this;
    this.broken = undefined;
    if (broken) log.diagnostics.warnOrReject('skipped a call that has no result', quote(broken.body), broken.line);
  }

  private readEntry(line: TrussLine): boolean {
    const { log } = this;
    const [, signal, info] = SIGNAL.exec(line.body) ?? [];
    const [ends, status, killer] = END.exec(line.body) ?? [];
    const [isThread, born, exited] = THREAD.exec(line.body) ?? [];
    if (signal) {
      if (bsdSignal(signal) > 0) this.add(this.withPid(line), bsdDelivery(Number(signal), info));
      else log.diagnostics.skip('a signal that the kernel does not have');
    } else if (ends) this.readEnd(this.withPid(line), Number(status), Number(killer));
    else if (!isThread) return this.readCall(line);
    else if (line.tid === undefined && (born || exited)) log.mergedPids.add(line.pid);
    else this.add(line, exited ? { op: 'threadexit', status: 0 } : undefined).isBirth = !exited;
    return true;
  }

  /** An old truss prints no pid before a signal or an end, even with -f. */
  private withPid(line: TrussLine): TrussLine {
    const { entries, diagnostics } = this.log;
    const pid = entries.at(-1)?.pid;
    if (line.pid !== undefined || pid === undefined) return line;
    diagnostics.assume('a signal or an exit with no pid belongs to the process of the line above');
    return { ...line, pid };
  }

  private readEnd(line: TrussLine, status: number, killer: number): void {
    const signal = this.printsWaitStatus && status & 0x7f ? status & 0x7f : killer;
    const last = this.latest.get(line.pid);
    const step = last?.step;
    const hasCoreBit = this.printsWaitStatus && status & 0x7f && status & 0x80;
    const death = { result: 'killed', flags: hasCoreBit ? DELIVERY.CORE : coreFlagIn(line.body) };
    if (Number.isNaN(signal)) {
      if (step?.op !== 'exit') this.add(line, { op: 'exit', status: status > 0xff ? (status >> 8) & 0xff : status });
    } else if (last && step?.op === 'deliver' && step.signal === signal) last.step = { ...step, ...death };
    else if (bsdSignal(String(signal)) > 0) this.add(line, { op: 'deliver', signal, ...death });
    else this.add(line, { op: 'exit', status: 0 });
  }

  private readCall(line: TrussLine): boolean {
    const { diagnostics } = this.log;
    const parsed = parseTrussCall(line.body);
    if (!parsed) return false;
    const call = new BsdCall(parsed, parsed.result ?? {}, 'FreeBSD', line.tid);
    if (!parsed.result && !neverReturns(call)) return false;
    const request =
      call.name === 'utrace' ? utraceRequest(call.args[0]?.slice(1, -1).trim() ?? '', diagnostics) : undefined;
    // In an old truss, a child's first line may be its own return from the fork.
    const isBirth = call.name.endsWith('fork') && call.value === 0;
    const before = this.latest.get(line.tid ?? line.pid);
    const step = request || isBirth ? undefined : translateBsdCall(call, diagnostics);
    const entry = this.add(line, step && this.terminals.refine(call, step, () => trussData(line.body)));
    [entry.request, entry.isBirth] = [request, isBirth];
    if (request || isBirth) return true;
    entry.name = call.name;
    // The call began at some time after its thread's line before. A signal may be reported before the call that it broke.
    if (before?.step?.op === 'deliver' && entry.step?.interrupted) entry.start = before.start - 0.25;
    else if (before) entry.start = before.end + 0.5;
    return true;
  }

  private add(line: TrussLine, step?: BsdStep): LogEntry {
    const entry = this.log.add(line, this.log.stamps.add(line.time), step);
    entry.spentNs = Math.round(Number(line.duration) * SECOND);
    if (line.tid !== undefined) this.latest.set(line.tid, entry);
    if (step?.op !== 'threadexit') this.latest.set(line.pid, entry);
    return entry;
  }
}

/** -d gives the time of each return, and -D the duration of each call. A log that has one column does not say which. */
function setTimes(log: BsdLog): void {
  const { stamps, entries, diagnostics } = log;
  if (stamps.timed === 0) return;
  const hasBoth = entries.some(({ spentNs }) => spentNs >= 0);
  const hasDurations =
    !hasBoth && entries.some(({ end }) => end > 0 && stamps.nsAt(end) < stamps.nsAt(end - 1)) && stamps.holdsIntervals;
  if (!hasDurations) stamps.checkClock();
  log.hidesDurations = !hasBoth && !hasDurations;
  if (hasDurations) diagnostics.assume('the one column of times holds the durations of -D; record with -d -D');
  if (log.hidesDurations)
    diagnostics.assume(
      'the one column of times is the clock of -d, and the time before a call that can block is its wait; record with -d -D',
    );
  for (const entry of entries) {
    const { start, end, name } = entry;
    const returnNs = stamps.nsAt(end);
    // The time of a line that is not a call is counted from the start of the call before it.
    if (name === undefined || entry.step?.op === 'exit') entry.spentNs = 0;
    else if (hasDurations) entry.spentNs = returnNs;
    else if (!hasBoth) entry.spentNs = entry.step?.op === 'open' ? 0 : returnNs - stamps.nsAt(Math.floor(start));
    entry.spentNs = Math.max(0, entry.spentNs) || 0;
    if (hasDurations) continue;
    entry.entryNs = returnNs - entry.spentNs;
    if (hasBoth && name !== undefined && entry.step?.op !== 'exit' && Math.floor(start) + 0.5 === start)
      entry.start = binarySearch(Math.ceil(start), end, (position) => stamps.nsAt(position) > entry.entryNs) - 0.5;
  }
}

export async function readTruss(text: Chunks, trace: TraceBuilder): Promise<void> {
  const log = new BsdLog(trace.diagnostics);
  const reader = new TrussReader(log);
  await readLines(text, trace.diagnostics, (line) => reader.readLine(line.text(), line.hasLineEnd));
  reader.dropBrokenLine();
  setTimes(log);
  importBsdLog(log, trace, { times: 'truss -d -D', children: 'truss -f', threads: 'truss -H' });
}
