// Detects the format of a text. It is sure, or it stops and says which flags would settle the question.

import { InputError, quote } from '../../../base/input-error.ts';
import { formatCount, KIB } from '../../../base/units.ts';
import { decodeGuessing } from '../../../io/encoding.ts';
import { rejectIfKnownWrongFile, rejectIfLookalike } from '../../../io/wrong-files.ts';
import type { Format } from '../formats/format.ts';
import { FORMATS, STRACE_LOOKALIKES, TEXT_FORMATS, type TextFormat } from '../formats/index.ts';
import { tableAdvice } from '../formats/references/table-advice.ts';
import type { InputOptions } from '../options.ts';
import { type Fit, fitsMostLines, STRAY_LINES, tryReading } from './fit.ts';
import { type Candidate, candidatesIn, plainText, shareReader, topLines } from './signatures.ts';

const QUOTED_BYTES = 4 * KIB;
/** Matches two lines that have the same delimiter, as a CSV does. */
const TABLE = /^[^\n,;\t]*([,;\t]).*\r?\n.*\1/;

type Reading = Fit & { readonly format: Format };

function quoteLineAt(text: string, start: number): string {
  const [line] = decodeGuessing(Buffer.from(text.slice(start, start + QUOTED_BYTES), 'latin1')).split(/\r?\n/);
  return quote(line);
}

function rejectUnknownFormat(text: string, name: string): never {
  rejectIfKnownWrongFile(text, name);
  const start = Math.max(0, text.search(/\S/));
  const ofTable = TABLE.test(text.slice(start, start + QUOTED_BYTES)) ? 'a CSV needs a column named op, and ' : '';
  const advice = ofTable + (tableAdvice(text) ?? `--format takes ${FORMATS.map((format) => format.name).join(', ')}`);
  const line = text.slice(0, start).split('\n').length;
  throw new InputError(`${name}:${line}: ${quoteLineAt(text, start)} begins no trace that kreplay knows; ${advice}`);
}

function rejectTwoReadings(one: Reading, other: Reading, name: string): never {
  const [first, second] = [one.format.name, other.format.name];
  const counts = `${formatCount(one.known)} of its first lines fit ${first}, and ${formatCount(other.known)} fit ${second}`;
  throw new InputError(
    `${name}: this could be read in two ways: ${counts}; give --format ${first} or --format ${second}`,
  );
}

/**
 * Tries each candidate's reader on the lines. If none fits, the first one's reader is left to say why. So is that of the
 * first candidate, or of a lookalike of strace, if it refuses the lines altogether.
 */
async function chooseByTrial(candidates: Candidate[], lines: Buffer, name: string, options: InputOptions) {
  const first = candidates[0].format;
  const readings: Reading[] = [];
  let isFirstRefused = false;
  for (const { format } of candidates) {
    const fit = 'read' in format ? await tryReading(format, lines, options) : undefined;
    if (!fit && STRACE_LOOKALIKES.includes(format.name)) return format;
    isFirstRefused ||= !fit && format === first;
    if (fit && fit.known > 0) readings.push({ ...fit, format: format as Format });
  }
  const lookalike = readings.find((each) => STRACE_LOOKALIKES.includes(each.format.name) && fitsMostLines(each));
  const rivals = readings.filter(({ format }) => !(lookalike && format.name === 'strace'));
  const [best, second] = rivals.filter(fitsMostLines).sort((a, b) => a.foreign - b.foreign);
  if (!best || (isFirstRefused && !lookalike)) return first;
  if (second?.foreign === best.foreign) rejectTwoReadings(best, second, name);
  // A tracer's log begins with its own lines, and the traced program's output may outnumber them and fit some format.
  const [earliest] = rivals;
  if (earliest !== best && Math.min(earliest.known, best.foreign) > STRAY_LINES)
    rejectTwoReadings(earliest, best, name);
  return best.format;
}

async function chooseFormat(head: Buffer, name: string, options: InputOptions): Promise<TextFormat> {
  const top = topLines(head);
  for (const lines of top.length < head.length ? [top, head] : [top]) {
    const text = plainText(lines);
    const candidates = candidatesIn(text);
    rejectIfLookalike(text, candidates[0]?.at ?? text.length, name);
    if (candidates.length === 0) continue;
    const [{ format }] = candidates;
    return candidates.length === 1 || 'load' in format ? format : chooseByTrial(candidates, lines, name, options);
  }
  const text = plainText(head);
  return TEXT_FORMATS.find((each) => 'resembles' in each && each.resembles?.(text)) ?? rejectUnknownFormat(text, name);
}

/** Returns the format of the text that begins with `head`, or throws an error that says what the file seems to be. */
export async function detectFormat(head: Buffer, name: string, options: InputOptions): Promise<TextFormat> {
  const format = await chooseFormat(head, name, options);
  const doubt = 'doubt' in format && format.doubt?.(plainText(head), options);
  if (doubt) throw new InputError(`${name}: ${doubt}`);
  return format;
}

/** Rejects a file that was taken for `format` on the evidence of a few lines, if most of the others do not fit it. */
export function rejectIfMostLinesAreForeign(fit: Fit, format: Format, head: Buffer, name: string): void {
  if (fitsMostLines(fit)) return;
  const text = plainText(head);
  rejectIfKnownWrongFile(text, name);
  const ofTable = tableAdvice(text);
  const counts = `only ${formatCount(fit.known)} of ${formatCount(fit.known + fit.foreign)} lines`;
  throw new InputError(
    `${name}:${fit.firstForeignLine}: this line, like most, fits no format that kreplay knows; ${counts} seem to be ${format.name}. If the others are to be skipped, give --format ${format.name}${ofTable ? `; or ${ofTable}` : ''}`,
  );
}

/** For a format that the user has named: returns another that the file surely has, if there is one. */
export async function otherSureFormat(named: TextFormat, head: Buffer): Promise<TextFormat | undefined> {
  const detected = await detectFormat(head, '', {}).catch((error) => {
    if (!(error instanceof InputError)) throw error;
  });
  if (!detected || shareReader(detected, named)) return undefined;
  const fit = 'read' in detected ? await tryReading(detected, topLines(head), {}) : undefined;
  return fit && fitsMostLines(fit) ? detected : undefined;
}
