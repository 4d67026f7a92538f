// Cuts the text of `qemu -strace` into entries. Each process writes a line in pieces: its pid, the call, ` = ` and the
// value. So a line may hold pieces from several processes, with the program's own output among them.

import { quote } from '../../../../../base/input-error.ts';
import { MAX_EVENTS, tooMany } from '../../../../../base/limits.ts';
import type { Diagnostics } from '../../../../trace/diagnostics.ts';
import { scanArguments } from './argument-list.ts';
import { CallList } from './call-list.ts';
import type { QemuCall, QemuResult } from './entries.ts';
import { errorName } from './errors.ts';

/** strace writes these, and qemu does not. */
const FOREIGN = /^\d+ \w+\((?:[^ ",]*|"[^"]*"), |\) += (?:\?|-1 E[A-Z])|^\d+ \w+\(.*\) = \S+ <\d+\.\d+>$/;
const OWN_MESSAGE = /^qemu[\w-]*: |^Unsupported \w+/;
const EQUALS = /(?<!\b(?:tv|c|ws|si)_\w{2,6}|_value) =(?: |$)/y;
const SIGNAL = /--- (SIG\w+|\d+)(?: \{([^{}]{0,300})\} ---)?/y;
const ERROR = /-1 errno=(\d{1,4})(?: \(([^()]{0,80})\))?/y;
const VALUE = /(?:0x(?:[\da-f]{16}|[\da-f]{8}|[\da-f]{1,15})|0|-?\d{1,20})(?![,.\d]*[,)])/y;
const REMARK = / \((.{0,2000}?)\)(?=$| = |\d+ |--- )/y;
/** A pid, perhaps with the digits of a value or of the program's output before it. */
const DIGITS = /(\d{1,30}) (?![=(])/y;
const START = /([a-zA-Z_]\w{0,39})\(|Unknown syscall (\d+)/y;
/** A call, perhaps after another process's value. */
const SOON_CALL = /\d{0,20}(?:[a-zA-Z_]\w{0,39}\(|Unknown syscall)/y;
/** Where the next piece may begin. */
const NEXT_PIECE = / =(?: |$)|--- |(?<!\d)\d{1,30} /g;
/** No call has longer arguments than this, but for an exec, of which only the first is needed. */
const LONGEST_TORN = 4096;
/** A call with no pid just before it. */
const BARE_START = /[^\w ]\d{0,20}[a-z_]\w{1,39}\(|= \d{0,20}[a-z_]\w{1,39}\(/;
const MOST_WAITING_PIDS = 16;
const EQUALS_LINES = 20;
/** The results that are errors, among those that old versions write as an address. */
const ERROR_ADDRESS = /^0x(?:f{5}|f{13})([\da-f]{3})$/;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

export class QemuScanner {
  readonly list = new CallList();
  /** The pids, and the lines of the equals signs, that are still waiting for their next piece. */
  private pids: { readonly pid: number; readonly line: number }[] = [];
  private readonly equalsLines: number[] = [];
  private latestResult: QemuResult | undefined = undefined;
  /** The latest call whose arguments broke off, with their text so far. */
  private torn: { readonly call: QemuCall; readonly text: string } | undefined = undefined;

  constructor(private readonly diagnostics: Diagnostics) {}

  /** Returns false for a line that is not qemu's. */
  readLine(text: string): boolean {
    const { diagnostics, list } = this;
    if (FOREIGN.test(text) && !list.mayHaveOutput) return false;
    if (list.entries.length >= 2 * MAX_EVENTS) diagnostics.rejectFile(tooMany(MAX_EVENTS, 'events'));
    let [hasPieces, strayAt, isOutput] = [false, -1, true];
    for (let at = 0; at < text.length; ) {
      const end = this.readPiece(text, at);
      if (end > at) [at, hasPieces] = [end, true];
      else {
        if (strayAt < 0) strayAt = at;
        isOutput &&= list.mayHaveOutput;
        at = matchAt(NEXT_PIECE, text, at + 1)?.index ?? text.length;
      }
    }
    if (strayAt < 0) return true;
    if (OWN_MESSAGE.test(text.slice(strayAt))) diagnostics.skip("qemu's own message");
    else if (isOutput) diagnostics.skip("the program's output");
    else if (hasPieces) diagnostics.warnOrReject('skipped text that is not recognised', quote(text.slice(strayAt)));
    else return false;
    return true;
  }

  /** Returns the index after the piece that begins at `at`, or `at` itself if none does. */
  private readPiece(text: string, at: number): number {
    const { list } = this;
    if (list.entries.length > 0 && matchAt(EQUALS, text, at)) {
      this.equalsLines.push(this.diagnostics.line);
      return EQUALS.lastIndex;
    }
    const signal = matchAt(SIGNAL, text, at);
    if (signal) {
      const [all, name, info = ''] = signal;
      list.entries.push({ kind: 'signal', at: list.entries.length, line: this.diagnostics.line, name, info });
      return at + all.length;
    }
    const remark = this.latestResult && matchAt(REMARK, text, at);
    if (remark && this.latestResult) {
      this.latestResult.remark = remark[1];
      return REMARK.lastIndex;
    }
    const digits = matchAt(DIGITS, text, at)?.[1];
    const pid = digits && list.pidAtEndOf(digits, matchAt(SOON_CALL, text, DIGITS.lastIndex) !== null);
    if (digits && pid) {
      if (pid !== digits && this.expectsValue) this.readValue(digits.slice(0, -pid.length), 0);
      const others = this.pids.filter((each) => each.pid !== Number(pid)).slice(-MOST_WAITING_PIDS);
      this.pids = [...others, { pid: Number(pid), line: this.diagnostics.line }];
      return at + digits.length + 1;
    }
    const afterValue = this.expectsValue ? this.readValue(text, at) : at;
    if (afterValue > at) return afterValue;
    const start = this.pids.length > 0 && matchAt(START, text, at);
    return start ? this.readCall(text, at, start) : this.readRestOfTorn(text, at);
  }

  private readValue(text: string, at: number): number {
    const error = matchAt(ERROR, text, at);
    const whole = (error ?? matchAt(VALUE, text, at))?.[0];
    if (!whole) return at;
    const value = this.equalsLines.at(-2) === this.diagnostics.line ? this.list.firstValueIn(whole) : whole;
    const wrapped = ERROR_ADDRESS.exec(value)?.[1];
    const number = wrapped ? 0x1000 - Number.parseInt(wrapped, 16) : Number(error?.[1]);
    const errno = number >= 0 ? errorName(number, error?.[2]) : undefined;
    this.equalsLines.pop();
    this.latestResult = this.list.addResult(this.diagnostics.line, value, errno);
    return at + value.length;
  }

  /** Some versions write no value for a wait4 that succeeded, so an equals sign does not wait for ever. */
  private get expectsValue(): boolean {
    return this.diagnostics.line - (this.equalsLines.at(-1) ?? -EQUALS_LINES) < EQUALS_LINES;
  }

  private readCall(text: string, at: number, [all, name, number]: RegExpExecArray): number {
    // Two processes that run side by side take turns. One that was stopped after its pid is overtaken.
    const takesTurns =
      this.pids.at(-2)?.line === this.diagnostics.line && BARE_START.test(text.slice(at, at + LONGEST_TORN));
    const [{ pid }] = this.pids.splice(takesTurns ? -2 : -1, 1);
    const call = this.list.add(pid, name?.toLowerCase() ?? `syscall_${number}`, this.diagnostics.line);
    call.isGuessed = takesTurns;
    if (this.torn?.call.pid === pid && !call.isThreaded) this.torn = undefined;
    return name ? this.readArguments(call, text, at + all.length) : at + all.length;
  }

  private readArguments(call: QemuCall, text: string, start: number): number {
    const { args, end, isWhole } = scanArguments(text, start);
    this.list.setArguments(call, args, isWhole);
    if (isWhole) return end;
    // The pid of the call that broke in is not part of the arguments.
    const digits = /\d{1,30}$/.exec(text.slice(Math.max(start, end - 30), end))?.[0];
    const pid = digits && matchAt(DIGITS, text, end - digits.length) && this.list.pidAtEndOf(digits, true);
    const breakAt = end - (pid ? pid.length : 0);
    // If two calls are torn at once, there is no telling which of them a later piece belongs to.
    const canResume = !this.torn && breakAt - start < LONGEST_TORN;
    this.torn = canResume ? { call, text: text.slice(start, breakAt) } : undefined;
    return breakAt;
  }

  private readRestOfTorn(text: string, at: number): number {
    const { torn } = this;
    if (!torn) return at;
    this.torn = undefined;
    const end = this.readArguments(torn.call, torn.text + text.slice(at, at + LONGEST_TORN), 0);
    return at + Math.max(0, end - torn.text.length);
  }
}
