// The targets of branches. A goto may come before its label, so each is resolved at the end of its procedure.

import { quote } from '../../base/input-error.ts';
import { errorAt, type Place } from '../place.ts';
import type { BlockItem, ExpressionNode, LabelNode, StatementNode } from '../syntax/tree.ts';
import type { Case, Label } from '../tree/program.ts';
import type { BasicType, Constant } from '../tree/types.ts';
import { aType, commonType, convert, isArithmetic } from './operators.ts';
import { type Scope, spellingAdvice } from './scope.ts';

/** The labels of one select. They are found by the text of their values, or by `default`. */
export interface CaseLabels {
  readonly type: BasicType;
  readonly labels: Map<string, Label>;
}

function checkCaseValue(node: ExpressionNode, { type }: CaseLabels, scope: Scope): Constant {
  const constant = scope.constant(node, 'the value of a case');
  const widest = isArithmetic(type) && isArithmetic(constant.type) ? commonType([type, constant.type]) : constant.type;
  if (widest.kind !== type.kind)
    throw errorAt(node.place, `this case is ${aType(constant.type)}, but its select is on ${aType(type)}`);
  return type.kind === 'character' ? constant : (convert(constant, type, node.place) as Constant);
}

const caseName = ({ value }: Constant): string =>
  `case ${typeof value === 'string' ? JSON.stringify(value.replace(/(?<! ) +$/, '')) : value}`;

export class Labels {
  private readonly named = new Map<string, Map<Scope, Label>>();
  private readonly branches: (() => void)[] = [];

  define(name: string, place: Place, scope: Scope): Label {
    const blocks = this.named.get(name) ?? new Map<Scope, Label>();
    if (blocks.has(scope)) throw errorAt(place, `the label ${quote(name)} is already defined in this block`);
    const label = { name };
    this.named.set(name, blocks.set(scope, label));
    return label;
  }

  /** `found` is called by `resolve`. */
  refer(node: LabelNode, scope: Scope, select: CaseLabels | undefined, found: (label: Label) => void): void {
    if (node.kind === 'named') {
      this.branches.push(() => found(this.find(node.name, node.place, scope)));
      return;
    }
    if (!select) throw errorAt(node.place, `goto ${node.kind} can only be used inside a select`);
    const name = node.kind === 'case' ? caseName(checkCaseValue(node.values[0], select, scope)) : 'default';
    this.branches.push(() => {
      const label = select.labels.get(name);
      if (!label) throw errorAt(node.place, `the nearest select has no ${name}`);
      found(label);
    });
  }

  resolve(): void {
    for (const branch of this.branches) branch();
  }

  /** The label of the nearest block around the branch comes first. One in another block must be the only one. */
  private find(name: string, place: Place, from: Scope): Label {
    const blocks = this.named.get(name);
    if (!blocks)
      throw errorAt(place, `this procedure has no label ${quote(name)}${spellingAdvice(name, this.named.keys())}`);
    for (let scope: Scope | undefined = from; scope; scope = scope.parent) {
      const label = blocks.get(scope);
      if (label) return label;
    }
    if (blocks.size > 1) throw errorAt(place, `several other blocks have a label ${quote(name)}`);
    return [...blocks.values()][0];
  }
}

/** Takes the `case` and `default` labels off a statement. Together they begin one case. */
export function openCase(
  item: BlockItem,
  select: CaseLabels,
  scope: Scope,
): [Omit<Case, 'body'> | undefined, BlockItem] {
  const label = { name: '' };
  const values: Constant[] = [];
  const strip = (node: StatementNode): StatementNode => {
    if (node.kind !== 'labelled') return node;
    if (node.label.kind === 'named') return { ...node, statement: strip(node.statement) };
    const own = node.label.kind === 'case' ? node.label.values.map((each) => checkCaseValue(each, select, scope)) : [];
    for (const name of node.label.kind === 'case' ? own.map(caseName) : ['default']) {
      if (select.labels.has(name)) throw errorAt(node.place, `this select already has a ${name}`);
      select.labels.set(name, label);
      label.name = node.label.kind;
    }
    for (const constant of own) values.push(constant);
    return strip(node.statement);
  };
  const rest = item.kind === 'labelled' ? strip(item) : item;
  return [
    label.name ? { label, values: select.labels.get('default') === label ? undefined : values } : undefined,
    rest,
  ];
}
