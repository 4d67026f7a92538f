// The list of formats.

import { BSD_FORMATS } from './bsd/index.ts';
import { csv } from './csv/index.ts';
import { description } from './description.ts';
import { efl } from './efl.ts';
import type { BinaryFormat, Format } from './format.ts';
import { HEAP_FORMATS } from './heap/index.ts';
import { REFERENCE_FORMATS } from './references/index.ts';
import { oracleGeneral } from './references/oracle-general.ts';
import { STRACE_FORMATS } from './strace/index.ts';
import { TRACEPOINT_FORMATS } from './tracepoints/index.ts';

export type TextFormat = Format | typeof description | typeof efl;
export type AnyFormat = TextFormat | BinaryFormat;

/** If the signatures of two formats match the same line, the one listed first is tried first. */
export const TEXT_FORMATS: readonly TextFormat[] = [
  ...TRACEPOINT_FORMATS,
  ...BSD_FORMATS,
  ...HEAP_FORMATS,
  ...STRACE_FORMATS,
  csv,
  description,
  efl,
  ...REFERENCE_FORMATS,
];
export const BINARY_FORMATS: readonly BinaryFormat[] = [oracleGeneral];

/** Every format that kreplay reads. */
export const FORMATS: readonly AnyFormat[] = [...TEXT_FORMATS, ...BINARY_FORMATS];

/** strace's reader takes any `name(arguments) = result`, so it gives way to these formats where they fit a file too. */
export const STRACE_LOOKALIKES: readonly string[] = ['truss', 'qemu', 'ltrace'];
