// Turns the allocator's calls in an ltrace log into events. A free takes effect when it begins, and a request when it
// returns, since another thread may be given the same address in between. Calls that are nested count once.

import type { TraceBuilder } from '../../../../trace/trace-builder.ts';
import type { HeapAddress } from '../heap-functions.ts';
import { type HeapArguments, parseLtracePointer } from './arguments.ts';
import type { TracedHeaps } from './heaps.ts';
import { HiddenBlocks } from './hidden-blocks.ts';

/** What the program asked for. The calls that the allocator makes to serve it share this. */
interface HeapRequest {
  args: HeapArguments;
  readonly type: string;
  readonly oldKey: number | undefined;
  /** The key of the block that it has been given. */
  key?: number;
  /** A nested call has failed, so those that follow are about something else, such as an exception. */
  hasFailed?: boolean;
}

interface OpenCall {
  readonly name: string;
  readonly request: HeapRequest;
  readonly isNested: boolean;
}

/** A call that throws never returns, so the oldest of more than this many open calls is dropped. */
const MAX_NESTING = 32;

export class LtraceHeapCalls {
  private readonly openCalls = new Map<number, OpenCall[]>();
  /** By key: the realloc that has begun on that block, for as long as nothing else has freed it. */
  private readonly resizing = new Map<number, HeapRequest>();
  private readonly hidden: HiddenBlocks;

  constructor(
    private readonly trace: TraceBuilder,
    private readonly heaps: TracedHeaps,
  ) {
    this.hidden = new HiddenBlocks(trace, heaps);
  }

  begin(pid: number, name: string, args: HeapArguments, site: string | undefined): void {
    const open = this.openCalls.get(pid) ?? [];
    this.openCalls.set(pid, open);
    const outer = open.at(-1)?.request;
    const isNested = outer !== undefined && this.serves(pid, outer, args);
    const request = isNested ? outer : this.newRequest(pid, args, site);
    if (isNested) {
      this.trace.diagnostics.skip('nested call');
      if (outer.args.isPartial && args.size !== undefined && !args.isPartial) outer.args = args;
    }
    if (open.push({ name, request, isNested }) > MAX_NESTING) this.abandon(open.splice(0, 1));
  }

  /** Does nothing for a function that is not open, such as one that does not allocate. */
  end(pid: number, name: string, result: string): void {
    const { diagnostics } = this.trace;
    const open = this.openCalls.get(pid) ?? [];
    const at = open.findLastIndex((call) => call.name === name);
    if (at < 0) return;
    const { request, isNested } = open[at];
    const isStatus = name === 'posix_memalign';
    const isRequest = request.args.size !== undefined && request.key === undefined;
    const block = isRequest && result !== '<void>' ? parseLtracePointer(result, diagnostics) : undefined;
    this.abandon(open.splice(at).slice(1));
    if (!isRequest) return;
    if (isStatus ? !block : block) this.grant(pid, request, isStatus ? undefined : block);
    else if (isNested) request.hasFailed = true;
    else if (request.args.size === 0 && this.takeOldKey(request) !== undefined) this.free(request.oldKey as number);
    else if (request.args.size !== 0 || request.oldKey === undefined) diagnostics.skip('failed allocation');
  }

  /** Drops the open calls of a pid that has ended or called exec, or with no pid those of all. */
  close(pid?: number): void {
    for (const each of pid === undefined ? [...this.openCalls.keys()] : [pid]) {
      this.abandon(this.openCalls.get(each) ?? []);
      this.openCalls.delete(each);
    }
  }

  /** Tells whether a call only does the work of the one that it is nested in. */
  private serves(pid: number, outer: HeapRequest, { size, old }: HeapArguments): boolean {
    const outerSize = outer.args.size;
    // An allocator may round a size up, but it never asks for less than it must give.
    if (size !== undefined)
      return outerSize !== undefined && size >= outerSize && outer.key === undefined && !outer.hasFailed;
    const outerOld = outer.args.old;
    if (old?.low !== outerOld?.low || old?.high !== outerOld?.high) return false;
    return (outerSize === undefined || outer.key !== undefined) && !(old && this.heaps.isLive(pid, old));
  }

  private newRequest(pid: number, args: HeapArguments, site: string | undefined): HeapRequest {
    const oldKey = args.old && this.hidden.resolve(pid, args.old, this.heaps.keyOfOld(pid, args.old));
    const request = { args, oldKey, type: site ? `[${site}]` : args.called.type };
    if (args.size !== undefined) {
      if (oldKey !== undefined) this.resizing.set(oldKey, request);
    } else if (oldKey === undefined) this.trace.diagnostics.skip('null free');
    else this.free(oldKey);
    return request;
  }

  private grant(pid: number, request: HeapRequest, block: HeapAddress | undefined): void {
    const { blocks, diagnostics } = this.trace;
    const { size = 0, isPartial, alignment = 1, called } = request.args;
    if (!Number.isSafeInteger(size)) diagnostics.rejectLine('the size is too large for a block that was granted');
    if (isPartial)
      diagnostics.warn('the log shows only part of a copied string, so its size is too small; record with -x malloc');
    const key = block ? this.heaps.keyOfNew(pid, block) : this.hidden.add(pid, alignment);
    const [oldKey, type] = [this.takeOldKey(request), this.trace.internType(request.type)];
    // Another thread's realloc has given this address up, though it has not returned yet.
    if (this.resizing.has(key)) this.free(key);
    request.key = key;
    if (oldKey === undefined) blocks.alloc(key, size, type, called.flags);
    else blocks.realloc(oldKey, key, size, type);
  }

  /** Returns the key of a realloc's old block, unless that has been freed since the call began. */
  private takeOldKey(request: HeapRequest): number | undefined {
    const { oldKey } = request;
    if (oldKey === undefined || this.resizing.get(oldKey) !== request) return undefined;
    this.resizing.delete(oldKey);
    return oldKey;
  }

  private free(key: number): void {
    this.resizing.delete(key);
    this.trace.blocks.free(key);
  }

  private abandon(calls: readonly OpenCall[]): void {
    for (const { request, isNested } of calls) {
      if (isNested || request.args.size === undefined || request.key !== undefined) continue;
      this.takeOldKey(request);
      if (!request.hasFailed) this.trace.diagnostics.warn('a request never returns, and was left out', request.type);
    }
  }
}
