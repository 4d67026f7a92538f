// Adds to an allocator's JavaScript the calls that count its operations and branches. A user's module passes through
// here when it is loaded, and the built-in allocators when kreplay is compiled. docs/machine.md gives the rule.
//
//   if (size > limit) return size * 2 + 1;
//   if (counter.branch(site + 0, 1, (size > limit))) return (counter.operations += 2, size * 2 + 1);
//
// Text is only inserted, around expressions whose value alone is used, and never with a new line.

import { createRequire } from 'node:module';
import type { AnyNode, CallExpression } from 'acorn';
import type MagicString from 'magic-string';

/** The libraries load at their first use, which a run of built-in policies never reaches. */
const loadLibrary = createRequire(import.meta.url);

/** For each type of node, the fields that hold an expression which is evaluated on its own, or only sometimes. */
const SEPARATE_FIELDS: Partial<Record<AnyNode['type'], readonly string[]>> = {
  ExpressionStatement: ['expression'],
  ReturnStatement: ['argument'],
  ThrowStatement: ['argument'],
  VariableDeclarator: ['init'],
  ForStatement: ['init', 'update'],
  ForInStatement: ['right'],
  ForOfStatement: ['right'],
  ExportDefaultDeclaration: ['declaration'],
  ArrowFunctionExpression: ['body'],
  AssignmentPattern: ['right'],
  ConditionalExpression: ['consequent', 'alternate'],
  LogicalExpression: ['right'],
  ClassDeclaration: ['superClass'],
  ClassExpression: ['superClass'],
  MethodDefinition: ['key'],
  PropertyDefinition: ['key', 'value'],
  Property: ['key'],
};

const LOGICAL_ASSIGNMENTS = ['&&=', '||=', '??='];

const isNode = (value: unknown): value is AnyNode => typeof (value as AnyNode | null)?.type === 'string';

/** Whether a compiler would work the expression out, because it holds only literals. */
function isConstant(node: AnyNode): boolean {
  if (node.type === 'UnaryExpression') return isConstant(node.argument);
  if (node.type === 'BinaryExpression') return isConstant(node.right) && isConstant(node.left);
  return node.type === 'Literal';
}

function operationsOfCall({ callee, arguments: { length } }: CallExpression): number {
  if (callee.type !== 'MemberExpression' || callee.object.type !== 'Identifier' || callee.object.name !== 'Math')
    return 0;
  const name = callee.property.type === 'Identifier' && callee.property.name;
  // A machine's division drops the fraction by itself.
  if (name === 'floor' || name === 'trunc') return 0;
  // Each further argument takes a comparison and a conditional move.
  return name === 'min' || name === 'max' ? 2 * Math.max(0, length - 1) : 1;
}

/** The operations of the node itself, without those of its operands. */
function operationsOf(node: AnyNode): number {
  switch (node.type) {
    case 'BinaryExpression':
      return Number(!isConstant(node));
    case 'UnaryExpression':
      return Number((node.operator === '-' || node.operator === '~') && !isConstant(node));
    case 'UpdateExpression':
      return 1;
    case 'AssignmentExpression':
      return Number(node.operator !== '=' && node.operator !== '??=');
    case 'CallExpression':
      return operationsOfCall(node);
    default:
      return 0;
  }
}

class Instrumenter {
  sites = 0;
  /** Where each body of a loop ends that has been given an opening brace. */
  readonly openBodies: number[] = [];

  constructor(
    private readonly text: MagicString,
    private readonly counter: string,
  ) {}

  /** Instruments what is inside the node. Returns the operations that always run with it, for the caller to count. */
  visit(node: AnyNode, isInChain = false): number {
    let operations = operationsOf(node);
    for (const [field, value] of Object.entries(node))
      for (const child of [value].flat().filter(isNode)) operations += this.visitField(node, field, child, isInChain);
    if (node.type === 'ForOfStatement' || node.type === 'ForInStatement') {
      // A turn of such a loop takes an increment, a comparison and a branch.
      this.text.prependRight(node.body.start, `{ ${this.counter}.branch(${this.newSite()}, 2, true); `);
      this.openBodies.push(node.body.end);
    }
    return /Statement$|Declaration$|Function|Class/.test(node.type) ? 0 : operations;
  }

