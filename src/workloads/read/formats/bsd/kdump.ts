// The output of kdump on FreeBSD, OpenBSD, NetBSD and DragonFly. A call is a CALL record, then records of its paths,
// structures and data, and then a RET.

import { quote } from '../../../../base/input-error.ts';
import { MAX_TERMINAL_TEXT_BYTES } from '../../../../base/limits.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import { getOrCreate } from '../../../../kernel/common/get-or-create.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { readLines } from '../../lines/read-lines.ts';
import { BsdCall } from './calls/call.ts';
import type { BsdSystem } from './calls/constants.ts';
import { bsdDelivery, bsdSignal } from './calls/signals.ts';
import { BsdTerminalTranslator } from './calls/terminals.ts';
import { LINUX_EMULATION, neverReturns, translateBsdCall } from './calls/translate.ts';
import { importBsdLog } from './import.ts';
import { type KdumpRecord, kdumpRecordIn, parseKdumpCall, parseKdumpReturn, unquotePath } from './kdump-syntax.ts';
import { BsdLog } from './log.ts';
import { type OpenCall, ownerOf } from './open-calls.ts';
import { RequestList } from './request-list.ts';
import { addRequestsAlone, utraceRequest } from './utrace.ts';
import { kdumpData } from './written-data.ts';

/** A new thread's first record is its return from one of these, which it never called. */
const CREATORS = /fork|clone|thr_new|thr_create|lwp_create|posix_spawn/;
/** Only OpenBSD has these calls, and every program there makes one early. */
const OPENBSD_CALLS =
  /^(?:kbind|pledge|unveil|getentropy|getthrid|mimmutable|msyscall|pinsyscalls|__set_tcb|__thr\w+)$/;
/** These records may go on over indented lines. */
const HAS_MORE_LINES = /^(?:GIO|ARGS|ENVS|STRU|NAMI|USER|MISC|ARG|ENV)$/;
/** The rest of a longer list of events is left out, and counts as hidden. */
const LONGEST_STRUCTURE = 100_000;
/** No more calls than this are kept open for a process whose threads are not told apart. */
const MOST_OPEN_CALLS = 1024;
/** In a process whose threads are not told apart, these take effect when they begin, and all others when they return. */
const ACTS_AT_ENTRY = /^(?:write|sendmsg|close|t?kill|futexwake|v?fork|thread|exit|shutdown|connect)$/;

class KdumpReader {
  /** Whether the log has NAMI records. */
  hasPaths = false;
  /** The requests to malloc that are inside no call of the log. */
  readonly requests = new RequestList();
  private system: BsdSystem = 'FreeBSD';
  /** The calls that have not returned, by thread, with the latest last. */
  private readonly open = new Map<string, OpenCall[]>();
  private lastType = '';
  /** The list whose last text the next indented line continues. */
  private continued: string[] | undefined = undefined;
  private readonly terminals = new BsdTerminalTranslator();
  /** Where the next indented line goes, if it is the data of a write. */
  private data: string[] | undefined = undefined;

  constructor(private readonly log: BsdLog) {}

