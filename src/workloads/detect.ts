import { stripVTControlCharacters } from 'node:util';
import { InputError, quote } from '../input-error.ts';
import { type AnyFormat, FORMATS } from './formats/index.ts';

/** Most files show what they are this early, and searching all of the head takes time. */
const FIRST_LOOK_BYTES = 4096;

/** Files that users may well bring, but that are not yet text we can read. */
const MISTAKES: readonly [pattern: RegExp, advice: (name: string) => string][] = [
  [/^\s*$/, () => 'the file is empty'],
  [/^PERFILE2/, (name) => `this is perf's binary data; make text of it with: perf script -i ${name} > trace.txt`],
  [/^.{3}tracing\d/s, (name) => `this is trace-cmd's binary data; make text of it with: trace-cmd report ${name}`],
  [/^.{0,4096}\0/s, () => 'this is binary data, not a text trace'],
];

/** Refuses a file that no reader could make sense of. `head` is its start. */
export function refuseNonText(head: Buffer, name: string): void {
  const text = head.toString('latin1');
  const advice = MISTAKES.find(([pattern]) => pattern.test(text))?.[1];
  if (advice) throw new InputError(`${name}: ${advice(name)}`);
}

function earliestIn(head: Buffer): AnyFormat | undefined {
  let text = stripVTControlCharacters(head.toString('latin1'));
  let best: AnyFormat | undefined;
  for (const format of FORMATS) {
    const at = text.search(format.signature);
    if (at < 0) continue;
    best = format;
    text = text.slice(0, text.lastIndexOf('\n', at) + 1);
  }
  return best;
}

/** The format whose signature comes first in `head`, the start of the file. */
export function detectFormat(head: Buffer, name: string): AnyFormat {
  const best = earliestIn(head.subarray(0, head.indexOf('\n', FIRST_LOOK_BYTES) + 1)) ?? earliestIn(head);
  if (best) return best;
  if (/ (?:page|minor|major)-faults(?::\w+)?: /.test(head.toString('latin1')))
    throw new InputError(
      `${name}: perf's page-faults event does not tell reads from writes; record -e exceptions:page_fault_user`,
    );
  const [blanks, firstLine] = /^(\s*)(.*)/.exec(head.toString())?.slice(1) ?? ['', ''];
  const names = FORMATS.map((format) => format.name).join(', ');
  throw new InputError(
    `${name}:${blanks.split('\n').length}: ${quote(firstLine)} begins no trace that kreplay knows; --format takes ${names}`,
  );
}
