// The log of valgrind --trace-malloc=yes. A call and its result are written separately, so anything may
// come between them: a call that it makes itself, an error report, or a line from another thread or process.
//
//   --7-- malloc(10) = 0x4A40040            --7-- realloc(0x0,12)malloc(12) = 0x4A400F0
//   --7-- _Znwm(4) = 0x4A40090              --7-- realloc(0x4A400F0,0)free(0x4A400F0)
//   --7-- free(0x4A40040)                   --7--  = 0

import { quote } from '../../../../base/input-error.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { Format } from '../format.ts';
import { isValgrindCall, ValgrindCalls } from './valgrind-calls.ts';

const PREFIX = /--(?:[\d:.]+ )?(\d+)-- ?/;
/** An error report may begin in mid-line with a function's name, as `realloc() with size 0` does. That is no call. */
const CALL = /(\w+)\((?!\) [a-z])([^()]*)\)/;
const RESULT = / ?= (\w+)$/;
/** Matches a prefix, a call or a result, exactly where the previous match ended. */
const PART = new RegExp(`${PREFIX.source}|${CALL.source}|${RESULT.source}`, 'y');
const MESSAGE = /^(?:==|\*\*)(?:[\d:.]+ )?\d+(?:==|\*\*)/;

async function read(chunks: Chunks, trace: TraceBuilder): Promise<void> {
  const { diagnostics } = trace;
  const calls = new ValgrindCalls(trace);
  /** The processes that have begun a line and not ended it. Text without a prefix belongs to the last of them. */
  const pidsInMidLine: number[] = [];
  const lastAddress = new Map<number, number>();
  const currentPid = (): number => pidsInMidLine.at(-1) ?? 0;

  function beginLine(pid: number): void {
    const earlier = pidsInMidLine.indexOf(pid);
    if (earlier >= 0) pidsInMidLine.splice(earlier, 1);
    if (pidsInMidLine.length > 0)
      diagnostics.warn('processes wrote into one line, so results may go to the wrong call; use --log-file=log.%p');
    pidsInMidLine.push(pid);
  }

  /**
   * A result has no prefix, so if several processes are in mid-line, it could belong to any of them. Valgrind hands out
   * addresses in order, so the result goes to the process whose latest block is nearest.
   */
  function switchToLikelyOwner(address: number): void {
    const distance = (pid: number): number =>
      Math.abs(address - (lastAddress.get(pid) ?? lastAddress.get(currentPid()) ?? 0));
    const owner = pidsInMidLine.reduceRight((best, pid) => (distance(pid) < distance(best) ? pid : best), currentPid());
    pidsInMidLine.push(...pidsInMidLine.splice(pidsInMidLine.indexOf(owner), 1));
    lastAddress.set(owner, address);
  }

  await readLines(chunks, diagnostics, (line) => {
    const text = line.text();
    if (MESSAGE.test(text)) {
      diagnostics.skip("valgrind's own message");
      return true;
    }
    // The program's own output may come first on a line, where it shares standard error.
    const continues = pidsInMidLine.length > 0 && /^(?: = |\w+\()/.test(text);
    const start = continues ? 0 : text.search(PREFIX);
    if (start < 0) return false;
    PART.lastIndex = start;
    let rest = text;
    let parts = 0;
    for (let part = PART.exec(text); part; part = PART.exec(text)) {
      const [, pid, name, args, result] = part;
      rest = text.slice(PART.lastIndex);
      if (pid !== undefined) beginLine(Number(pid));
      else if (result !== undefined) {
        if (result.startsWith('0x') && Number(result) > 0) switchToLikelyOwner(Number(result));
        calls.addResult(currentPid(), result);
        parts++;
      } else if (calls.addCall(currentPid(), name, args)) parts++;
    }
    const cutName = /^(\w+)\([^)]*$/.exec(rest)?.[1];
    if (/^ ?=(?: |$)/.test(rest) || (cutName && isValgrindCall(cutName))) {
      diagnostics.rejectLine(`cannot read ${quote(rest.trim())} as a call or its result`);
    }
    if (parts === 0) diagnostics.skip("valgrind's own message");
    pidsInMidLine.pop();
    return true;
  });
  calls.finish();
}

export const valgrind: Format = {
  name: 'valgrind',
  summary: 'the log of valgrind --trace-malloc=yes',
  origin: 'recorded',
  showsAllAllocations: true,
  signature:
    /--(?:[\d:.]{1,20} )?\d+-- (?:malloc|calloc|realloc(?:array)?|free|(?:posix_)?memalign|aligned_alloc|_Z\w+)\(|^==\d+== Memcheck/m,
  read,
};
