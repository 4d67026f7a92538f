// Takes out of an expression what must be a statement in Fortran: assignments, input and output, `&&` and `||`, `->`,
// and any operand whose place in the order of evaluation matters. Each function emits those statements, and returns
// what is left to evaluate.

import type { ActualArgument, Expression, InputOutput, Location } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import { sizeOf } from '../tree/layout.ts';
import type { BasicType } from '../tree/types.ts';
import type { Variable } from '../tree/variables.ts';
import { isFolded, mayBeRefused, numberOf } from './constants.ts';
import { Effects } from './effects.ts';
import { bare, negated, unconverted, write, writeCall } from './expressions.ts';
import { guarded } from './lines.ts';
import type { FortranScope } from './scope.ts';
import { bindPointer } from './storage.ts';
import { elementOf } from './types.ts';
import { type AnyCall, allNodes, type Node, subscriptsOf, usesPrevious, variableOf } from './walk.ts';

type Of<Kind> = Expression & { kind: Kind };

const LONGEST_PADDED_CONSTANT = 24;

/** Whether evaluating it when the program did not ask could be noticed. */
const mayFault = (node: Expression): boolean =>
  allNodes(node).some((part) => {
    if (isLocation(part)) return subscriptsOf(part).some(({ kind }) => kind !== 'constant');
    if (part.kind === 'binary') return part.operator === '/' && part.type.kind === 'integer' && !numberOf(part.right);
    if (part.kind === 'call' || part.kind === 'io' || part.kind === 'assign') return true;
    return part.kind === 'intrinsic' && part.name === 'mod' && !numberOf(part.args[1] ?? part);
  });

/** Whether this is a `&&` or a `||` that `.and.` or `.or.` cannot stand for. */
export const isConditional = (node: Node): boolean =>
  node.kind === 'binary' && (node.operator === '&&' || node.operator === '||') && mayFault(node.right);

/** Puts the target of a compound assignment where its value refers to it, which is on the far left. */
function withPrevious(node: Expression, target: Location): Expression {
  if (node.kind === 'previous') return target;
  if (node.kind === 'convert') return { ...node, operand: withPrevious(node.operand, target) };
  return node.kind === 'binary' ? { ...node, left: withPrevious(node.left, target) } : node;
}

export class Sequencer {
  constructor(
    readonly scope: FortranScope,
    private readonly writeIo: (sequencer: Sequencer, io: InputOutput, isUsed: true) => Expression,
  ) {}

  text(node: Expression): string {
    return write(this.scope, bare(this.value(node)));
  }

  store(target: Location, value: Expression): void {
    const isImplied = !isFolded(value) || value.type.kind === 'character';
    this.scope.emit(
      `${write(this.scope, target)} = ${write(this.scope, bare(isImplied ? unconverted(value) : value))}`,
    );
  }

  /** Evaluates what is left of an expression now. */
  saved(value: Expression): Variable {
    if (this.scope.isAdded(value)) return value as Variable;
    const temporary = this.scope.temporary(value.type);
    this.store(temporary, value);
    return temporary;
  }

  /** A value that stays the same whatever has the `later` effects. With `isRepeated`, it may be evaluated again. */
  before(node: Expression, later: Effects, isRepeated = false): Expression {
    const value = this.value(node);
    const effects = this.scope.file.effects.of(value);
    return effects.conflictsWith(later) || (isRepeated && effects.writes.size > 0) ? this.saved(value) : value;
  }

  /** Gives each node to `evaluate` with the effects of all that follows it. */
  private inOrder<Item extends Node, Result>(
    nodes: readonly Item[],
    after: Effects,
    evaluate: (node: Item, later: Effects, index: number) => Result,
  ): Result[] {
    const later = [after];
    for (const node of nodes.slice(1).reverse())
      later.push(new Effects().add(later.at(-1) as Effects).add(this.scope.file.effects.of(node)));
    return nodes.map((node, index) => evaluate(node, later.pop() as Effects, index));
  }

  values(nodes: readonly Expression[], after = new Effects(), isRepeated = false): Expression[] {
    return this.inOrder(nodes, after, (node, later) => this.before(node, later, isRepeated));
  }

  /** A location whose address stays the same, in the sense of `before`. */
  location(node: Location, later = new Effects(), isRepeated = false): Location {
    if (node.kind === 'variable') return node;
    if (node.kind === 'member') return { ...node, of: this.location(node.of, later, isRepeated) };
    const { scope } = this;
    if (node.kind === 'element') {
      const array = this.location(node.array, scope.file.effects.ofAll(node.subscripts).add(later), isRepeated);
      return { ...node, array, subscripts: this.values(node.subscripts, later, isRepeated) };
    }
    const at = this.location(node.at);
    const specifier = `${scope.file.types.specifier(node.type, 'overlay')}, pointer`;
    const pointer = scope.temporary(node.type, specifier, 'view');
    bindPointer(scope, scope.nameOf(pointer), write(scope, at));
    // It has the storage of what it points into, so that its effects are those of that variable.
    const view = { ...pointer, storage: variableOf(at).storage };
    scope.rename(view, scope.nameOf(pointer));
    return view;
  }

