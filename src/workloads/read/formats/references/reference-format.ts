// What the formats of references have in common.

import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { HASH, type LineCursor } from '../../lines/line-cursor.ts';
import type { InputOptions, ReferenceOption } from '../../options.ts';
import type { Format } from '../format.ts';

export interface ReferenceFormat extends Format {
  /** Those of `--column`, `--base` and `--unit` that the reader heeds. Giving any other is an error. */
  readonly takes?: readonly ReferenceOption[];
}

/** Matches each kind of line that a format has besides its references, by the reason to give for skipping it. */
export type OtherLines = Readonly<Record<string, RegExp>>;

/** Skips the line if it is a comment or one of `others`, and tells whether it was. */
export function skipOtherLine(line: LineCursor, diagnostics: Diagnostics, others: OtherLines = {}): boolean {
  const text = line.text();
  const reason = /^[ \t]*#/.test(text) ? 'comment' : Object.keys(others).find((key) => others[key].test(text));
  if (reason) diagnostics.skip(reason);
  return reason !== undefined;
}

export type FurtherFields = 'warn' | 'refuse';

/**
 * Makes the check of what is left of a line after its last field. Anything but a comment is a sign that the file has
 * another format, unless the user has named this one.
 */
export function lineEndChecker(name: string, answer: FurtherFields, diagnostics: Diagnostics, options: InputOptions) {
  return (line: LineCursor): void => {
    line.skipBlanks();
    if (line.atEnd || line.byte === HASH) return;
    if (options.format === name) diagnostics.assume('the further fields of a line do not matter');
    else if (answer === 'warn') diagnostics.warnOrReject('ignored the further fields of a line', quote(line.text()));
    else
      diagnostics.rejectLine(
        `expected the end of the line, not ${line.quoteWord(line.at)}; --format ${name} ignores further fields, and --column reads any column of a table`,
      );
  };
}
