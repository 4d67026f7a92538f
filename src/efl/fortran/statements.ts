// Writes the executable statements of a procedure.

import { inFreeForm } from '../tree/escapes.ts';
import type { Expression } from '../tree/expressions.ts';
import { LOGICAL } from '../tree/layout.ts';
import type { Exit, Label, Statement } from '../tree/program.ts';
import { isFolded } from './constants.ts';
import { bare, negated, write } from './expressions.ts';
import { writeIo } from './io.ts';
import { StatementNumbers } from './labels.ts';
import { type FortranLine, guarded } from './lines.ts';
import { beginRange, isCounted } from './ranges.ts';
import type { FortranScope } from './scope.ts';
import { isConditional, Sequencer } from './sequence.ts';

type Of<Kind> = Statement & { kind: Kind };

/** A loop or a select that is being written. It gets a name or a label only when a branch needs one. */
interface Construct {
  readonly exit: Exit;
  /** Whether statements stand between its body and its next trip, which `cycle` would skip. */
  readonly hasStep: boolean;
  name?: string;
  step?: Label;
}

/** The operands of a chain of `&&` or of `||`, where each needs a test of its own. */
function chain(test: Expression, operator: '&&' | '||'): Expression[] {
  const node = bare(test);
  if (node.kind !== 'binary' || node.operator !== operator) return [node];
  const left = chain(node.left, operator);
  return left.length > 1 || isConditional(node) ? [...left, ...chain(node.right, operator)] : [node];
}

export class StatementWriter {
  private readonly sequencer: Sequencer;
  private readonly labels: StatementNumbers;
  private readonly open: Construct[] = [];

  constructor(
    private readonly scope: FortranScope,
    private readonly returning: readonly FortranLine[],
  ) {
    this.sequencer = new Sequencer(scope, writeIo);
    this.labels = new StatementNumbers(scope.procedure);
  }

  body(statements: readonly Statement[]): FortranLine[] {
    const { scope } = this;
    return scope.capture(() => {
      for (const statement of statements) {
        scope.place = statement.place;
        scope.emitAll(scope.file.comments.takeUpTo(statement.place));
        scope.releasing(() => this.statement(statement));
      }
    });
  }

  private statement(statement: Statement): unknown {
    const { scope, sequencer, labels } = this;
    switch (statement.kind) {
      case 'expression':
        return this.evaluate(bare(statement.value));
      case 'call':
        return sequencer.callStatement(statement.call);
      case 'if':
        return this.ifStatement(statement);
      case 'select':
        return this.select(statement);
      case 'loop':
        return this.loop(statement);
      case 'do':
        return this.doLoop(statement);
      case 'break':
      case 'next':
        return scope.emit(this.branch(statement.kind, statement.exit));
      case 'label':
        return scope.emitAll(labels.lineIfUsed(statement.label));
      case 'goto':
        return scope.emit(`goto ${labels.numberOf(statement.label)}`);
      case 'computedGoto': {
        const numbers = statement.labels.map((label) => labels.numberOf(label));
        return scope.emit(`goto (${numbers.join(', ')}), ${this.text(statement.index)}`);
      }
      case 'return':
        return scope.emitAll(this.returning);
      case 'stop':
        return scope.emit(statement.status ? `stop ${this.text(statement.status)}, quiet=.true.` : 'stop');
      case 'escape':
        return scope.emit({ verbatim: inFreeForm(statement.text) });
    }
  }

  private text(node: Expression): string {
    return this.scope.releasing(() => this.sequencer.text(node));
  }

  private evaluate(node: Expression): void {
    if (node.kind === 'assign') this.sequencer.assign(node, false);
    else if (node.kind === 'io') writeIo(this.sequencer, node, false);
    else this.sequencer.saved(this.sequencer.value(node));
  }

  private ifStatement({ test, consequent, alternate }: Of<'if'>): void {
    const { scope } = this;
    if (alternate.length === 0) {
      this.nestedIfs(chain(test, '&&'), consequent);
      return;
    }
    scope.emit(`if (${this.text(test)}) then`, this.body(consequent));
    for (let rest = alternate; rest.length > 0; ) {
      const [next] = rest;
      const isElseIf = rest.length === 1 && next?.kind === 'if' && this.sequencer.isPlain(next.test);
      if (isElseIf) scope.emit(`else if (${this.text(next.test)}) then`, this.body(next.consequent));
      else scope.emit('else', this.body(rest));
      rest = isElseIf ? next.alternate : [];
    }
    scope.emit('end if');
  }

