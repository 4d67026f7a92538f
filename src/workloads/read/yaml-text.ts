// A YAML file as it was saved or pasted, made into text that a parser takes. Every line keeps its number.

import { MAX_YAML_BYTES } from '../../base/limits.ts';
import type { Chunks } from '../../io/chunks.ts';
import { peekText, readAll } from '../../io/source.ts';
import { PROMPT_OR_FENCE, stripColours } from '../../io/terminal-codes.ts';
import { rejectIfKnownWrongFile } from '../../io/wrong-files.ts';
import type { Diagnostics } from '../trace/diagnostics.ts';
import { decodeLines } from './lines/blocks.ts';
import { skipUnrecognisedLine } from './lines/warnings.ts';

const BEGINNING = /^\s*(?:["']?[\w-]+["']?\s*:(?:\s|$)|---(?:\s|$)|%[A-Z]|\{)/;
const REMARK = /^\s*(?:#|$)/;

/** What stands above the first key, such as a title, and a prompt or a fence below the last. */
function surroundings(lines: readonly string[]): number[] {
  const first = lines.findIndex((line) => BEGINNING.test(line));
  const last = lines.findLastIndex(
    (line) => !REMARK.test(line) && (BEGINNING.test(line) || !PROMPT_OR_FENCE.test(line)),
  );
  return [...lines.keys()].filter((index) => (index < first || index > last) && !REMARK.test(lines[index]));
}

/** `kind` is what the file must say that it is. */
export async function readYamlText(
  chunks: Chunks,
  name: string,
  kind: 'suite' | 'workload',
  diagnostics: Diagnostics,
): Promise<string> {
  const [head, all] = await peekText(chunks, name, MAX_YAML_BYTES);
  const start = stripColours(head).toString();
  const said = /\bkreplay["']?\s*:\s*["']?(suite|workload|)/i.exec(start)?.[1].toLowerCase();
  if (said !== kind && said !== '') rejectIfKnownWrongFile(start, name);
  if (said === undefined)
    diagnostics.rejectFile(`this is no ${kind} in YAML, as it lacks the line "kreplay: ${kind}"`, 1);

  const bytes = stripColours(await readAll(all, name, MAX_YAML_BYTES));
  const lines = decodeLines(bytes, 0, diagnostics).map((line) => line.replaceAll('\u00a0', ' ').normalize());
  for (const index of surroundings(lines)) {
    skipUnrecognisedLine(diagnostics, lines[index], index + 1);
    lines[index] = '';
  }
  return lines.join('\n');
}
