// The log of valgrind --trace-malloc=yes. A call and its result are written separately, so anything may
// come between them: a call that it makes itself, an error report, or a line from another process.
//
//   --7-- malloc(10) = 0x4A40040            --7-- realloc(0x0,12)malloc(12) = 0x4A400F0
//   --7-- _Znwm(4) = 0x4A40090              --7-- realloc(0x4A400F0,0)free(0x4A400F0)
//   --7-- free(0x4A40040)                   --7--  = 0

import { quote } from '../../../base/input-error.ts';
import { M_ZERO } from '../../../kernel/malloc/flags.ts';
import { DEFAULT_MALLOC_FLAGS } from '../../trace/block-event-writer.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../trace/trace-builder.ts';
import { readLines } from '../lines/read-lines.ts';
import type { Format } from './format.ts';
import { HeapPointers } from './heap-pointers.ts';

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

class ValgrindReader {
  private readonly diagnostics: Diagnostics;
  private readonly pointers: HeapPointers;
  private readonly pendingCalls = new Map<number, PendingCall>();
  /** The processes that have begun a line and not ended it. Text without a prefix belongs to the last of them. */
  private readonly pidsInMidLine: number[] = [];
  private readonly lastAddress = new Map<number, number>();

  constructor(private readonly trace: TraceBuilder) {
    this.diagnostics = trace.diagnostics;
    this.pointers = new HeapPointers(trace);
  }

