// A YAML file that is checked against a schema. Every error names its line.

import { closest, distance } from 'fastest-levenshtein';
import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { z } from 'zod';
import { InputError, quote } from '../../input-error.ts';
import { parseBytes, parseDuration } from '../../units.ts';

type Path = readonly PropertyKey[];

/** What to add to "unknown X": the near miss if there is one, and else all the choices. */
export function suggestion(word: string, choices: readonly string[]): string {
  if (choices.length === 0) return 'there are none';
  const nearest = closest(word, choices);
  const isNear = distance(word.toLowerCase(), nearest.toLowerCase()) <= Math.max(1, Math.floor(word.length / 3));
  return isNear ? `did you mean ${quote(nearest)}?` : `choose from ${choices.join(', ')}`;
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
    // A misspelt key also leaves the right one missing, and says more.
    const issue = error.issues.find(({ code }) => code === 'unrecognized_keys') ?? error.issues[0];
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
