// A YAML file as it was saved or pasted, made into text that a parser takes. Every line keeps its number.

import { MAX_YAML_BYTES } from '../../base/limits.ts';
import type { Chunks } from '../../io/chunks.ts';
import { headOf, wholeOf } from '../../io/source.ts';
import { PROMPT_OR_FENCE, withoutColours } from '../../io/terminal-codes.ts';
import { refuseKnownText } from '../../io/wrong-files.ts';
import type { Notes } from '../trace/notes.ts';
import { linesOf } from './lines/blocks.ts';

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
export async function yamlText(
  chunks: Chunks,
  name: string,
  kind: 'suite' | 'workload',
  notes: Notes,
): Promise<string> {
  const [head, all] = await headOf(chunks, name, MAX_YAML_BYTES);
  const start = withoutColours(head).toString();
  const said = /\bkreplay["']?\s*:\s*["']?(suite|workload|)/i.exec(start)?.[1].toLowerCase();
  if (said !== kind && said !== '') refuseKnownText(start, name);
  if (said === undefined) notes.refuse(`this is no ${kind} in YAML, as it lacks the line "kreplay: ${kind}"`, 1);

  const bytes = withoutColours(await wholeOf(all, name, MAX_YAML_BYTES));
  const lines = linesOf(bytes, 0, notes).map((line) => line.replaceAll('\u00a0', ' ').normalize());
  for (const index of surroundings(lines)) {
    notes.unrecognised(lines[index], index + 1);
    lines[index] = '';
  }
  return lines.join('\n');
}
