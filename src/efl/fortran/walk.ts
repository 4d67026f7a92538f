// Visits the parts of statements and expressions.

import type { ActualArgument, Call, DoRange, Expression, IoItem, Location } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import type { Statement } from '../tree/program.ts';
import type { BasicType } from '../tree/types.ts';
import type { Variable } from '../tree/variables.ts';

export type AnyCall = Call<BasicType | undefined>;
export type Node = ActualArgument | AnyCall;

export function variableOf(location: Location): Variable {
  if (location.kind === 'variable') return location;
  if (location.kind === 'element') return variableOf(location.array);
  return variableOf(location.kind === 'member' ? location.of : location.at);
}

export function subscriptsOf(location: Location): Expression[] {
  if (location.kind === 'variable') return [];
  if (location.kind === 'element') return [...subscriptsOf(location.array), ...location.subscripts];
  return subscriptsOf(location.kind === 'member' ? location.of : location.at);
}

/** Whether the value of an assignment refers to the target's old value, which it does on its far left. */
export function usesPrevious(node: Expression): boolean {
  if (node.kind === 'convert') return usesPrevious(node.operand);
  return node.kind === 'binary' ? usesPrevious(node.left) : node.kind === 'previous';
}

export const limitsOf = ({ from, to, step }: DoRange): Expression[] => [from, to, step];

export function allItems(items: readonly IoItem[], found: IoItem[] = []): IoItem[] {
  for (const item of items) {
    found.push(item);
    if (item.kind !== 'datum') allItems(item.items, found);
  }
  return found;
}

function expressionsOfItem(item: IoItem): Expression[] {
  if (item.kind === 'loop') return [item.range.variable, ...limitsOf(item.range)];
  return item.kind === 'datum' ? [item.value] : [];
}

export function operandsOf(node: Node): readonly Node[] {
  if (isLocation(node)) return subscriptsOf(node);
  if ('operand' in node) return [node.operand];
  if ('args' in node) return node.args;
  if (node.kind === 'binary') return [node.left, node.right];
  if (node.kind === 'complex') return [node.re, node.im];
  if (node.kind === 'assign') return [node.target, node.value];
  return node.kind === 'io' ? [node.unit, ...allItems(node.items).flatMap(expressionsOfItem)] : [];
}

/** The node and all that is below it. */
export function allNodes(node: Node, found: Node[] = []): Node[] {
  found.push(node);
  for (const operand of operandsOf(node)) allNodes(operand, found);
  return found;
}

export function bodiesOf(statement: Statement): (readonly Statement[])[] {
  if (statement.kind === 'if') return [statement.consequent, statement.alternate];
  if (statement.kind === 'select') return statement.cases.map(({ body }) => body);
  if (statement.kind === 'loop') return [statement.body, statement.step];
  return statement.kind === 'do' ? [statement.body] : [];
}

export function allStatements(body: readonly Statement[], found: Statement[] = []): Statement[] {
  for (const statement of body) {
    found.push(statement);
    for (const inner of bodiesOf(statement)) allStatements(inner, found);
  }
  return found;
}

/** The expressions of the statement itself, without those of the statements inside it. */
export function expressionsOf(statement: Statement): Node[] {
  if ('value' in statement) return [statement.value];
  if (statement.kind === 'call') return [statement.call];
  if (statement.kind === 'if') return [statement.test];
  if (statement.kind === 'computedGoto') return [statement.index];
  if (statement.kind === 'do') return [statement.range.variable, ...limitsOf(statement.range)];
  if (statement.kind === 'loop') return [statement.test, statement.until?.value].filter((test) => test !== undefined);
  return statement.kind === 'stop' && statement.status ? [statement.status] : [];
}

export const nodesIn = (body: readonly Statement[]): Node[] =>
  allStatements(body).flatMap((statement) => expressionsOf(statement).flatMap((node) => allNodes(node)));
