// The log of valgrind --trace-malloc=yes. A call and its result are written separately, so anything may
// come between them: a call that it makes itself, an error report, or a line from another process.
//
//   --7-- malloc(10) = 0x4A40040            --7-- realloc(0x0,12)malloc(12) = 0x4A400F0
//   --7-- _Znwm(4) = 0x4A40090              --7-- realloc(0x4A400F0,0)free(0x4A400F0)
//   --7-- free(0x4A40040)                   --7--  = 0

import { quote } from '../../../../base/input-error.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import { M_ZERO } from '../../../../kernel/malloc/flags.ts';
import { DEFAULT_MALLOC_FLAGS } from '../../../trace/block-event-writer.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { readLines } from '../../lines/read-lines.ts';
import { HeapPointers } from '../address-keys.ts';
import type { Format } from '../format.ts';

const PREFIX = /--(?:[\d:.]+ )?(\d+)-- ?/;
const CALL = /(\w+)\(([^()]*)\)/;
const RESULT = / ?= (\w+)$/;
/** Matches a prefix, a call or a result, exactly where the previous match ended. */
const PART = new RegExp(`${PREFIX.source}|${CALL.source}|${RESULT.source}`, 'y');
const MESSAGE = /^(?:==|\*\*)(?:[\d:.]+ )?\d+(?:==|\*\*)/;

type Role = 'alloc' | 'calloc' | 'realloc' | 'free' | 'query';

/** The role of each function, and its name in the table of types if that differs from its own. */
const FUNCTIONS: readonly [pattern: RegExp, role: Role, type?: string][] = [
  [/^(?:malloc|memalign|posix_memalign|aligned_alloc|valloc|pvalloc)$/, 'alloc'],
  [/^(?:_Znw|__builtin_new)/, 'alloc', 'operator new'],
  [/^(?:_Zna|__builtin_vec_new)/, 'alloc', 'operator new[]'],
  [/^calloc$/, 'calloc'],
  [/^realloc(?:f|array)?$/, 'realloc'],
  [/^(?:c?free|free_(?:aligned_)?sized)$|^(?:_Zd[la]|__builtin_(?:vec_)?delete)/, 'free'],
  [/^(?:malloc_usable_size|mallinfo2?)$/, 'query'],
];

interface Pointer {
  readonly high: number;
  readonly low: number;
}

/** A call whose result has not been read yet. */
interface PendingCall {
  readonly role: Role;
  readonly type: string;
  readonly size: number;
  readonly old: Pointer | undefined;
}

async function read(chunks: Chunks, trace: TraceBuilder): Promise<void> {
  const { blocks, diagnostics } = trace;
  const pointers = new HeapPointers(blocks);
  const pendingCalls = new Map<number, PendingCall>();
  /** The processes that have begun a line and not ended it. Text without a prefix belongs to the last of them. */
  const pidsInMidLine: number[] = [];
  const lastAddress = new Map<number, number>();
  const currentPid = (): number => pidsInMidLine.at(-1) ?? 0;
  const keyOf = ({ high, low }: Pointer): number => pointers.keyOf(high, low, currentPid());

  function beginLine(pid: number): void {
    const earlier = pidsInMidLine.indexOf(pid);
    if (earlier >= 0) pidsInMidLine.splice(earlier, 1);
    if (pidsInMidLine.length > 0)
      diagnostics.warn('processes wrote into one line, so results may go to the wrong call; use --log-file=log.%p');
    pidsInMidLine.push(pid);
  }

  /** Returns false for an unknown function. A call replaces a pending one, which has either delegated or failed. */
  function readCall(name: string, args: string): boolean {
    const [, role, type = name] = FUNCTIONS.find(([pattern]) => pattern.test(name)) ?? [];
    if (!role) return false;
    const [first, ...others] = args.split(',');
    const old = role === 'realloc' || role === 'free' ? parsePointer(first) : undefined;
    pendingCalls.delete(currentPid());
    if (role === 'free') {
      if (old) pointers.free(old.high, old.low, currentPid());
      else diagnostics.skip('null free');
    } else {
      const factors = role === 'realloc' ? others : (/\bsize ([^,]*)/.exec(args)?.[1] ?? args).split(',');
      const size = role === 'query' ? 0 : parseSize(factors, `${name}(${args})`);
      pendingCalls.set(currentPid(), { role, type, size, old });
    }
    return true;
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

  function readResult(text: string): void {
    if (text.startsWith('0x') && Number(text) > 0) switchToLikelyOwner(Number(text));
    const call = pendingCalls.get(currentPid());
    pendingCalls.delete(currentPid());
    if (!call || call.role === 'query') return;
    const { role, size, old } = call;
    const block = parsePointer(text);
    if (!block) {
      diagnostics.skip('failed allocation');
      // Valgrind also gives null for a realloc of a block that is no longer live.
      if (old && blocks.liveSize(keyOf(old)) < 0) blocks.free(keyOf(old));
      return;
    }
    if (!Number.isSafeInteger(size)) diagnostics.rejectLine('the size is too large for a block that was granted');
    const [key, type] = [keyOf(block), trace.internType(call.type)];
    if (old) blocks.realloc(keyOf(old), key, size, type);
    else blocks.alloc(key, size, type, role === 'calloc' ? DEFAULT_MALLOC_FLAGS | M_ZERO : DEFAULT_MALLOC_FLAGS);
  }

  function parseSize(factors: string[], call: string): number {
    const bad = factors.length === 0 || factors.some((factor) => !/^ ?\d+$/.test(factor));
    if (bad) diagnostics.rejectLine(`cannot find a size in ${quote(call)}`);
    return factors.reduce((product, factor) => product * Number(factor), 1);
  }

  /** Returns undefined for a null pointer. */
  function parsePointer(text: string): Pointer | undefined {
    if (/^(?:0x)?0+$/.test(text)) return undefined;
    if (!/^0x[0-9a-f]{1,16}$/i.test(text)) diagnostics.rejectLine(`expected an address, not ${quote(text)}`);
    const digits = text.slice(2).padStart(16, '0');
    return { high: Number.parseInt(digits.slice(0, 8), 16) | 0, low: Number.parseInt(digits.slice(8), 16) | 0 };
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
    let calls = 0;
    for (let part = PART.exec(text); part; part = PART.exec(text)) {
      const [, pid, name, args, result] = part;
      rest = text.slice(PART.lastIndex);
      if (pid !== undefined) beginLine(Number(pid));
      else if (result !== undefined) {
        readResult(result);
        calls++;
      } else if (readCall(name, args)) calls++;
    }
    const cutName = /^(\w+)\([^)]*$/.exec(rest)?.[1];
    if (/^ ?=(?: |$)/.test(rest) || (cutName && FUNCTIONS.some(([pattern]) => pattern.test(cutName)))) {
      diagnostics.rejectLine(`cannot read ${quote(rest.trim())} as a call or its result`);
    }
    if (calls === 0) diagnostics.skip("valgrind's own message");
    pidsInMidLine.pop();
    return true;
  });
  if ([...pendingCalls.values()].some(({ role }) => role !== 'query'))
    diagnostics.warnOrReject('the log is cut short in the middle of a call, which was left out');
}

export const valgrind: Format = {
  name: 'valgrind',
  summary: 'the log of valgrind --trace-malloc=yes',
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /--(?:[\d:.]{1,20} )?\d+-- (?:malloc|calloc|realloc|free|memalign|_Z\w+)\(|^==\d+== Memcheck/m,
  read,
};
