// Emits the code of one procedure. Every statement becomes plain jumps, so a goto may enter any of them.

import { errorAt } from '../place.ts';
import { isFortranComment } from '../tree/escapes.ts';
import type { Expression } from '../tree/expressions.ts';
import type { Exit, Label, Procedure, Statement } from '../tree/program.ts';
import { basicType } from './access.ts';
import { compare } from './arithmetic.ts';
import type { Assembler } from './assembler.ts';
import { emitCall, emitEntry, emitReturn } from './calls.ts';
import type { CompiledValue, Context } from './context.ts';
import { emitDoLoop } from './do-loop.ts';
import { constantValue, ExpressionCompiler } from './expressions.ts';
import type { DataLayout } from './image.ts';
import type { Linker } from './linker.ts';
import { Register, type Target } from './state.ts';
import { emitIo } from './transfers.ts';

type Node<Kind> = Extract<Statement, { readonly kind: Kind }>;

export class ProcedureCompiler implements Context {
  readonly argumentRegisters: readonly number[];
  readonly boundRegisters: readonly number[];
  private readonly expressions = new ExpressionCompiler(this);
  /** An exit is a key of the first for `break`, and of the second for `next`. */
  private readonly targets = new Map<Label | Exit, Target>();
  private readonly nextTargets = new Map<Exit, Target>();
  private readonly returnRegister: number;

  constructor(
    readonly code: Assembler,
    readonly data: DataLayout,
    readonly linker: Linker,
    private readonly procedure: Procedure,
  ) {
    this.argumentRegisters = procedure.formals.map(() => code.newRegister());
    this.boundRegisters = procedure.adjustableBounds.map(() => code.newRegister());
    this.returnRegister = code.newRegister();
  }

  evaluate(expression: Expression): CompiledValue {
    return this.expressions.evaluate(expression);
  }

  emitProcedure(): void {
    const { code, procedure } = this;
    if (procedure.name) emitEntry(this, procedure, this.returnRegister);
    else {
      code.moveTo(procedure.place);
      code.begin(this.linker.find('').entry);
    }
    this.emitBody(procedure.body);
    this.emitStatement({ kind: 'return', place: procedure.place });
  }

  private targetOf(key: Label | Exit, targets: Map<Label | Exit, Target> = this.targets): Target {
    const target = targets.get(key) ?? this.code.newTarget();
    targets.set(key, target);
    return target;
  }

  private emitBody(body: readonly Statement[]): void {
    for (const statement of body) this.emitStatement(statement);
  }

  private emitStatement(statement: Statement): void {
    const { code } = this;
    code.moveTo(statement.place);
    switch (statement.kind) {
      case 'expression':
        if (statement.value.kind === 'io') emitIo(this, statement.value, false);
        else this.evaluate(statement.value);
        break;
      case 'call':
        emitCall(this, { ...statement.call, type: undefined });
        break;
      case 'if':
        this.emitIf(statement);
        break;
      case 'select':
        this.emitSelect(statement);
        break;
      case 'loop':
        this.emitLoop(statement);
        break;
      case 'do':
        emitDoLoop(this, statement.range, (exit, next) => {
          this.targets.set(statement.exit, exit);
          this.nextTargets.set(statement.exit, next);
          this.emitBody(statement.body);
        });
        break;
      case 'break':
      case 'next':
        this.branch(this.targetOf(statement.exit, statement.kind === 'next' ? this.nextTargets : this.targets));
        break;
      case 'label':
        code.begin(this.targetOf(statement.label));
        break;
      case 'goto':
        this.branch(this.targetOf(statement.label));
        break;
      case 'computedGoto':
        this.emitComputedGoto(statement);
        break;
      case 'return':
        if (this.procedure.name) emitReturn(this, this.procedure, this.returnRegister);
        else this.emitStop(undefined);
        break;
      case 'stop':
        this.emitStop(statement.status);
        break;
      case 'escape':
        if (isFortranComment(statement.text)) break;
        throw errorAt(statement.place, 'a line of Fortran cannot run on the machine; translate the program instead');
    }
  }

  /** Every branch counts, so that even an empty loop fills its batch. */
  private branch(target: Target): void {
    this.code.count(1);
    this.code.jump(target);
  }

  private branchUnless(test: Expression, target: Target): void {
    this.code.jumpIf(`${this.evaluate(test)[0]} === 0`, target);
  }

  private emitIf({ test, consequent, alternate }: Node<'if'>): void {
    const { code } = this;
    const [otherwise, done] = [code.newTarget(), code.newTarget()];
    this.branchUnless(test, alternate.length > 0 ? otherwise : done);
    this.emitBody(consequent);
    if (alternate.length > 0) {
      this.branch(done);
      code.begin(otherwise);
      this.emitBody(alternate);
    }
    code.begin(done);
  }

  private emitSelect({ exit, value, cases }: Node<'select'>): void {
    const { code } = this;
    const selector = this.evaluate(value);
    for (const { label, values = [] } of cases)
      for (const constant of values) {
        const [isEqual] = compare(
          this,
          '==',
          [basicType(value), constant.type],
          selector,
          constantValue(this, constant),
        );
        code.jumpIf(`${isEqual} === 1`, this.targetOf(label));
      }
    this.branch(this.targetOf(cases.find(({ values }) => !values)?.label ?? exit));
    for (const { label, body } of cases) {
      code.begin(this.targetOf(label));
      this.emitBody(body);
      this.branch(this.targetOf(exit));
    }
    code.begin(this.targetOf(exit));
  }

  private emitLoop({ place, exit, test, body, step, until }: Node<'loop'>): void {
    const { code } = this;
    const top = code.begin();
    code.depth++;
    if (test) this.branchUnless(test, this.targetOf(exit));
    this.emitBody(body);
    code.moveTo(place);
    code.begin(this.targetOf(exit, this.nextTargets));
    this.emitBody(step);
    code.moveTo(until?.place ?? place);
    if (until) this.branchUnless(until.value, top);
    else this.branch(top);
    code.depth--;
    code.begin(this.targetOf(exit));
  }

  private emitComputedGoto({ labels, index }: Node<'computedGoto'>): void {
    const { code } = this;
    const [value] = this.evaluate(index);
    const describe = (actual: number) => `the index of this goto is ${actual}, but must be from 1 to ${labels.length}`;
    code.faultIf(`${value} < 1 || ${value} > ${labels.length}`, describe, value);
    code.count(2);
    code.jump(`${code.constant(labels.map((label) => this.targetOf(label)))}[${value} - 1].pc`);
  }

  private emitStop(status: Expression | undefined): void {
    const { code } = this;
    code.emit(`r[${Register.Operand}] = ${status ? this.evaluate(status)[0] : 0};`);
    code.jump(code.hostStep((state, pc) => state.stopAt(pc, 'end')));
  }
}
