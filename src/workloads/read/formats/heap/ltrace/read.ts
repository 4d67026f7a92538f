// Reads the output of ltrace. Of all the calls in it, only those that allocate and free become events.

import { SECOND } from '../../../../../base/units.ts';
import type { Chunks } from '../../../../../io/chunks.ts';
import type { TraceBuilder } from '../../../../trace/trace-builder.ts';
import { readLines } from '../../../lines/read-lines.ts';
import { parseHeapAddress } from '../heap-functions.ts';
import { parseHeapArguments } from './arguments.ts';
import { LtraceHeapCalls } from './calls.ts';
import { TracedHeaps } from './heaps.ts';
import {
  argumentsBeforeOutput,
  type LtraceCall,
  type LtracePrefix,
  parseLtraceCall,
  parseLtracePrefix,
  skipProgramOutput,
  splitLtraceResult,
} from './syntax.ts';

const EXIT = /^\+\+\+ (?:exited \(status \d+\)|killed by \w+) \+\+\+$/;
const EXEC = '--- Called exec() ---';
const SIGNAL_OR_REMARK = /^--- \w+ \([^()]*\) ---$|^unexpected breakpoint at 0x[\da-f]+$/;
/** These are the lines of -w, from either unwinder. */
const BACKTRACE = /^ > .*\[(?:0x)?[\da-f]+\]$|^\t+\S.*(?::\d+|\(ip = 0x[\da-f]+\))$/;
const FORK = /^(?:SYS_|_+)?v?[fF]ork$|^(?:daemon|forkpty)$/;
const CLONE = /^(?:SYS_)?clone$/;
const CLONE_VM = 0x100;
const DAY_SECONDS = 86_400;
const MIN_ALIGNMENT = 8;
const SMALLEST_ADDRESS = 4096;
const HOW_TO_RECORD = "ltrace -f -L -x 'malloc+calloc+realloc+free+*memalign+fork' -o trace.txt COMMAND";

