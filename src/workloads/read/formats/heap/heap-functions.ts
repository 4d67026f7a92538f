// The functions of C and C++ that allocate and free, for the logs that show calls by name with their arguments.

import { M_ZERO } from '../../../../kernel/malloc/flags.ts';
import { DEFAULT_MALLOC_FLAGS } from '../../../trace/block-event-writer.ts';

export interface HeapFunction {
  /** The name in the table of types. */
  readonly type: string;
  /** The position of the argument that is freed or resized, if there is one. */
  readonly oldAt?: number;
  /** The positions of the arguments whose product is the size. A function that only frees has none. */
  readonly sizeAt?: readonly number[];
  readonly flags: number;
}

/** A placement form takes a second pointer, and neither allocates nor frees, so these patterns leave it out. */
const MANGLED_OPTIONS = '(?:St11align_val_t)?(?:RKSt9nothrow_t)?';
const PLAIN_OPTIONS = '(?:, std::align_val_t)?(?:, std::nothrow_t const&)?';
const PLAIN_SIZE = 'unsigned (?:long|int)';

const operatorNew = (code: string, brackets: string): string =>
  String.raw`_Zn${code}[mj]${MANGLED_OPTIONS}|operator new${brackets}(?:\(${PLAIN_SIZE}${PLAIN_OPTIONS}\))?`;
const OPERATOR_DELETE = String.raw`_Zd[la]Pv[mj]?${MANGLED_OPTIONS}|operator delete(?:\[\])?(?:\(void ?\*(?:, ${PLAIN_SIZE})?${PLAIN_OPTIONS}\))?`;

const FUNCTIONS: readonly (readonly [names: string, Partial<HeapFunction>])[] = [
  ['malloc|valloc|pvalloc', { sizeAt: [0] }],
  ['calloc', { sizeAt: [0, 1], flags: DEFAULT_MALLOC_FLAGS | M_ZERO }],
  ['memalign|aligned_alloc', { sizeAt: [1] }],
  ['posix_memalign', { sizeAt: [2] }],
  ['realloc|reallocf', { oldAt: 0, sizeAt: [1] }],
  ['reallocarray', { oldAt: 0, sizeAt: [1, 2] }],
  ['free|cfree|free_sized|free_aligned_sized', { oldAt: 0 }],
  [`${operatorNew('w', '')}|__builtin_new|builtin_new`, { sizeAt: [0], type: 'operator new' }],
  [`${operatorNew('a', String.raw`\[\]`)}|__builtin_vec_new`, { sizeAt: [0], type: 'operator new[]' }],
  [`${OPERATOR_DELETE}|__builtin_delete|__builtin_vec_delete`, { oldAt: 0 }],
];

const PATTERNS = FUNCTIONS.map(([names, traits]) => [new RegExp(`^(?:${names})$`), traits] as const);
/** Matches the name of any of the functions, without anchors. */
export const HEAP_FUNCTION_NAMES = FUNCTIONS.map(([names]) => names).join('|');
const ANY_NAME = new RegExp(`^(?:${HEAP_FUNCTION_NAMES})$`);
const found = new Map<string, HeapFunction>();

/** Looks up a function by its name, which may be mangled. Returns undefined if it neither allocates nor frees. */
export function findHeapFunction(name: string): HeapFunction | undefined {
  if (!found.has(name) && ANY_NAME.test(name)) {
    const traits = PATTERNS.find(([pattern]) => pattern.test(name))?.[1];
    found.set(name, { type: name, flags: DEFAULT_MALLOC_FLAGS, ...traits });
  }
  return found.get(name);
}

/** The two halves of a 64-bit address, as signed integers. */
export interface HeapAddress {
  readonly high: number;
  readonly low: number;
}

/** Parses up to 16 hex digits after `0x`. Returns undefined for any other text. */
export function parseHeapAddress(text: string): HeapAddress | undefined {
  if (!/^0x[0-9a-f]{1,16}$/i.test(text)) return undefined;
  const digits = text.slice(2).padStart(16, '0');
  return { high: Number.parseInt(digits.slice(0, 8), 16) | 0, low: Number.parseInt(digits.slice(8), 16) | 0 };
}
