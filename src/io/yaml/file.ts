// A YAML file that is checked against a schema. Every error names its line.

import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, type Pair, type YAMLMap } from 'yaml';
import type { z } from 'zod';
import { InputError, quote, suggestion } from '../../base/input-error.ts';
import { parseWithinBounds } from './bounds.ts';
import { folded, respelt } from './spelling.ts';

type Path = readonly PropertyKey[];

const NUMBER_ADVICE = 'write no mark between thousands, and put a list in brackets';

function explainType(expected: string, input: unknown): string | undefined {
  if (expected === 'int') return `this reads as ${input}, which is not a whole number; ${NUMBER_ADVICE}`;
  if (expected !== 'number' || typeof input !== 'string') return undefined;
  return `${quote(input)} is not a number${/\d[., ]+\d/.test(input) ? `; ${NUMBER_ADVICE}` : ''}`;
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'this is missing';
  if (issue.code === 'invalid_type') return explainType(issue.expected, issue.input);
  if (issue.code !== 'invalid_value') return undefined;
  const word = String(issue.input);
  return `${quote(word)} is not allowed here; ${suggestion(word, issue.values.map(String))}`;
}

/**
 * A misspelt key also leaves the right one missing, and says more. Of a value's possible forms, the one that was
 * meant is the one whose type it has.
 */
function mostTelling(issues: readonly z.core.$ZodIssue[]): z.core.$ZodIssue {
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (issue.code !== 'invalid_union' || issue.errors.length === 0) return issue;
  const meant = issue.errors.find(([{ code, path }]) => code !== 'invalid_type' || path.length > 0);
  if (!meant && issue.message !== 'Invalid input') return issue;
  const inner = mostTelling(meant ?? issue.errors[issue.errors.length - 1]);
  return { ...inner, path: [...issue.path, ...inner.path] };
}

export class YamlFile {
  private readonly lines = new LineCounter();
  private readonly document: Document;
  private readonly indexes = new Map<YAMLMap, Map<string, Pair>>();

  constructor(
    readonly name: string,
    text: string,
  ) {
    this.document = parseWithinBounds(text, this.lines, (offset, reason) => {
      throw new InputError(`${name}:${this.lines.linePos(offset).line}: ${reason}`);
    });
  }

  read<Value>(schema: z.ZodType<Value>): Value {
    const contents = this.contents();
    const asTyped = schema.safeParse(contents);
    const { data, error } = asTyped.success ? asTyped : schema.safeParse(respelt(contents, schema), { error: explain });
    if (!error) return data;
    const issue = mostTelling(error.issues);
    if (issue.code === 'unrecognized_keys') return this.fail([...issue.path, issue.keys[0]], issue.message);
    const key = issue.path.findLast((part) => typeof part === 'string');
    return this.fail(issue.path, key ? `${key}: ${issue.message}` : issue.message);
  }

  /** The line of the value at a path, or else of the nearest one around it. */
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

  /** Gives any error about input that `action` throws the line of a path. */
  async withErrorsAt(path: Path, action: () => unknown): Promise<void> {
    try {
      await action();
    } catch (error) {
      throw error instanceof InputError ? this.fail(path, error.message) : error;
    }
  }

  /** By its key as it was typed, or else in any spelling. */
  private pairOf(map: YAMLMap, key: string): Pair | undefined {
    let index = this.indexes.get(map);
    if (!index) {
      const typed = map.items.map((pair) => [String(isScalar(pair.key) ? pair.key.value : ''), pair] as const);
      index = new Map([...typed.map(([word, pair]) => [folded(word), pair] as const), ...typed]);
      this.indexes.set(map, index);
    }
    return index.get(key) ?? index.get(folded(key));
  }

  private contents(): unknown {
    try {
      return this.document.toJS({ maxAliasCount: -1 }); // they have been counted already
    } catch (error) {
      return this.fail([], `not valid YAML: ${(error as Error).message.split('\n')[0]}`);
    }
  }
}
