// Opens a file, and settles which format it has.

import { findByName, InputError, orInputError } from '../../base/input-error.ts';
import { MIB } from '../../base/units.ts';
import { type Chunks, peek } from '../../io/chunks.ts';
import type { FileHasher } from '../../io/file-hasher.ts';
import { protectInput } from '../../io/output/ownership.ts';
import { peekText, readBytes, toText } from '../../io/read-text.ts';
import { detectFormat } from './detect/detect.ts';
import { efl, PROGRAM_KEYWORD, PROGRAM_NAME } from './formats/efl.ts';
import { type AnyFormat, BINARY_FORMATS, FORMATS } from './formats/index.ts';
import { checkInputOptions, formatNamedBy, type InputOptions, rejectUnusedOptions } from './options.ts';

/** This much of a file is searched for a format's signature. */
const HEAD_BYTES = MIB;

export interface OpenFile {
  readonly format: AnyFormat;
  readonly head: Buffer;
  /** The whole content from its start: UTF-8 text, or the bytes of a binary format. */
  readonly text: Chunks;
}

type OpenOptions = InputOptions & { readonly hasher?: FileHasher };

/**
 * A program's statements can pass for the lines of a trace, and a wrong one may have no signature, so its file's name
 * counts. Batch systems give the same name to a job's standard error, which may be a trace.
 */
async function detectWithName(path: string, head: Buffer, name: string, options: OpenOptions): Promise<AnyFormat> {
  if (!PROGRAM_NAME.test(path)) return detectFormat(head, name, options);
  if (PROGRAM_KEYWORD.test(head.toString('latin1'))) return efl;
  const detected = await orInputError(detectFormat(head, name, options));
  return detected instanceof InputError ? efl : detected;
}

async function open(path: string, name: string, options: OpenOptions): Promise<OpenFile> {
  const named = formatNamedBy(options);
  const chosen = named === undefined ? undefined : findByName(FORMATS, named, 'format');
  checkInputOptions(options);
  protectInput(path);
  const [start, bytes] = await peek(readBytes(path, name, options.hasher), HEAD_BYTES);
  const binary = BINARY_FORMATS.find((format) => (chosen ? format === chosen : format.recognises(start)));
  if (binary) return { format: binary, head: start, text: bytes };
  const [head, text] = await peekText(toText(bytes, name, options.encoding), name, HEAD_BYTES);
  return { format: chosen ?? (await detectWithName(path, head, name, options)), head, text };
}

export async function openAndDetect(path: string, name: string, options: OpenOptions): Promise<OpenFile> {
  const file = await open(path, name, options);
  rejectUnusedOptions(name, file.format, options);
  return file;
}