  assign({ target, value }: Of<'assign'>, isUsed: boolean): Location {
    const isRepeated = isUsed || usesPrevious(value);
    const location = this.location(target, this.scope.file.effects.of(value), isRepeated);
    const whole = withPrevious(value, location);
    const isString = whole.kind === 'convert' && whole.type.kind === 'character';
    const stored = this.value(isString ? whole.operand : whole);
    // In `a(a(1)) = 2`, the store moves the place that the subscripts name.
    const moves = isUsed && this.scope.file.effects.ofAll(subscriptsOf(location)).uses(location);
    const copy = moves ? this.scope.temporary(target.type) : undefined;
    if (copy) this.store(copy, stored);
    this.store(location, copy ?? stored);
    return copy ?? location;
  }

  /** A string that is passed as a value gets blanks up to the length that the callee expects. */
  private lengthened(node: Expression, { callee }: AnyCall, index: number): Expression {
    const formal = callee.kind === 'procedure' && this.scope.file.procedures.get(callee.name)?.formals[index];
    if (node.type.kind !== 'character' || !formal || formal.kind !== 'variable') return node;
    const expected = elementOf(formal.type);
    const length = expected.kind === 'character' ? expected.length : sizeOf(node.type);
    if (length <= node.type.length) return node;
    const type = { kind: 'character', length } as const;
    if (node.kind !== 'constant' || length > LONGEST_PADDED_CONSTANT) return { kind: 'convert', type, operand: node };
    return { ...node, type, value: `${node.value}`.padEnd(length) };
  }

  private call<Call extends AnyCall>(call: Call): Call {
    const args = this.inOrder(call.args, new Effects(), (node, later, index): ActualArgument => {
      if (node.kind === 'procedure' || node.kind === 'procedureArgument') return node;
      if (isLocation(node)) return this.location(node, later);
      const value = this.before(this.lengthened(node, call, index), later);
      // Fortran keeps a constant where it cannot be changed, and would pass the target of an assignment by its address.
      const needsCopy = isLocation(value) || this.scope.file.effects.storesInto(call, index);
      return needsCopy ? this.saved(value) : value;
    });
    return { ...call, args };
  }

  callStatement(call: AnyCall): void {
    const { callee } = call;
    const definition = callee.kind === 'procedure' ? this.scope.file.procedures.get(callee.name) : undefined;
    const type = (definition ? definition.result?.type : this.scope.functionType(callee)) as BasicType | undefined;
    if (type) this.saved(this.call({ ...call, type }));
    else this.scope.emit(`call ${writeCall(this.scope, this.call({ ...call, type }))}`);
  }

  /** Whether the expression is one in Fortran too, with no statement before it. */
  isPlain(node: Expression): boolean {
    const { scope } = this;
    const needsOrder = (part: Node) => part.kind === 'io' || part.kind === 'assign' || isConditional(part);
    if (allNodes(node).some(needsOrder)) return false;
    return scope.releasing(() => scope.capture(() => this.value(node))).length === 0;
  }

  private conditional(node: Of<'binary'>): Expression {
    const { scope } = this;
    const result = this.saved(this.value(node.left));
    const rest = scope.capture(() => scope.releasing(() => this.store(result, this.value(node.right))));
    scope.emitAll(guarded(write(scope, node.operator === '&&' ? result : negated(result)), rest));
    return result;
  }

  /** Keeps an operation on constants from the compiler, by way of a variable, where it might be refused. */
  private operation(operands: Expression[], build: (operands: Expression[]) => Expression): Expression {
    const node = build(operands);
    const [first, second] = operands as [Expression, Expression?];
    if (node.kind === 'intrinsic' && node.name === 'mod' && second && isFolded(second) && !numberOf(second))
      return build([first, this.saved(second)]);
    return mayBeRefused(node) ? build([this.saved(first), ...operands.slice(1)]) : node;
  }

  value(node: Expression): Expression {
    if (isLocation(node)) return this.location(node);
    switch (node.kind) {
      case 'assign':
        return this.assign(node, true);
      case 'io':
        return this.writeIo(this, node, true);
      case 'call':
        return this.call(node);
      case 'intrinsic':
        return this.operation(this.values(node.args), (args) => ({ ...node, args }));
      case 'complex':
        return this.operation(this.values([node.re, node.im]), ([re, im]) => ({ ...node, re, im }) as Expression);
      case 'binary': {
        if (isConditional(node)) return this.conditional(node);
        // Fortran need not evaluate an operand of `.and.` or `.or.`, so one that changes something is saved.
        const operands = this.values([node.left, node.right], undefined, /[&|]/.test(node.operator));
        return this.operation(operands, ([left, right]) => ({ ...node, left, right }) as Expression);
      }
      case 'constant':
      case 'previous':
        return node;
      default: {
        const operand = this.value(node.operand);
        if (node.kind === 'convert' && node.type.kind === 'character') return this.saved({ ...node, operand });
        if (node.kind === 'parentheses' && isLocation(operand) && !isLocation(node.operand)) return operand;
        return this.operation([operand], ([operand]) => ({ ...node, operand }) as Expression);
      }
    }
  }
}
