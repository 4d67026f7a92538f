import { quote } from '../../../../base/input-error.ts';
import { MAX_EVENTS, tooMany } from '../../../../base/limits.ts';
import { signalOfName } from '../../../order/linux-signals.ts';
import { Recording, type Task } from '../../../order/recording.ts';
import type { Row } from '../../../order/row.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { createsThread } from '../../../trace/step.ts';
import { hasRawConstants } from './raw-constants.ts';
import { deliveryIn } from './signal-calls.ts';
import { Prefixes, Returned } from './syntax.ts';
import { Translator, unreadable } from './translate.ts';

const NOTICE =
  /(?:(?:\/[\w./-]{0,200})?strace: )?Process (\d+) (attached|detached|suspended|resumed)(?: \(waiting for parent\)| with \d+ threads| - interrupt to quit)?$/;
const UNFINISHED = / ?<(?:unfinished|detached|pid changed to \d+) \.\.\.>$/;
const RESUMED = /^<\.\.\. (\w+) resumed> ?/;
/** Messages, the frames of -k, the dumps of -e read=, and the table of -C. */
const REMARK =
  /^(?:\S*strace: |\[ Process PID=| > \S| \| [\da-f]{5} | \* \d+ bytes|% time|------ |\s*\d+\.\d\d\s+\d+\.\d{6}\s)/;
const FORKING = /^(?:v?fork|clone[23]?)\(/;

/** The first half of a call. */
interface Half {
  readonly row: Row;
  readonly text: string;
}

/** Puts the lines of a log together into rows, and tells which task each belongs to. */
export class StraceLog {
  readonly recording = new Recording();
  readonly prefixes = new Prefixes();
  /** The names of all calls that it shows. */
  readonly names = new Set<string>();
  private readonly translator = new Translator();
  /** The latest task with each pid, and those that have not ended. */
  private readonly byPid = new Map<number, Task>();
  private readonly live = new Set<Task>();
  private readonly halves = new Map<Task, Half>();
  private readonly announced = new Set<number>();
  /** The task of lines that have no pid, while its own is not known; or that of a -ff file. */
  private unnamed: Task | undefined = undefined;
  private fileTask: Task | undefined = undefined;
  private latest: Task | undefined = undefined;
  /** A call that something else was written into the middle of. */
  private torn:
    | { readonly task: Task; readonly timeNs: number; readonly text: string; readonly line: number }
    | undefined;

  constructor(private readonly diagnostics: Diagnostics) {}

  /** The lines that follow all belong to this pid. */
  beginFile(pid: number): void {
    this.fileTask = this.newTask(pid);
    this.prefixes.nextFile();
  }

  read(whole: string, terminated: boolean): boolean {
    const notice = whole.includes('Process ') ? NOTICE.exec(whole) : null;
    if (notice?.[2] === 'attached') this.announced.add(Number(notice[1]));
    // Output of the program's that has no line end leaves strace's next line in the middle of one.
    const begins = Prefixes.begins(whole);
    const text = whole.slice(begins ? 0 : Math.max(0, whole.search(/\[pid +\d+\] /)), notice?.index);
    if (text === whole ? begins : Prefixes.begins(text)) {
      this.dropTorn();
      const { pid, timeNs, body } = this.prefixes.read(text);
      return this.take(this.taskOf(pid, body), timeNs, body, this.diagnostics.line, terminated);
    }
    if (this.torn && (UNFINISHED.test(text) || Returned.parse(`(${text}`))) {
      const { task, timeNs, text: start, line } = this.torn;
      this.torn = undefined;
      return this.take(task, timeNs, start + text, line, terminated);
    }
    if (notice || REMARK.test(text)) this.diagnostics.skip("strace's own message");
    else if (this.torn) this.diagnostics.skip("the program's output");
    else return false;
    return true;
  }

  finish(): void {
    this.dropTorn();
  }

  private dropTorn(): void {
    const { torn, diagnostics } = this;
    this.torn = undefined;
    // With no pid or time before it, it may be the program's own output that only looks like a call.
    const stamped = torn && (this.prefixes.coarse || !Number.isNaN(torn.timeNs));
    if (stamped && this.announced.size === 0 && this.unnamed === undefined) {
      diagnostics.rejectLine(`the call has no result: ${quote(torn.text)}`, torn.line);
    }
    if (torn) diagnostics.warnOrReject('skipped a call that has no result', quote(torn.text), torn.line);
  }

  private take(task: Task, timeNs: number, body: string, line: number, terminated: boolean): boolean {
    if (body.startsWith('---') || body.startsWith('+++')) {
      if (!body.endsWith(body.slice(0, 3))) this.diagnostics.rejectLine(`cannot read ${quote(body)}`);
      return body[0] === '-' ? this.signal(task, timeNs, body) : this.end(task, timeNs, body);
    }
    const resumed = RESUMED.exec(body);
    const half = resumed ? this.halves.get(task) : undefined;
    const text = resumed ? (half?.text ?? `${resumed[1]}(`) + body.slice(resumed[0].length) : body;
    const unfinished = UNFINISHED.exec(text);
    const call = unfinished ? undefined : Returned.parse(text);
    if (!call && !unfinished) {
      if (!terminated) this.diagnostics.rejectLine('the call has no result');
      this.torn = { task, timeNs, text: body, line };
      return true;
    }
    if (resumed && !half) {
      this.diagnostics.skip('the end of a call from before the log');
      return true;
    }
    const row = half?.row ?? this.addRow(task, timeNs, line);
    this.halves.delete(task);
    if (call) this.complete(row, call, half ? timeNs : Number.NaN);
    else this.halves.set(task, { row, text: text.slice(0, unfinished?.index) });
    return true;
  }

  private complete(row: Row, call: Returned, resumedNs: number): void {
    if (hasRawConstants(call))
      this.diagnostics.rejectLine('constants are written as numbers; record without -X raw or -X verbose');
    const seen = this.translator.translate(call);
    const bad = seen && unreadable(seen);
    if (bad) this.diagnostics.rejectLine(`cannot read the ${bad} in ${quote(`${call.name}(${call.text})`)}`);
    this.names.add(call.name);
    row.seen = seen;
    row.resultLine = this.diagnostics.line;
    row.exitIndex = this.recording.length;
    row.spentNs = call.spentNs;
    if (Number.isNaN(call.spentNs)) row.exitNs = resumedNs;
    if (row.task.pid === undefined && /^(?:getpid|gettid|set_tid_address)$/.test(call.name))
      this.name(row.task, call.value);
    if (seen && createsThread(seen.op) && !this.fileTask) this.adopt(row, call.value);
    if (seen?.op === 'exit' || seen?.op === 'threadexit') this.retire(row.task, false);
  }

  /** The child may have spoken already. An older task with its pid is another process. */
  private adopt(row: Row, pid: number): void {
    const known = this.byPid.get(pid);
    const child = known && !known.creation && (known.first?.index ?? 0) > row.index ? known : this.newTask(pid);
    row.create(child);
    if (!child.first && !this.announced.has(pid)) this.live.delete(child); // until it speaks, it may not be traced
  }

  private signal(task: Task, timeNs: number, body: string): boolean {
    if (body.startsWith('--- stopped by')) {
      if (task.last?.seen?.op === 'deliver') task.last.revise({ result: 'stopped' });
      else this.addRow(task, timeNs, this.diagnostics.line).time = 'caused';
      return true;
    }
    const seen = deliveryIn(body);
    if (!seen) this.diagnostics.rejectLine(`cannot find a signal in ${quote(body)}`);
    this.addRow(task, timeNs, this.diagnostics.line).seen = seen;
    return true;
  }

  private end(task: Task, timeNs: number, body: string): boolean {
    const [, how, value] = /^\+\+\+ (exited with|killed by|superseded by execve in pid) (\w+)/.exec(body) ?? [];
    const last = task.last?.seen;
    if (task.last && !last) {
      task.cutOff = task.last;
      if (Number.isNaN(task.cutOff.exitNs)) task.cutOff.exitNs = timeNs;
    }
    if (how === 'exited with') {
      if (last?.op !== 'exit' && last?.op !== 'threadexit')
        this.addRow(task, timeNs, this.diagnostics.line).seen = { op: 'threadexit', status: Number(value) };
    } else if (how === 'killed by') {
      const signal = signalOfName(value);
      if (!(signal > 0)) this.diagnostics.rejectLine(`cannot find a signal in ${quote(body)}`);
      const row =
        last?.op === 'deliver' && last.signal === signal && last.result !== 'stopped'
          ? task.last
          : this.addRow(task, timeNs, this.diagnostics.line);
      row?.revise({ op: 'deliver', signal, result: 'killed' });
    } else if (how && task.pid !== undefined) {
      // A thread has made an exec, and goes on under its leader's pid.
      const heir = this.byPid.get(Number(value));
      if (heir) this.byPid.set(task.pid, heir);
    } else return false;
    this.retire(task, true);
    return true;
  }

  /** Old logs have no line for a task's end, so its exit call retires it too; but more lines may follow that. */
  private retire(task: Task, forGood: boolean): void {
    this.live.delete(task);
    task.ended = forGood;
    if (forGood) this.halves.delete(task);
  }

  private addRow(task: Task, timeNs: number, line: number): Row {
    if (this.recording.length >= MAX_EVENTS) this.diagnostics.rejectFile(tooMany(MAX_EVENTS, 'events'));
    if (!task.last) this.live.add(task);
    this.latest = task;
    return this.recording.addRow(task, line, timeNs);
  }

  private taskOf(pid: number | undefined, body: string): Task {
    if (this.fileTask) return this.fileTask;
    if (pid === undefined) {
      // strace leaves the pid out while it traces just one task.
      const [only] = this.live;
      const ending = body.startsWith('+++') && this.latest && !this.latest.ended && !this.live.has(this.latest);
      const task = (ending ? this.latest : only) ?? this.latest;
      if (task) return task;
      this.unnamed = this.newTask(undefined);
      return this.unnamed;
    }
    const known = this.byPid.get(pid);
    const exited = known?.last?.seen?.op === 'exit' || known?.last?.seen?.op === 'threadexit';
    if (known && !known.ended && !(exited && !body.startsWith('+++'))) return known;
    const { unnamed } = this;
    if (unnamed && unnamed.pid === undefined && !this.announced.has(pid)) {
      const forking = FORKING.test(this.halves.get(unnamed)?.text ?? '');
      if (!forking || RESUMED.test(body)) return this.name(unnamed, pid);
    }
    return this.newTask(pid);
  }

  private name(task: Task, pid: number): Task {
    task.pid = pid;
    this.byPid.set(pid, task);
    return task;
  }

  private newTask(pid: number | undefined): Task {
    const task = this.recording.addTask();
    this.live.add(task);
    return pid === undefined ? task : this.name(task, pid);
  }
}
