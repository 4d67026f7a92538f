// The warnings about a line's text that all formats share.

import { quote } from '../../../base/input-error.ts';
import { APPENDED_UTF16 } from '../../../io/encoding.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';

export const NOT_RECOGNISED = 'not recognised';

export function skipUnrecognisedLine(diagnostics: Diagnostics, text: string, line?: number): void {
  diagnostics.skip(NOT_RECOGNISED, line);
  if (APPENDED_UTF16.pattern.test(text))
    diagnostics.warnOrReject(`skipped text that ${APPENDED_UTF16.advice}`, '', line);
  else diagnostics.warnOrReject('skipped a line that is not recognised', quote(text.trim()), line);
}

/** Skips a last line that could not be read because the file ends in the middle of it. */
export function skipCutLine(diagnostics: Diagnostics, reason = ''): void {
  diagnostics.skip('cut short');
  diagnostics.warnOrReject('the last line is cut short, and was left out', reason);
}

export function warnNoLineEnd(diagnostics: Diagnostics): void {
  diagnostics.warn('the last line has no line end, so it may be cut short; it was read as it stands');
}

/** `text` is the result of decoding bytes that are not UTF-8. */
export function warnGuessedEncoding(diagnostics: Diagnostics, text: string, line?: number): void {
  const reason = 'text that is not UTF-8 was read as windows-1252; --encoding names its code page';
  diagnostics.warnOrReject(reason, quote(text.trim()), line);
}
