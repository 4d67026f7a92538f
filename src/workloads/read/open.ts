// Opens a file, and settles which format it has.

import { findByName } from '../../base/input-error.ts';
import { MIB } from '../../base/units.ts';
import { type Chunks, peek } from '../../io/chunks.ts';
import type { FileHasher } from '../../io/file-hasher.ts';
import { protectInput } from '../../io/output/ownership.ts';
import { peekText, readBytes, toText } from '../../io/read-text.ts';
import { detectFormat } from './detect/detect.ts';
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

async function open(path: string, name: string, options: OpenOptions): Promise<OpenFile> {
  const named = formatNamedBy(options);
  const chosen = named === undefined ? undefined : findByName(FORMATS, named, 'format');
  checkInputOptions(options);
  protectInput(path);
  const [start, bytes] = await peek(readBytes(path, name, options.hasher), HEAD_BYTES);
  const binary = BINARY_FORMATS.find((format) => (chosen ? format === chosen : format.recognises(start)));
  if (binary) return { format: binary, head: start, text: bytes };
  const [head, text] = await peekText(toText(bytes, name, options.encoding), name, HEAD_BYTES);
  return { format: chosen ?? (await detectFormat(head, name, options)), head, text };
}

export async function openAndDetect(path: string, name: string, options: OpenOptions): Promise<OpenFile> {
  const file = await open(path, name, options);
  rejectUnusedOptions(name, file.format, options);
  return file;
}
