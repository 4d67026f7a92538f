// Parses EFL from strings, and prints its syntax tree on one line with every grouping made explicit.
import { InputError } from '../../src/base/input-error.ts';
import { parse } from '../../src/efl/syntax/parse.ts';

export function parseText(text, includes = {}) {
  return parse({ file: 'p.e', bytes: Buffer.from(text) }, (file) => {
    if (!Object.hasOwn(includes, file)) throw new InputError(`cannot read ${file}`);
    return { file, bytes: Buffer.from(includes[file]) };
  });
}

const SHORT_FORMS = {
  name: ({ name }) => name,
  named: ({ name }) => name,
  number: ({ type, value }) => `${value}${{ integer: '', real: 'r', longReal: 'd' }[type]}`,
  string: ({ value }) => `<${value}>`,
  binary: ({ left, operator, right }) => `(${show(left)} ${operator} ${show(right)})`,
  assign: ({ target, operator = '', value }) => `(${show(target)} ${operator}= ${show(value)})`,
  unary: ({ operator, operand }) => `(${operator}${show(operand)})`,
  expression: ({ value }) => show(value),
  datum: ({ value }) => show(value),
};

/** Any other node is its kind and then its parts in parentheses. A part that is absent is left out. */
export function show(node) {
  if (Array.isArray(node)) return `[${node.map(show).join(' ')}]`;
  if (typeof node !== 'object') return `${node}`;
  if (SHORT_FORMS[node.kind]) return SHORT_FORMS[node.kind](node);
  const { kind = '', place: _place, end: _end, ...rest } = node;
  const parts = Object.values(rest).filter((part) => part !== undefined);
  return parts.length === 0 ? kind : `${kind}(${parts.map(show).join(' ')})`;
}

/** The items of a main procedure with this body, which begins on line 1. */
export const parseBody = (body, includes) => parseText(`procedure;${body}\nend\n`, includes).items[0].items;
export const showBody = (body, includes) => parseBody(body, includes).map(show).join('; ');
