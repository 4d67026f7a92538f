// What the formats of references have in common.

import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { LineCursor } from '../../lines/line-cursor.ts';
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

/**
 * Makes the check of what is left of a line after its last field. A comment may be. Anything else shows that the file
 * has another format, unless the user has named this one.
 */
export function lineEndChecker(name: string, diagnostics: Diagnostics, { format }: InputOptions) {
  return (line: LineCursor): void => {
    line.skipBlanks();
    if (line.atEnd || line.byte === 0x23) return;
    if (format === name) diagnostics.assume('the further fields of a line do not matter');
    else
      diagnostics.rejectLine(
        `expected the end of the line, not ${line.quoteWord(line.at)}; --format ${name} ignores further fields, and --format columns --column N reads any table`,
      );
  };
}
