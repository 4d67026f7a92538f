// The list of formats, and the detection of a file's format from its contents.

import { InputError, quote } from '../../../base/input-error.ts';
import { decodeGuessing } from '../../../io/encoding.ts';
import { normalizeSpaces, stripColours } from '../../../io/pasted-text.ts';
import { rejectIfKnownWrongFile } from '../../../io/wrong-files.ts';
import type { InputOptions } from '../options.ts';
import { BSD_FORMATS } from './bsd/index.ts';
import { csv } from './csv/index.ts';
import { description } from './description.ts';
import type { Format } from './format.ts';
import { HEAP_FORMATS } from './heap/index.ts';
import { REFERENCE_FORMATS } from './references/index.ts';
import { STRACE_FORMATS } from './strace/index.ts';
import { TRACEPOINT_FORMATS } from './tracepoints/index.ts';

/** Every format that kreplay reads. If the signatures of two match the same line, the one listed first wins. */
export const FORMATS: readonly (Format | typeof description)[] = [
  ...TRACEPOINT_FORMATS,
  ...BSD_FORMATS,
  ...HEAP_FORMATS,
  ...STRACE_FORMATS,
  csv,
  description,
  ...REFERENCE_FORMATS,
];

type AnyFormat = (typeof FORMATS)[number];

/** Most files can be recognised from this many bytes, which is quicker than searching all of the head. */
const TOP_BYTES = 4096;
/** Matches two lines that have the same delimiter, as a CSV does. */
const TABLE = /^[^\n,;\t]*([,;\t]).*\r?\n.*\1/;

const plainText = (lines: Buffer): string => normalizeSpaces(stripColours(lines)).toString('latin1');
const topLines = (head: Buffer): string => plainText(head.subarray(0, head.indexOf('\n', TOP_BYTES) + 1 || undefined));

/** Returns the format whose signature matches the earliest line. On a tie, the first in `FORMATS` wins. */
function earliestFormatIn(lines: string): AnyFormat | undefined {
  let text = lines;
  let best: AnyFormat | undefined;
  for (const format of FORMATS) {
    const at = text.search(format.signature);
    if (at < 0) continue;
    best = format;
    text = text.slice(0, text.lastIndexOf('\n', at) + 1);
  }
  return best;
}

function rejectUnknownFormat(text: string, name: string): never {
  rejectIfKnownWrongFile(text, name);
  const start = Math.max(0, text.search(/\S/));
  const [firstLine] = decodeGuessing(Buffer.from(text.slice(start, start + TOP_BYTES), 'latin1')).split(/\r?\n/);
  const ofTable = TABLE.test(text.slice(start, start + TOP_BYTES)) ? 'a CSV needs a column named op, and ' : '';
  const advice = `${ofTable}--format takes ${FORMATS.map((format) => format.name).join(', ')}`;
  const line = text.slice(0, start).split('\n').length;
  throw new InputError(`${name}:${line}: ${quote(firstLine)} begins no trace that kreplay knows; ${advice}`);
}

/** Returns the format of the file that begins with `head`, or throws an error that says what the file seems to be. */
export function detectFormat(head: Buffer, name: string, options: InputOptions): AnyFormat {
  const format = likelyFormat(head, name);
  const doubt = 'doubt' in format && format.doubt?.(plainText(head), options);
  if (doubt) throw new InputError(`${name}: ${doubt}`);
  return format;
}

function likelyFormat(head: Buffer, name: string): AnyFormat {
  const early = earliestFormatIn(topLines(head));
  if (early) return early;
  const text = plainText(head);
  const resembled = () => FORMATS.find((format) => 'resembles' in format && format.resembles?.(text));
  return earliestFormatIn(text) ?? resembled() ?? rejectUnknownFormat(text, name);
}

/** Counts the lines before the format's signature. Returns zero unless the signature is near the top. */
export function countTitleLines(head: Buffer, { signature }: AnyFormat): number {
  const text = topLines(head);
  return text.slice(0, Math.max(0, text.search(signature))).split('\n').length - 1;
}