  private nestedIfs([test, ...rest]: Expression[], body: readonly Statement[]): void {
    const text = this.text(test as Expression);
    const inner = rest.length > 0 ? this.scope.capture(() => this.nestedIfs(rest, body)) : this.body(body);
    this.scope.emitAll(guarded(text, inner));
  }

  private construct(
    construct: Construct,
    head: string,
    end: string,
    inside: (construct: Construct) => FortranLine[],
  ): void {
    this.open.push(construct);
    const lines = inside(construct);
    this.open.pop();
    const { name } = construct;
    this.scope.emitAll([name ? `${name}: ${head}` : head, ...lines, name ? `${end} ${name}` : end]);
  }

  private branch(kind: 'break' | 'next', exit: Exit): string {
    const construct = this.open.find((candidate) => candidate.exit === exit) as Construct;
    if (kind === 'next' && construct.hasStep) {
      construct.step ??= { name: 'next' };
      return `goto ${this.labels.numberOf(construct.step)}`;
    }
    const keyword = kind === 'break' ? 'exit' : 'cycle';
    if (this.open.filter((open) => open.exit.keyword !== 'select').at(-1) === construct) return keyword;
    construct.name ??= this.scope.names.claim(exit.keyword === 'select' ? 'select_block' : `${exit.keyword}_loop`);
    return `${keyword} ${construct.name}`;
  }

  private select({ exit, value, cases }: Of<'select'>): void {
    const { scope, sequencer } = this;
    let selector = sequencer.value(value);
    let lists = cases.map(({ values }) => values?.map((constant) => write(scope, constant)).join(', '));
    if (!['integer', 'character', 'logical'].includes(value.type.kind)) {
      // Fortran cannot select on a real number, so it selects on the position of the case that matches.
      const left = sequencer.saved(selector);
      const matches = cases.map(({ values }) =>
        values?.map((right) => write(scope, { kind: 'binary', type: LOGICAL, operator: '==', left, right })),
      );
      const tests = matches.map((tests) => tests?.join(' .or. ') ?? '.false.');
      selector = scope.standIn(
        scope.file.intrinsic('findloc', `[${tests.join(', ') || '.false.'}]`, '.true.', '1'),
        LOGICAL,
      );
      lists = lists.map((list, index) => list && `${index + 1}`);
    } else if (isFolded(selector)) selector = sequencer.saved(selector);
    this.construct({ exit, hasStep: false }, `select case (${write(scope, bare(selector))})`, 'end select', () =>
      cases.flatMap(({ label, body }, index) => [
        lists[index] ? `case (${lists[index]})` : 'case default',
        [...this.labels.lineIfUsed(label), ...this.body(body)],
      ]),
    );
  }

  private loopBody(construct: Construct, body: readonly Statement[]): FortranLine[] {
    const lines = this.body(body);
    return construct.step ? [...lines, this.labels.line(construct.step)] : lines;
  }

  private loop({ exit, test, body, step, until }: Of<'loop'>): void {
    const isWhile = test !== undefined && this.sequencer.isPlain(test);
    const exits = (tests: Expression[]) =>
      this.scope.capture(() => {
        for (const condition of tests) this.scope.emit(`if (${this.text(condition)}) exit`);
      });
    const head = isWhile ? `do while (${this.text(test)})` : 'do';
    this.construct({ exit, hasStep: step.length > 0 || until !== undefined }, head, 'end do', (construct) => [
      [
        ...exits(test && !isWhile ? chain(test, '&&').map(negated) : []),
        ...this.loopBody(construct, body),
        ...this.body(step),
        ...exits(until ? chain(until.value, '||') : []),
      ],
    ]);
  }

  private doLoop({ exit, range, body }: Of<'do'>): void {
    const isNative = isCounted(range, this.scope.file.effects.ofBody(body)) && !this.labels.isEnteredFromOutside(body);
    const { head, step } = this.scope.releasing(() => beginRange(this.sequencer, range, isNative));
    this.construct({ exit, hasStep: !isNative }, head, 'end do', (construct) => [
      [...this.loopBody(construct, body), ...step],
    ]);
  }
}
