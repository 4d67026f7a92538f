// Follows heaptrack's backtraces to the call site of each request, which becomes its type.

import type { TraceBuilder } from '../../../../trace/trace-builder.ts';
import { findHeapFunction } from '../heap-functions.ts';

/** Matches the functions that only pass a request on: C++'s operators and allocators, Rust's, and common wrappers. */
const PASSES_ON =
  /^(?:operator new|heaptrack_|__(?:rust|rdl|rg)_(?:re)?alloc|alloc::alloc::|(?:x|g_(?:try_)?|__libc_|__GI___libc_)(?:m|c|re)alloc0?(?:_n)?$)|\b__libcpp_(?:allocate|operator_new)\b/;
const STANDARD_ALLOCATOR =
  /^(?:std|__gnu_cxx)::(?:__\w+::)?(?:(?:__)?new_allocator|allocator|allocator_traits)<.*>::allocate(?:_at_least)?(?:\(|$)/;
/** The libraries that hold operator new, and heaptrack's own. */
const RUNTIME_MODULE = /^lib(?:stdc\+\+|c\+\+|heaptrack)/;
/** The name of a C++ template can run to many kilobytes. */
const MAX_NAME_CHARACTERS = 200;
const NO_SITE = 'malloc';

/** One return address in a backtrace. */
interface StackFrame {
  readonly name: string;
  /** This is false for a frame of the allocator's own, and a guess if the frame has no function's name. */
  readonly isCaller: boolean;
  readonly isGuess: boolean;
  type?: number;
}

/** The addresses from `start` up to `end` belong to a module that was loaded at `base`. */
interface MappedModule {
  readonly name: string;
  readonly base: number;
  readonly start: number;
  readonly end: number;
}

const fileNameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
const isAllocator = (name: string): boolean =>
  PASSES_ON.test(name) || STANDARD_ALLOCATOR.test(name) || findHeapFunction(name) !== undefined;

function unnamedFrame(module: string, name: string): StackFrame {
  const isRuntime = RUNTIME_MODULE.test(module);
  return { name, isCaller: !isRuntime, isGuess: isRuntime };
}

/** Holds the tables of a file's strings, frames and backtraces. In each of them, number 0 means none. */
export class CallSites {
  private readonly strings = [{ name: '', isAllocator: false }];
  private readonly frames: (StackFrame | undefined)[] = [undefined];
  /** By backtrace: the frame that is its call site, and whether a frame was passed over on a guess. */
  private readonly sites: (StackFrame | undefined)[] = [undefined];
  private readonly guessed = [false];
  private modules: MappedModule[] = [];
  private modulesAreSorted = true;
  private readonly frameByAddress = new Map<number, StackFrame>();

  constructor(private readonly trace: TraceBuilder) {}

  addString(text: string): void {
    this.trace.diagnostics.checkTableSize(this.strings.length, 'names');
    const name = text.length > MAX_NAME_CHARACTERS ? `${text.slice(0, MAX_NAME_CHARACTERS)}...` : text;
    this.strings.push({ name, isAllocator: isAllocator(text) });
  }

  /** Adds a frame of an interpreted file. `functions` has several if some were inlined, with the innermost first. */
  addFrame(address: number, moduleString: number, functions: readonly number[]): void {
    const module = fileNameOf(this.lookUp(this.strings, moduleString, 'string').name);
    const names = functions.map((index) => this.lookUp(this.strings, index, 'string')).filter(({ name }) => name);
    const caller = names.find((each) => !each.isAllocator);
    this.frames.push(
      names.length > 0
        ? { name: (caller ?? names[0]).name, isCaller: caller !== undefined, isGuess: false }
        : unnamedFrame(module, `${module}[0x${address.toString(16)}]`),
    );
  }

  /** Adds a module of a raw file. `segments` has an offset and a length for each part of it. */
  addModule(path: string, base: number, segments: readonly number[]): void {
    for (let at = 0; at + 1 < segments.length; at += 2) {
      const start = base + segments[at];
      this.modules.push({ name: fileNameOf(path), base, start, end: start + segments[at + 1] });
    }
    this.modulesAreSorted = false;
  }

  clearModules(): void {
    this.modules = [];
    this.frameByAddress.clear();
  }

  /** Adds the backtrace that has one frame more than `parent`. That is a frame's number, or in a raw file its address. */
  addBacktrace(frameOrAddress: number, parent: number): void {
    const isRaw = this.frames.length === 1 && frameOrAddress !== 0;
    const frame = isRaw ? this.frameAt(frameOrAddress) : this.lookUp(this.frames, frameOrAddress, 'frame');
    const outer = this.lookUp(this.sites, parent, 'backtrace');
    const isSite = frame !== undefined && (frame.isCaller || !outer);
    this.sites.push(isSite ? frame : outer);
    this.guessed.push(!isSite && (frame?.isGuess || this.guessed[parent]));
  }

  /** Returns the type of the requests that have this backtrace. Only the sites that make a request get a type. */
  typeOf(backtrace: number): number {
    const site = this.lookUp(this.sites, backtrace, 'backtrace');
    if (!site) return this.trace.internType(NO_SITE);
    if (this.guessed[backtrace])
      this.trace.diagnostics.assume('a frame with no name in the C++ library is operator new, and not the call site');
    site.type ??= this.trace.internType(site.name);
    return site.type;
  }

  private frameAt(address: number): StackFrame {
    let frame = this.frameByAddress.get(address);
    if (!frame) {
      const module = this.moduleAt(address);
      frame = module
        ? unnamedFrame(module.name, `${module.name}+0x${(address - module.base).toString(16)}`)
        : unnamedFrame('', `[0x${address.toString(16)}]`);
      this.trace.diagnostics.checkTableSize(this.frameByAddress.size, 'names');
      this.frameByAddress.set(address, frame);
    }
    return frame;
  }

  private moduleAt(address: number): MappedModule | undefined {
    const { modules } = this;
    if (!this.modulesAreSorted) modules.sort((a, b) => a.start - b.start);
    this.modulesAreSorted = true;
    let [from, to] = [0, modules.length];
    while (from < to) {
      const middle = (from + to) >>> 1;
      if (modules[middle].start <= address) from = middle + 1;
      else to = middle;
    }
    return from > 0 && address < modules[from - 1].end ? modules[from - 1] : undefined;
  }

  /** Only types depend on these tables, so an entry that is missing counts as none. */
  private lookUp<Entry>(table: readonly Entry[], index: number, what: string): Entry {
    if (index < table.length) return table[index];
    this.trace.diagnostics.warn(
      'the file lacks some of its lines, so types may be wrong',
      `no line above defines ${what} ${index.toString(16)}`,
    );
    return table[0];
  }
}