  read(text: string): boolean {
    if (MESSAGE.test(text)) {
      this.diagnostics.skip("valgrind's own message");
      return true;
    }
    // The program's own output may come first on a line, where it shares standard error.
    const continues = this.pidsInMidLine.length > 0 && /^(?: = |\w+\()/.test(text);
    const start = continues ? 0 : text.search(PREFIX);
    if (start < 0) return false;
    PART.lastIndex = start;
    let rest = text;
    let calls = 0;
    for (let part = PART.exec(text); part; part = PART.exec(text)) {
      const [, pid, name, args, result] = part;
      rest = text.slice(PART.lastIndex);
      if (pid !== undefined) this.beginLine(Number(pid));
      else if (result !== undefined ? this.readResult(result) : this.readCall(name, args)) calls++;
    }
    const cutName = /^(\w+)\([^)]*$/.exec(rest)?.[1];
    if (/^ ?=(?: |$)/.test(rest) || (cutName && FUNCTIONS.some(([pattern]) => pattern.test(cutName)))) {
      this.diagnostics.rejectLine(`cannot read ${quote(rest.trim())} as a call or its result`);
    }
    if (calls === 0) this.diagnostics.skip("valgrind's own message");
    this.pidsInMidLine.pop();
    return true;
  }

  finish(): void {
    const lost = [...this.pendingCalls.values()].some(({ role }) => role !== 'query');
    if (lost) this.diagnostics.warnOrReject('the log is cut short in the middle of a call, which was left out');
  }

  private get pid(): number {
    return this.pidsInMidLine.at(-1) ?? 0;
  }

  private beginLine(pid: number): void {
    const earlier = this.pidsInMidLine.indexOf(pid);
    if (earlier >= 0) this.pidsInMidLine.splice(earlier, 1);
    if (this.pidsInMidLine.length > 0) {
      this.diagnostics.warn(
        'processes wrote into one line, so results may go to the wrong call; use --log-file=log.%p',
      );
    }
    this.pidsInMidLine.push(pid);
  }

  /** Returns false for an unknown function. A call replaces a pending one, which has either delegated or failed. */
  private readCall(name: string, args: string): boolean {
    const [, role, type = name] = FUNCTIONS.find(([pattern]) => pattern.test(name)) ?? [];
    if (!role) return false;
    const [first, ...others] = args.split(',');
    const old = role === 'realloc' || role === 'free' ? this.parsePointer(first) : undefined;
    this.pendingCalls.delete(this.pid);
    if (role === 'free') {
      if (old) this.pointers.free(old.high, old.low, this.pid);
      else this.diagnostics.skip('null free');
    } else {
      const factors = role === 'realloc' ? others : (/\bsize ([^,]*)/.exec(args)?.[1] ?? args).split(',');
      const size = role === 'query' ? 0 : this.parseSize(factors, `${name}(${args})`);
      this.pendingCalls.set(this.pid, { role, type, size, old });
    }
    return true;
  }

  /**
   * A result has no prefix, so if several processes are in mid-line, it could belong to any of them. Valgrind hands out
   * addresses in order, so the result goes to the process whose latest block is nearest.
   */
  private switchToLikelyOwner(address: number): void {
    const { pidsInMidLine, lastAddress } = this;
    const distance = (pid: number): number =>
      Math.abs(address - (lastAddress.get(pid) ?? lastAddress.get(this.pid) ?? 0));
    const owner = pidsInMidLine.reduceRight((best, pid) => (distance(pid) < distance(best) ? pid : best), this.pid);
    pidsInMidLine.push(...pidsInMidLine.splice(pidsInMidLine.indexOf(owner), 1));
    lastAddress.set(owner, address);
  }

  private readResult(text: string): boolean {
    if (text.startsWith('0x') && Number(text) > 0) this.switchToLikelyOwner(Number(text));
    const { pid, trace } = this;
    const call = this.pendingCalls.get(pid);
    this.pendingCalls.delete(pid);
    if (!call || call.role === 'query') return true;
    const block = this.parsePointer(text);
    if (!block) {
      this.diagnostics.skip('failed allocation');
      // Valgrind also gives null for a realloc of a block that is no longer live.
      const oldKey = call.old && this.pointers.keyOf(call.old.high, call.old.low, pid);
      if (oldKey !== undefined && trace.blocks.liveSize(oldKey) < 0) trace.blocks.free(oldKey);
    } else {
      if (!Number.isSafeInteger(call.size))
        this.diagnostics.rejectLine('the size is too large for a block that was granted');
      const key = this.pointers.keyOf(block.high, block.low, pid);
      const type = trace.internType(call.type);
      if (call.old) trace.blocks.realloc(this.pointers.keyOf(call.old.high, call.old.low, pid), key, call.size, type);
      else
        trace.blocks.alloc(
          key,
          call.size,
          type,
          call.role === 'calloc' ? DEFAULT_MALLOC_FLAGS | M_ZERO : DEFAULT_MALLOC_FLAGS,
        );
    }
    return true;
  }

  private parseSize(factors: string[], call: string): number {
    const bad = factors.length === 0 || factors.some((factor) => !/^ ?\d+$/.test(factor));
    if (bad) this.diagnostics.rejectLine(`cannot find a size in ${quote(call)}`);
    return factors.reduce((product, factor) => product * Number(factor), 1);
  }

  /** Returns undefined for a null pointer. */
  private parsePointer(text: string): Pointer | undefined {
    if (/^(?:0x)?0+$/.test(text)) return undefined;
    if (!/^0x[0-9a-f]{1,16}$/i.test(text)) this.diagnostics.rejectLine(`expected an address, not ${quote(text)}`);
    const digits = text.slice(2).padStart(16, '0');
    return { high: Number.parseInt(digits.slice(0, 8), 16) | 0, low: Number.parseInt(digits.slice(8), 16) | 0 };
  }
}

export const valgrind: Format = {
  name: 'valgrind',
  summary: 'the log of valgrind --trace-malloc=yes',
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /--(?:[\d:.]{1,20} )?\d+-- (?:malloc|calloc|realloc|free|memalign|_Z\w+)\(|^==\d+== Memcheck/m,
  async read(text, trace) {
    const reader = new ValgrindReader(trace);
    await readLines(text, trace.diagnostics, (line) => reader.read(line.text()));
    reader.finish();
  },
};