  private visitField(parent: AnyNode, field: string, child: AnyNode, isInChain: boolean): number {
    const { type } = parent;
    const mayBeSkipped =
      (isInChain && (field === 'arguments' || field === 'property')) ||
      (type === 'AssignmentExpression' && field === 'right' && LOGICAL_ASSIGNMENTS.includes(parent.operator));
    if (type === 'SwitchCase' && field === 'test') this.countBranch(child, 'tryCase');
    else if (field === 'test' || (type === 'LogicalExpression' && field === 'left' && parent.operator !== '??'))
      this.countCondition(child);
    else if (field === 'discriminant') {
      this.countOperations(child);
      this.wrap(child, `${this.counter}.switchOn((`, '))');
    } else if (mayBeSkipped || SEPARATE_FIELDS[type]?.includes(field))
      this.countOperations(child.type === 'SpreadElement' ? child.argument : child);
    else return this.visit(child, type === 'ChainExpression' || (isInChain && /^(object|callee)$/.test(field)));
    return 0;
  }

  private countOperations(node: AnyNode): void {
    const operations = this.visit(node);
    if (operations > 0) this.wrap(node, `(${this.counter}.operations += ${operations}, `, ')');
  }

  /** A condition made with `&&`, `||` and `!` has a branch for each of its parts, and none of its own. */
  private countCondition(node: AnyNode): void {
    if (node.type === 'UnaryExpression' && node.operator === '!') this.countCondition(node.argument);
    else if (node.type === 'LogicalExpression' && node.operator !== '??') {
      this.countCondition(node.left);
      this.countCondition(node.right);
    } else if (!isConstant(node)) this.countBranch(node, 'branch');
  }

  private countBranch(node: AnyNode, method: 'branch' | 'tryCase'): void {
    const operations = this.visit(node);
    this.wrap(node, ` ${this.counter}.${method}(${this.newSite()}, ${operations}, (`, '))');
  }

  private newSite(): string {
    return `${this.counter}Site + ${this.sites++}`;
  }

  /** Inner nodes must be wrapped before outer ones. */
  private wrap({ start, end }: AnyNode, before: string, after: string): void {
    this.text.prependRight(start, before).appendLeft(end, after);
  }
}

export interface Instrumented {
  /** The code, to which the caller must still give the two variables. */
  readonly text: MagicString;
  /** The variable that must hold `codeCounter`, and the one that must hold `codeCounter.reserveSites(sites)`. */
  readonly variables: readonly [counter: string, firstSite: string];
  readonly sites: number;
}

export function instrument(code: string, sourceType: 'module' | 'commonjs'): Instrumented {
  const { parse }: typeof import('acorn') = loadLibrary('acorn');
  const text: MagicString = new (loadLibrary('magic-string'))(code);
  let counter = '__counter';
  while (code.includes(counter)) counter += '_';
  // A semicolon that was left out must be written, or an added parenthesis could join two statements.
  const semicolons: number[] = [];
  const onInsertedSemicolon = (at: number): number => semicolons.push(at);
  const instrumenter = new Instrumenter(text, counter);
  instrumenter.visit(parse(code, { ecmaVersion: 'latest', sourceType, onInsertedSemicolon }));
  for (const at of semicolons) text.appendLeft(at, ';');
  for (const at of instrumenter.openBodies) text.appendLeft(at, '}');
  return { text, variables: [counter, `${counter}Site`], sites: instrumenter.sites };
}

/** Takes the added calls out of a message in which V8 quotes code, such as `(a || b).f is not a function`. */
export const withoutCounting = (message: string): string =>
  message
    .replace(/__counter_*\.branch\(\.\.\.\)/g, '...')
    .replace(/\(__counter_*\.operations , (\(.*?\))\)|__counter_*\.operations , /g, '$1');
