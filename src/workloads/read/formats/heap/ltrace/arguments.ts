// Reads what a call in an ltrace log asks of the allocator.

import { quote } from '../../../../../base/input-error.ts';
import { DEFAULT_MALLOC_FLAGS } from '../../../../trace/block-event-writer.ts';
import type { Diagnostics } from '../../../../trace/diagnostics.ts';
import { findHeapFunction, type HeapAddress, type HeapFunction, parseHeapAddress } from '../heap-functions.ts';

export interface HeapArguments {
  readonly called: HeapFunction;
  /** The block that is freed or resized, unless it is null. */
  readonly old?: HeapAddress;
  /** This is undefined for a free. */
  readonly size?: number;
  /** The size is only a lower bound, because the log does not show all of a string. */
  readonly isPartial?: boolean;
  /** Only posix_memalign has this. It returns a status, and not its block. */
  readonly alignment?: number;
}

/** glibc's other names for its functions, and the wrappers that pass their arguments straight on. */
const ALIAS = /^(?:__libc_|__GI___libc_|x|g_)(?=(?:malloc|calloc|realloc|free|memalign|valloc)$)/;
const STRING_COPY = /^(?:__|x|g_)?str(n?)dup$/;
const NULL = /^(?:(?:0x)?0+|nil|\(nil\)|NULL)$/;
/** Old versions print an unsigned long with a sign, and any version prints a large unknown argument in hex. */
const NUMBER = /^(?:-?\d+|0x[\da-f]+)$/i;
const ESCAPE = /\\(?:[0-7]{3}|.)/g;

/** Returns undefined for a null pointer. Without a prototype, ltrace prints a small address in decimal. */
export function parseLtracePointer(text: string, diagnostics: Diagnostics): HeapAddress | undefined {
  if (NULL.test(text)) return undefined;
  const hex = /^-?\d{1,20}$/.test(text) ? `0x${BigInt.asUintN(64, BigInt(text)).toString(16)}` : text;
  return parseHeapAddress(hex) ?? diagnostics.rejectLine(`expected an address, not ${quote(text)}`);
}

function parseSize(text: string | undefined, name: string, diagnostics: Diagnostics): number {
  if (text === undefined || !NUMBER.test(text))
    diagnostics.rejectLine(`expected a size for ${name}, not ${quote(text ?? '')}`);
  return text.startsWith('-') ? 2 ** 32 + Number(text) : Number(text);
}

/** The size of a string's copy. The log shows the start of the string, or with no prototype only its address. */
function stringCopyArguments(name: string, args: string, hasLimit: boolean): HeapArguments {
  const close = args.lastIndexOf('"');
  const isShown = args.startsWith('"') && close > 0;
  const shown = isShown ? args.slice(1, close).replace(ESCAPE, '.').length : 0;
  const limit = hasLimit ? Number(args.slice(close + 1).split(', ')[1]) : Number.NaN;
  const isPartial = (!isShown || args.startsWith('...', close + 1)) && !(limit <= shown);
  const called = { type: name, flags: DEFAULT_MALLOC_FLAGS };
  return { called, size: (limit < shown && limit >= 0 ? limit : shown) + 1, isPartial };
}

/** Returns undefined for a function that neither allocates nor frees. Any arguments past the real ones are ignored. */
export function parseHeapArguments(name: string, args: string, diagnostics: Diagnostics): HeapArguments | undefined {
  const called = findHeapFunction(name.replace(ALIAS, ''));
  if (!called) {
    const copy = STRING_COPY.exec(name);
    return copy ? stringCopyArguments(name, args, copy[1] !== '') : undefined;
  }
  const words = args.split(',', 4).map((word) => word.trim());
  const sizeAt = (at: number): number => parseSize(words[at], name, diagnostics);
  return {
    called,
    old: called.oldAt === undefined ? undefined : parseLtracePointer(words[called.oldAt], diagnostics),
    size: called.sizeAt?.reduce((product, at) => product * sizeAt(at), 1),
    alignment: name === 'posix_memalign' ? sizeAt(1) : undefined,
  };
}