  /** Returns false for a line that is not kdump's. */
  readLine(text: string): boolean {
    const { log, continued } = this;
    const isData = this.lastType === 'GIO' && /^(?:\t| {7}")/.test(text);
    const record = isData ? undefined : kdumpRecordIn(text);
    if (record) {
      [this.lastType, this.continued, this.data] = [record.type, undefined, undefined];
      this.system = record.system ?? this.system;
      this.readRecord(record, log.stamps.add(record.time));
    } else if (/^ *\d+ .{1,40} Events dropped\.$/.test(text)) {
      log.hasGaps = true;
      log.diagnostics.warnOrReject('the kernel dropped records, so some calls are missing');
    } else if (!HAS_MORE_LINES.test(this.lastType) || !/^(?:\s|"$)/.test(text)) return false;
    else if (this.data && this.data.length < MAX_TERMINAL_TEXT_BYTES) this.data.push(text);
    else if (continued && (continued.at(-1)?.length ?? 0) < LONGEST_STRUCTURE)
      continued.push(`${continued.pop()?.replace(/\\$/, '')}${text.trimStart()}`);
    return true;
  }

  private readRecord(record: KdumpRecord, position: number): void {
    const { log } = this;
    const { type, body, pid, tid } = record;
    const calls = getOrCreate(this.open, `${pid} ${tid}`, (): OpenCall[] => []);
    if (type === 'CALL') this.readCall(record, position, calls);
    else if (type === 'RET') this.readReturn(record, position, calls);
    else if (type === 'NAMI' || type === 'STRU') {
      this.continued = ownerOf(record, calls)?.[type === 'NAMI' ? 'paths' : 'structs'];
      this.continued?.push(body);
      this.hasPaths ||= type === 'NAMI';
    } else if (type === 'PSIG') {
      const [, name, info] = /^(SIG ?\w+) (caught handler=0x[\da-f]+\b.*|SIG_DFL\b.*)$/.exec(body) ?? [];
      if (!name) log.diagnostics.rejectLine(`cannot find a signal and its action in ${quote(body)}`);
      if (bsdSignal(name) > 0) log.add(record, position, bsdDelivery(bsdSignal(name), info));
      else log.diagnostics.skip('a signal that the kernel does not have');
    } else if (type === 'USER' || type === 'MISC') this.readRequest(record, position, calls);
    else if (type === 'EMUL') {
      if (body.startsWith('"linux')) log.diagnostics.rejectFile(LINUX_EMULATION);
      this.system = body.startsWith('"netbsd') ? 'NetBSD' : body === '"native"' ? 'OpenBSD' : this.system;
    } else if (type !== 'GIO') log.diagnostics.skip(`a ${type} record`);
    else if (this.terminals.hasPty && calls.length === 1 && body.includes(' wrote ')) this.data = calls[0].data = [];
    if (calls.length === 0) this.open.delete(`${pid} ${tid}`);
  }

  private readRequest({ body, pid, tid }: KdumpRecord, position: number, calls: OpenCall[]): void {
    const { diagnostics } = this.log;
    const request = utraceRequest(body, diagnostics);
    // The call that wrote the record is the tracing's, and not the program's.
    const writer = calls.findLast(({ name, entry }) => name.endsWith('utrace') && !entry.request)?.entry;
    if (!request) diagnostics.skip("a USER record that is not malloc's");
    else if (writer) writer.request = request;
    else this.requests.add(Object.assign({ pid, tid, line: diagnostics.line, position }, request));
  }

  private readCall(record: KdumpRecord, position: number, calls: OpenCall[]): void {
    const { log } = this;
    const text =
      parseKdumpCall(record.body) ?? log.diagnostics.rejectLine(`cannot read the call ${quote(record.body)}`);
    if (OPENBSD_CALLS.test(text.name) && this.system === 'FreeBSD') this.system = 'OpenBSD';
    if (record.tid !== undefined) calls.length = 0;
    else if (calls.length > 0) log.mergedPids.add(record.pid);
    const call = new BsdCall(text, {}, this.system, record.tid);
    const entry = log.add(record, position, neverReturns(call) ? translateBsdCall(call, log.diagnostics) : undefined);
    entry.name = call.name;
    if (entry.step) return;
    entry.end = Number.POSITIVE_INFINITY;
    if (calls.push({ ...text, entry, paths: [], structs: [] }) > MOST_OPEN_CALLS) calls.shift();
  }

  private readReturn(record: KdumpRecord, position: number, calls: OpenCall[]): void {
    const { log } = this;
    const { diagnostics } = log;
    const [name, result] =
      parseKdumpReturn(record.body) ?? diagnostics.rejectLine(`cannot read the result ${quote(record.body)}`);
    const isBirth = result.value === 0 && /fork|clone/.test(name);
    let at = isBirth ? -1 : calls.findLastIndex((call) => call.name === name);
    // An exec may return under another ABI's name, and an indirect call returns under its own.
    if (at < 0 && !isBirth) at = calls.findLastIndex((call) => /execve|syscall$/.test(call.name) && calls.length === 1);
    if (at < 0) {
      if (result.value === 0 && CREATORS.test(name)) log.add(record, position).isBirth = true;
      else if (name !== 'ktrace') diagnostics.skip('the end of a call from before the log');
      return;
    }
    const [{ entry, data = [], ...text }] = calls.splice(at, 1);
    entry.end = position;
    if (entry.request) return;
    entry.line = diagnostics.line;
    const call = new BsdCall({ ...text, paths: text.paths.map(unquotePath) }, result, this.system, record.tid);
    entry.step = this.terminals.refine(call, translateBsdCall(call, diagnostics), () => kdumpData(data));
  }
}

/** -T and -E give a clock, and -R the time since the record before. */
function setTimes({ stamps, entries, mergedPids, diagnostics }: BsdLog): void {
  const { holdsIntervals, hasDates, timed } = stamps;
  if (holdsIntervals) stamps.accumulate();
  else stamps.checkClock();
  if (timed > 0 && !hasDates)
    diagnostics.assume(
      `the times are ${holdsIntervals ? 'the intervals of kdump -R' : 'the clock of kdump -E'}; kdump -T leaves no doubt`,
    );
  for (const entry of entries) {
    if (entry.request) [entry.name, entry.end] = [undefined, entry.start];
    const { start, end, step } = entry;
    entry.entryNs = stamps.nsAt(start);
    if (Number.isFinite(end)) entry.spentNs = Math.max(0, stamps.nsAt(end) - entry.entryNs);
    if (mergedPids.has(entry.pid) && step && !ACTS_AT_ENTRY.test(step.op)) entry.start = end;
  }
}

export async function readKdump(text: Chunks, trace: TraceBuilder): Promise<void> {
  const log = new BsdLog(trace.diagnostics);
  const reader = new KdumpReader(log);
  await readLines(text, trace.diagnostics, (line) => reader.readLine(line.text()));
  if (log.entries.length === 0 && reader.requests.length > 0) return addRequestsAlone(reader.requests, trace);
  for (const request of reader.requests)
    Object.assign(log.add(request, request.position), { request, line: request.line });
  if (log.stamps.length > 0 && !log.entries.some(({ step, request }) => step || request))
    trace.diagnostics.rejectFile('this kdump has no whole call and no record of malloc; record without ktrace -t');
  const opening = reader.hasPaths
    ? undefined
    : log.entries.find(({ name, step }) => step && /^open(?:at)?$/.test(name ?? ''));
  if (opening)
    trace.diagnostics.warn(
      'the log shows no paths, so files are left out of the replay; record without ktrace -t',
      '',
      opening.line,
    );
  setTimes(log);
  importBsdLog(log, trace, { times: 'kdump -T', children: 'ktrace -i', threads: 'kdump -H' });
}
