// Statement numbers. A numeric label keeps its number, so that a line of Fortran in the program can refer to it.

import type { Label, Procedure, Statement } from '../tree/program.ts';
import type { FortranLine } from './lines.ts';
import { cached } from './names.ts';
import { allStatements } from './walk.ts';

const LARGEST_LABEL = 99_999;

export function targetsOf(statement: Statement): readonly Label[] {
  return statement.kind === 'goto' ? [statement.label] : statement.kind === 'computedGoto' ? statement.labels : [];
}

export function labelsOf(statement: Statement): readonly Label[] {
  if (statement.kind === 'select') return statement.cases.map(({ label }) => label);
  return statement.kind === 'label' ? [statement.label] : [];
}

export class StatementNumbers {
  private readonly numbers = new Map<Label, number>();
  private readonly taken = new Set<number>();
  private readonly branches = new Map<Label, number>();
  private readonly increment: number;
  private last = 0;

  constructor({ body, options }: Procedure) {
    const { deltastno } = options;
    this.increment = typeof deltastno === 'number' && deltastno >= 1 ? Math.floor(deltastno) : 1;
    const statements = allStatements(body);
    const hasEscapes = statements.some(({ kind }) => kind === 'escape');
    for (const label of statements.flatMap(targetsOf)) this.branches.set(label, (this.branches.get(label) ?? 0) + 1);
    for (const statement of statements) {
      if (statement.kind === 'escape') this.taken.add(Number.parseInt(statement.text, 10));
      if (statement.kind !== 'label') continue;
      const number = /^\d+$/.test(statement.label.name) ? Number(statement.label.name) : 0;
      if (number < 1 || number > LARGEST_LABEL || this.taken.has(number)) continue;
      this.numbers.set(statement.label, number);
      this.taken.add(number);
      if (hasEscapes) this.branches.set(statement.label, this.branches.get(statement.label) ?? 0);
    }
  }

  numberOf(label: Label): number {
    return cached(this.numbers, label, () => {
      do this.last = this.last + this.increment > LARGEST_LABEL ? this.firstFree() : this.last + this.increment;
      while (this.taken.has(this.last));
      this.taken.add(this.last);
      return this.last;
    });
  }

  private firstFree(): number {
    let number = 1;
    while (this.taken.has(number)) number++;
    return number;
  }

  line(label: Label): FortranLine {
    const number = this.numberOf(label);
    return { label: number, note: label.name === `${number}` || /[^ -~]/.test(label.name) ? '' : label.name };
  }

  /** The label's line, or none if nothing branches to it. */
  lineIfUsed(label: Label): FortranLine[] {
    return this.branches.has(label) ? [this.line(label)] : [];
  }

  /** Whether a goto outside these statements leads into them. */
  isEnteredFromOutside(body: readonly Statement[]): boolean {
    const statements = allStatements(body);
    const inside = statements.flatMap(targetsOf);
    const isEntered = (label: Label) =>
      (this.branches.get(label) ?? 0) > inside.filter((target) => target === label).length;
    return statements.flatMap(labelsOf).some(isEntered);
  }
}
