import { InputError, quote } from '../../base/input-error.ts';
import { decodeGuessing } from '../../io/encoding.ts';
import { normalizeSpaces, stripColours } from '../../io/terminal-codes.ts';
import { rejectIfKnownWrongFile } from '../../io/wrong-files.ts';
import { type AnyFormat, FORMATS } from './formats/index.ts';

/** Most files show what they are this early, and searching all of the head takes time. */
const FIRST_LOOK_BYTES = 4096;
const TABLE = /^[^\n,;\t]*([,;\t]).*\r?\n.*\1/;

const plain = (lines: Buffer): string => normalizeSpaces(stripColours(lines)).toString('latin1');
const firstLook = (head: Buffer): string =>
  plain(head.subarray(0, head.indexOf('\n', FIRST_LOOK_BYTES) + 1 || undefined));

function earliestIn(lines: string): AnyFormat | undefined {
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

function refuseUnknown(text: string, name: string): never {
  rejectIfKnownWrongFile(text, name);
  const start = Math.max(0, text.search(/\S/));
  const [firstLine] = decodeGuessing(Buffer.from(text.slice(start, start + FIRST_LOOK_BYTES), 'latin1')).split(/\r?\n/);
  const ofTable = TABLE.test(text.slice(start, start + FIRST_LOOK_BYTES)) ? 'a CSV needs a column named op, and ' : '';
  const advice = `${ofTable}--format takes ${FORMATS.map((format) => format.name).join(', ')}`;
  const line = text.slice(0, start).split('\n').length;
  throw new InputError(`${name}:${line}: ${quote(firstLine)} begins no trace that kreplay knows; ${advice}`);
}

/** The format whose signature comes first in `head`, the start of the file. */
export function detectFormat(head: Buffer, name: string): AnyFormat {
  const early = earliestIn(firstLook(head));
  if (early) return early;
  const text = plain(head);
  const resembled = () => FORMATS.find((format) => 'resembles' in format && format.resembles?.(text));
  return earliestIn(text) ?? resembled() ?? refuseUnknown(text, name);
}

/** How many lines come before the format's signature, if that is near the top. */
export function linesAbove(head: Buffer, { signature }: AnyFormat): number {
  const text = firstLook(head);
  return text.slice(0, Math.max(0, text.search(signature))).split('\n').length - 1;
}
