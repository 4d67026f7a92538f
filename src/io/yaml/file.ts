// Reads a YAML file and checks it against a schema. Every error names its line.

import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, type Pair, type YAMLMap } from 'yaml';
import type { z } from 'zod';
import { InputError, quote, suggestion } from '../../base/input-error.ts';
import { canonicalWord } from '../../base/words.ts';
import { parseWithinBounds } from './parse.ts';
import { normalizeSpelling } from './spelling.ts';

type Path = readonly PropertyKey[];

const NUMBER_ADVICE = 'write no mark between thousands, and put a list in brackets';

function typeMessage(expected: string, input: unknown): string | undefined {
  if (input === null) return 'this has no value';
  if (expected === 'int') return `this reads as ${input}, which is not a whole number; ${NUMBER_ADVICE}`;
  if (expected !== 'number' || typeof input !== 'string') return undefined;
  return `${quote(input)} is not a number${/\d[., ]+\d/.test(input) ? `; ${NUMBER_ADVICE}` : ''}`;
}

function issueMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'this is missing';
  if (issue.code === 'invalid_type') return typeMessage(issue.expected, issue.input);
  if (issue.code !== 'invalid_value') return undefined;
  const word = typeof issue.input === 'object' ? JSON.stringify(issue.input) : String(issue.input);
  return `${quote(word)} is not allowed here; ${suggestion(word, issue.values.map(String))}`;
}

/**
 * Chooses which of zod's issues to report. A misspelt key also makes the right key missing, and the misspelling is the
 * more helpful of the two. In a union, the user probably meant the alternative whose type the value has.
 */
function mostHelpfulIssue(issues: readonly z.core.$ZodIssue[]): z.core.$ZodIssue {
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (issue.code !== 'invalid_union' || issue.errors.length === 0) return issue;
  const meant = issue.errors.find(([{ code, path }]) => code !== 'invalid_type' || path.length > 0);
  if (!meant && issue.message !== 'Invalid input') return issue;
  const inner = mostHelpfulIssue(meant ?? issue.errors[issue.errors.length - 1]);
  return { ...inner, path: [...issue.path, ...inner.path] };
}

export class YamlFile {
  private readonly lines = new LineCounter();
  private readonly document: Document;
  private readonly keyIndexes = new Map<YAMLMap, Map<string, Pair>>();

  constructor(
    readonly name: string,
    text: string,
  ) {
    this.document = parseWithinBounds(text, this.lines, (offset, reason) => {
      throw new InputError(`${name}:${this.lines.linePos(offset).line}: ${reason}`);
    });
  }

  /** Validates the document. If it fails as typed, other spellings of its keys and words are tried. */
  read<Value>(schema: z.ZodType<Value>): Value {
    const contents = this.contents();
    const exact = schema.safeParse(contents);
    const { data, error } = exact.success
      ? exact
      : schema.safeParse(normalizeSpelling(contents, schema), { error: issueMessage });
    if (!error) return data;
    const issue = mostHelpfulIssue(error.issues);
    if (issue.code === 'unrecognized_keys') return this.fail([...issue.path, issue.keys[0]], issue.message);
    const key = issue.path.findLast((part) => typeof part === 'string');
    return this.fail(issue.path, key ? `${key}: ${issue.message}` : issue.message);
  }

  /** Returns the line of the value at a path, or else of the nearest value that encloses it. */
  lineOf(path: Path): number {
    let value: unknown = this.document.contents;
    let offset = this.document.contents?.range?.[0] ?? 0;
    for (const part of path) {
      const pair = isMap(value) ? this.pairOf(value, String(part)) : undefined;
      value = isSeq(value) ? value.items[Number(part)] : pair?.value;
      const node = pair ? pair.key : value;
      if (!isNode(node)) break;
      offset = node.range?.[0] ?? offset;
    }
    return this.lines.linePos(offset).line;
  }

  fail(path: Path, reason: string): never {
    throw new InputError(`${this.name}:${this.lineOf(path)}: ${reason}`);
  }

  /** Runs `action`, and puts the line of `path` in front of any InputError that it throws. */
  async withErrorsAt(path: Path, action: () => unknown): Promise<void> {
    try {
      await action();
    } catch (error) {
      throw error instanceof InputError ? this.fail(path, error.message) : error;
    }
  }

  /** Finds an entry by its exact key, or else by any other spelling of the key. */
  private pairOf(map: YAMLMap, key: string): Pair | undefined {
    let index = this.keyIndexes.get(map);
    if (!index) {
      const typed = map.items.map((pair) => [String(isScalar(pair.key) ? pair.key.value : ''), pair] as const);
      index = new Map([...typed.map(([word, pair]) => [canonicalWord(word), pair] as const), ...typed]);
      this.keyIndexes.set(map, index);
    }
    return index.get(key) ?? index.get(canonicalWord(key));
  }

  private contents(): unknown {
    try {
      return this.document.toJS({ maxAliasCount: -1 }); // parse.ts has limited the aliases already
    } catch (error) {
      return this.fail([], `not valid YAML: ${(error as Error).message.split('\n')[0]}`);
    }
  }
}
