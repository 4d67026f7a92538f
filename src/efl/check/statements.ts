// The statements of one procedure. Blocks are flattened, and each branch is tied to its target.

import { quote } from '../../base/input-error.ts';
import { errorAt, type Place } from '../place.ts';
import type { BlockItem, ExpressionNode, StatementNode } from '../syntax/tree.ts';
import { INTEGER, LOGICAL } from '../tree/layout.ts';
import type { Case, Exit, Label, Statement } from '../tree/program.ts';

import type { Variable } from '../tree/variables.ts';
import { checkCall } from './calls.ts';
import { checkDeclaration } from './declarations.ts';
import { checkDoLoop, checkInputOutput } from './io.ts';
import { type CaseLabels, Labels, openCase } from './labels.ts';
import { calledName } from './locations.ts';
import { assign, type Value } from './operators.ts';
import type { Scope } from './scope.ts';
import { closeScope } from './variables.ts';

type NodeOf<Kind> = Extract<StatementNode, { kind: Kind }>;

const UNRESOLVED: Label = { name: '' };

function checkExpressionStatement(node: ExpressionNode, place: Place, scope: Scope): Statement {
  const name = node.kind === 'apply' && calledName(node, scope);
  if (name) return { kind: 'call', place, call: checkCall(name, node, scope, false) };
  if (node.kind === 'io') return { kind: 'expression', place, value: checkInputOutput(node, scope) };
  if (node.kind === 'list' && node.items.length === 1) return checkExpressionStatement(node.items[0], place, scope);
  if (node.kind === 'name') throw errorAt(place, `a name is not a statement; to call it, write ${node.name}()`);
  const value = scope.value(node);
  const operator = node.kind === 'binary' && node.operator;
  if (value.kind === 'assign' || operator === '&&' || operator === '||') return { kind: 'expression', place, value };
  throw errorAt(place, `this value is not used${operator === '==' ? '; did you mean = instead of ==?' : ''}`);
}

export class BodyChecker {
  readonly labels = new Labels();
  private readonly exits: Exit[] = [];
  private readonly selects: CaseLabels[] = [];
  private readonly resultAt: (place: Place) => Variable & Value;

  /** `resultAt` gives the variable that holds the procedure's value, or throws if it has none. */
  constructor(resultAt: (place: Place) => Variable & Value) {
    this.resultAt = resultAt;
  }

  item(node: BlockItem, scope: Scope): Statement[] {
    const { place } = node;
    switch (node.kind) {
      case 'variables':
      case 'group':
      case 'initial':
      case 'equivalence':
      case 'implicit':
        checkDeclaration(node, scope);
        return [];
      case 'option':
        scope.file.options.set(node);
        return [];
      case 'null':
        return [];
      case 'debug':
        return scope.file.options.isDebugging ? this.item(node.statement, scope) : [];
      case 'escape':
        return [{ kind: 'escape', place, text: node.text }];
      case 'expression':
        return [checkExpressionStatement(node.value, place, scope)];
      case 'block': {
        const inner = scope.inner();
        const body = node.items.flatMap((item) => this.item(item, inner));
        closeScope(inner);
        return body;
      }
      case 'labelled': {
        if (node.label.kind !== 'named')
          throw errorAt(place, `${node.label.kind} can only stand directly inside the braces of a select`);
        const label = this.labels.define(node.label.name, place, scope);
        return [{ kind: 'label', place, label }, ...this.item(node.statement, scope)];
      }
      case 'if': {
        const test = scope.typed(node.test, LOGICAL, 'the test of an if');
        const consequent = this.item(node.consequent, scope);
        return [
          { kind: 'if', place, test, consequent, alternate: node.alternate ? this.item(node.alternate, scope) : [] },
        ];
      }
      case 'select':
        return [this.select(node, scope)];
      case 'while':
      case 'for':
      case 'repeat':
        return this.loop(node, scope);
      case 'do': {
        const exit: Exit = { keyword: 'do' };
        const [range, body] = checkDoLoop(node.range, scope, () => this.within(exit, node.body, scope));
        return [{ kind: 'do', place, exit, range, body }];
      }
      case 'break':
      case 'next':
        return [{ kind: node.kind, place, exit: this.exitOf(node) }];
      case 'goto': {
        const statement = { kind: node.kind, place, label: UNRESOLVED };
        this.labels.refer(node.label, scope, this.selects.at(-1), (label) => Object.assign(statement, { label }));
        return [statement];
      }
      case 'computedGoto': {
        const labels: Label[] = [];
        for (const each of node.labels)
          this.labels.refer(each, scope, this.selects.at(-1), (label) => labels.push(label));
        return [{ kind: node.kind, place, labels, index: scope.typed(node.index, INTEGER, 'the index of a goto') }];
      }
      case 'return': {
        const value = node.value && assign(this.resultAt(place), undefined, scope.value(node.value), place);
        return [...(value ? [{ kind: 'expression', place, value } as const] : []), { kind: 'return', place }];
      }
      case 'stop':
        return [{ kind: 'stop', place, status: node.status && scope.typed(node.status, INTEGER, 'an exit status') }];
    }
  }

