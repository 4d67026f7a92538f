// A YAML file that is checked against a schema. Every error names its line.

import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { z } from 'zod';
import { InputError, quote, suggestion } from '../../input-error.ts';
import { formatBytes, MIB, parseBytes, parseDuration } from '../../units.ts';
import { type Chunks, peek } from './source.ts';

type Path = readonly PropertyKey[];

const MAX_BYTES = 4 * MIB;

/** The whole text of a file that is to be read as YAML. */
export async function yamlText(chunks: Chunks, name: string): Promise<string> {
  const [all] = await peek(chunks, MAX_BYTES + 1);
  if (all.length > MAX_BYTES) throw new InputError(`${name}: a YAML file may have up to ${formatBytes(MAX_BYTES)}`);
  return all.toString();
}

function quantity(parse: (text: string, what: string) => number) {
  return z.union([z.string(), z.number()], 'expected a number with its unit').transform((value, context) => {
    try {
      return parse(String(value), '');
    } catch (error) {
      context.addIssue((error as Error).message.slice(': '.length));
      return z.NEVER;
    }
  });
}

/** `4K` as bytes, and `10ms` as nanoseconds. */
export const size = quantity(parseBytes);
export const duration = quantity(parseDuration);

/** An object that refuses keys it does not know. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `unknown key ${quote(issue.keys[0])}; ${suggestion(issue.keys[0], Object.keys(shape))}`
        : undefined,
  });
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'this is missing';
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

  constructor(
    readonly name: string,
    text: string,
  ) {
    this.document = parseDocument(text, { lineCounter: this.lines, prettyErrors: false, merge: true });
    const [error] = this.document.errors;
    if (error)
      throw new InputError(`${name}:${this.lines.linePos(error.pos[0]).line}: not valid YAML: ${error.message}`);
  }

  read<Value>(schema: z.ZodType<Value>): Value {
    const { data, error } = schema.safeParse(this.contents(), { error: explain });
    if (!error) return data;
    const issue = mostTelling(error.issues);
    if (issue.code === 'unrecognized_keys') return this.fail([...issue.path, issue.keys[0]], issue.message);
    const key = issue.path.findLast((part) => typeof part === 'string');
    return this.fail(issue.path, key ? `${key}: ${issue.message}` : issue.message);
  }

  /** The line of the value at a path, or else of the nearest one around it. */
  lineOf(path: Path): number {
    for (let length = path.length; length > 0; length--) {
      const around = this.document.getIn(path.slice(0, length - 1), true);
      const last = path[length - 1];
      const node = isMap(around)
        ? around.items.find(({ key }) => isScalar(key) && String(key.value) === last)?.key
        : this.document.getIn(path.slice(0, length), true);
      if (isNode(node) && node.range) return this.lines.linePos(node.range[0]).line;
    }
    return this.lines.linePos(this.document.contents?.range?.[0] ?? 0).line;
  }

  fail(path: Path, reason: string): never {
    throw new InputError(`${this.name}:${this.lineOf(path)}: ${reason}`);
  }

  /** Gives any error about input that `action` throws the line of a path. */
  async blame(path: Path, action: () => unknown): Promise<void> {
    try {
      await action();
    } catch (error) {
      throw error instanceof InputError ? this.fail(path, error.message) : error;
    }
  }

  private contents(): unknown {
    try {
      const contents = this.document.toJS();
      JSON.stringify(contents); // throws if an alias is inside its own anchor
      return contents;
    } catch (error) {
      return this.fail([], `its aliases cannot be followed: ${(error as Error).message.split('\n')[0]}`);
    }
  }
}