export async function readLtrace(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { diagnostics } = trace;
  const heaps = new TracedHeaps(trace);
  const calls = new LtraceHeapCalls(trace, heaps);
  /** By pid: whether its latest clone shares memory. */
  const clonesThread = new Map<number, boolean>();
  const misnamed = new Set<string>();
  /** The call whose line the program's output has broken. */
  let broken: { readonly pid: number; readonly name: string } | undefined;
  let lastClock: LtracePrefix['clock'];
  let hasTimes = false;
  let hasHeapCalls = false;

  function advanceClock({ clock, elapsedNs }: LtracePrefix): void {
    let ns = elapsedNs ?? 0;
    if (clock && lastClock) {
      const seconds = clock.seconds - lastClock.seconds;
      ns = (seconds < -DAY_SECONDS / 2 ? seconds + DAY_SECONDS : seconds) * SECOND + clock.ns - lastClock.ns;
    }
    lastClock = clock ?? lastClock;
    if (ns > 0) trace.addCpuTime(ns);
    hasTimes ||= ns > 0;
  }

  /**
   * ltrace 0.7.3 mixes up the names of the calls that a newer C library makes to itself. Such a name gives itself away
   * by a result that is no block, or by a count for calloc that is really the pointer of a realloc.
   */
  function isMisnamed(pid: number, { name, caller, args = '', result }: LtraceCall): boolean {
    if (!caller?.startsWith('libc.so') || !/^(?:m|c|re)alloc$/.test(name)) return false;
    const count = name === 'calloc' ? /^\d{1,20}/.exec(args)?.[0] : undefined;
    const pointer = count && parseHeapAddress(`0x${BigInt(count).toString(16)}`);
    const isNoBlock = Number(result) > 0 && (Number(result) < SMALLEST_ADDRESS || Number(result) % MIN_ALIGNMENT !== 0);
    if (isNoBlock || count === '0' || (pointer && (pointer.high !== 0 || heaps.isLive(pid, pointer))))
      misnamed.add(name);
    if (misnamed.has(name))
      diagnostics.warnOrReject(`skipped a call of libc's that ltrace has misnamed; record with: ${HOW_TO_RECORD}`);
    return misnamed.has(name);
  }

  function beginCall({ pid, site }: LtracePrefix, name: string, argumentText: string): void {
    const args = parseHeapArguments(name, argumentText, diagnostics);
    hasHeapCalls ||= args !== undefined;
    if (args) calls.begin(pid, name, args, site);
    else diagnostics.skip('other call');
    if (name === 'pthread_create') heaps.noteThread(pid);
    else if (CLONE.test(name)) clonesThread.set(pid, (Number(argumentText.split(',')[0]) & CLONE_VM) !== 0);
  }

  function endCall(pid: number, name: string, result: string): void {
    calls.end(pid, name, result);
    const child = result ? Number(result) : -1;
    if (pid === 0 || !(child >= 0)) return;
    if (FORK.test(name)) heaps.noteFork(child || pid);
    else if (CLONE.test(name) && child > 0) {
      if (clonesThread.get(pid)) heaps.noteThread(pid, child);
      else heaps.noteFork(child);
    }
  }

  function readStatus({ pid, body }: LtracePrefix): boolean {
    const hasEnded = EXIT.test(body);
    if (!hasEnded && body !== EXEC && !SIGNAL_OR_REMARK.test(body)) return false;
    if (hasEnded || body === EXEC) calls.close(pid);
    if (hasEnded) heaps.noteExit(pid);
    else if (body === EXEC) heaps.startProcess(pid);
    diagnostics.skip('signal, exec or exit');
    return true;
  }

  /** `isWhole` is false for what is left of a line without the program's output. Then only a clear call will do. */
  function readLine(line: string, isWhole: boolean): boolean {
    const prefix = parseLtracePrefix(line);
    const { pid, body } = prefix;
    const call = parseLtraceCall(body);
    if (call ? call.isBroken && !isWhole : !readStatus(prefix)) return false;
    advanceClock(prefix);
    broken = call?.isBroken ? { pid, name: call.name } : undefined;
    if (!call || isMisnamed(pid, call)) return true;
    if (call.args !== undefined)
      beginCall(prefix, call.name, call.isBroken ? argumentsBeforeOutput(call.args) : call.args);
    if (call.result !== undefined) endCall(pid, call.name, call.result);
    return true;
  }

  /** Reads more of the program's output inside a broken line, or the end of that line. */
  function readRestOfLine(line: string): boolean {
    if (!broken) return false;
    const result = splitLtraceResult(line)?.result;
    if (result !== undefined) endCall(broken.pid, broken.name, result);
    if (result !== undefined || line.endsWith(' ...>')) broken = undefined;
    diagnostics.skip("the program's own output");
    return true;
  }

  await readLines(text, diagnostics, (cursor) => {
    const line = cursor.text();
    if (BACKTRACE.test(line)) {
      diagnostics.skip('call stack');
      return true;
    }
    if (readLine(line, cursor.hasLineEnd)) return true;
    const rest = skipProgramOutput(line);
    return (rest !== undefined && readLine(rest, false)) || readRestOfLine(line);
  });
  calls.close();
  // The first lines of a log, which are all that a trial reads, may have no such calls yet.
  if (!hasHeapCalls && !diagnostics.isTrial)
    diagnostics.rejectFile(`this log of ltrace's shows no calls to malloc or free; record with: ${HOW_TO_RECORD}`, 1);
  if (hasTimes) diagnostics.assume("the time between lines is CPU time, though much of it is ltrace's own");
  if (trace.blocks.unmatchedFrees + trace.blocks.impliedFrees > 0)
    diagnostics.assume(
      "a request or a free that the log lacks was made inside a library, or before a fork, and is no bug of the program's",
    );
}
