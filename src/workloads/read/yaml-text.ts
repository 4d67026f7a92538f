// Cleans up a suite or a description that was saved or pasted, so that a YAML parser accepts it. No line moves.

import { MAX_YAML_BYTES } from '../../base/limits.ts';
import type { Chunks } from '../../io/chunks.ts';
import { PROMPT_OR_FENCE, stripColours } from '../../io/pasted-text.ts';
import { peekText, readAll } from '../../io/read-text.ts';
import { rejectIfKnownWrongFile } from '../../io/wrong-files.ts';
import type { Diagnostics } from '../trace/diagnostics.ts';
import { decodeLines } from './lines/read-lines.ts';
import { skipUnrecognisedLine } from './lines/warnings.ts';

const YAML_START = /^\s*(?:["']?[\w-]+["']?\s*:(?:\s|$)|---(?:\s|$)|%[A-Z]|\{)/;
const COMMENT_OR_BLANK = /^\s*(?:#|$)/;

/** Finds the lines around the YAML: a title or the like above the first key, and a prompt or fence at the end. */
function surroundingLines(lines: readonly string[]): number[] {
  const first = lines.findIndex((line) => YAML_START.test(line));
  const last = lines.findLastIndex(
    (line) => !COMMENT_OR_BLANK.test(line) && (YAML_START.test(line) || !PROMPT_OR_FENCE.test(line)),
  );
  return [...lines.keys()].filter((index) => (index < first || index > last) && !COMMENT_OR_BLANK.test(lines[index]));
}

/** `kind` is the value that the file's `kreplay` key must have. */
export async function readYamlText(
  chunks: Chunks,
  name: string,
  kind: 'suite' | 'workload' | 'machine',
  diagnostics: Diagnostics,
): Promise<string> {
  const [head, all] = await peekText(chunks, name, MAX_YAML_BYTES);
  const start = stripColours(head).toString();
  const declared = /\bkreplay["']?\s*:\s*["']?(suite|workload|machine|)/i.exec(start)?.[1].toLowerCase();
  if (declared !== kind && declared !== '') rejectIfKnownWrongFile(start, name);
  if (declared === undefined)
    diagnostics.rejectFile(`this is no ${kind} in YAML, as it lacks the line "kreplay: ${kind}"`, 1);

  const bytes = stripColours(await readAll(all, name, MAX_YAML_BYTES));
  const lines = decodeLines(bytes, 0, diagnostics).map((line) => line.replaceAll('\u00a0', ' '));
  for (const index of surroundingLines(lines)) {
    skipUnrecognisedLine(diagnostics, lines[index], index + 1);
    lines[index] = '';
  }
  return lines.join('\n');
}
