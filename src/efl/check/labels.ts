// The targets of branches. A goto may come before its label, so each is resolved at the end of its procedure.

import { quote } from '../../base/input-error.ts';
import { errorAt, type Place } from '../place.ts';
import type { ExpressionNode, LabelNode } from '../syntax/tree.ts';
import type { Label } from '../tree/program.ts';
import type { BasicType, Constant } from '../tree/types.ts';
import { aType, commonType, convert, isArithmetic } from './operators.ts';
import { type Scope, spellingAdvice } from './scope.ts';

/** The labels of one select. They are found by the text of their values, or by `default`. */
export interface CaseLabels {
  readonly type: BasicType;
  readonly labels: Map<string, Label>;
}

export function checkCaseValue(node: ExpressionNode, { type }: CaseLabels, scope: Scope): Constant {
  const constant = scope.constant(node, 'the value of a case');
  const widest = isArithmetic(type) && isArithmetic(constant.type) ? commonType([type, constant.type]) : constant.type;
  if (widest.kind !== type.kind)
    throw errorAt(node.place, `this case is ${aType(constant.type)}, but its select is on ${aType(type)}`);
  return type.kind === 'character' ? constant : (convert(constant, type, node.place) as Constant);
}

export const caseName = ({ value }: Constant): string =>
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