  private within(exit: Exit, body: StatementNode, scope: Scope): Statement[] {
    this.exits.push(exit);
    const statements = this.item(body, scope);
    this.exits.pop();
    return statements;
  }

  private loop(node: NodeOf<'while' | 'for' | 'repeat'>, scope: Scope): Statement[] {
    const exit: Exit = { keyword: node.kind };
    const first = node.kind === 'for' ? this.item(node.first, scope) : [];
    const test =
      node.kind === 'repeat' ? undefined : node.test && scope.typed(node.test, LOGICAL, `the test of a ${node.kind}`);
    const step = node.kind === 'for' ? this.within(exit, node.step, scope) : [];
    const body = this.within(exit, node.body, scope);
    const last = node.kind === 'repeat' ? node.until : undefined;
    const until = last && { place: last.place, value: scope.typed(last, LOGICAL, 'the test of an until') };
    return [...first, { kind: 'loop', place: node.place, exit, test, body, step, until }];
  }

  private exitOf({ kind, count, keyword, place }: NodeOf<'break' | 'next'>): Exit {
    if (kind === 'next' && keyword === 'select')
      throw errorAt(place, 'next goes on with a loop, and a select is not one');
    const counted = this.exits.filter((exit) =>
      keyword ? exit.keyword === keyword : kind === 'break' || exit.keyword !== 'select',
    );
    if (count < 1) throw errorAt(place, `the count of a ${kind} must be at least 1`);
    if (count <= counted.length) return counted[counted.length - count];
    const what = keyword ? quote(keyword) : kind === 'break' ? 'loop or select' : 'loop';
    if (counted.length === 0) throw errorAt(place, `this ${kind} is not inside any ${what}`);
    throw errorAt(place, `${kind} ${count} needs ${count} levels of ${what} around it, but has only ${counted.length}`);
  }

  private select(node: NodeOf<'select'>, scope: Scope): Statement {
    const exit: Exit = { keyword: 'select' };
    const value = scope.value(node.value);
    const select: CaseLabels = { type: value.type, labels: new Map() };
    const cases: (Case & { body: Statement[] })[] = [];
    const inner = scope.inner();
    this.exits.push(exit);
    this.selects.push(select);
    for (const item of node.items) {
      const [opened, rest] = openCase(item, select, inner);
      if (opened) cases.push({ ...opened, body: [] });
      const statements = this.item(rest, inner);
      if (cases.length === 0 && statements.length > 0)
        throw errorAt(item.place, 'a statement in a select must come after a case');
      for (const statement of statements) cases[cases.length - 1].body.push(statement);
    }
    this.selects.pop();
    this.exits.pop();
    closeScope(inner);
    return { kind: 'select', place: node.place, exit, value, cases };
  }
}
