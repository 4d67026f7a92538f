// Transmits an iolist one datum at a time, for the statements that one Fortran statement cannot stand for.

import { parseFormat } from '../io/format.ts';
import type { Expression, InputOutput, IoItem, Location } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import { WORD_BYTES } from '../tree/layout.ts';
import { Effects } from './effects.ts';
import { write } from './expressions.ts';
import { type FormatStep, type FormatSteps, isSame, stepsOf } from './format-steps.ts';
import { tidyScales } from './formats.ts';
import { partsOf } from './iolist.ts';
import { type FortranLine, guarded } from './lines.ts';
import { beginRange, isCounted } from './ranges.ts';
import type { FortranScope } from './scope.ts';
import type { Sequencer } from './sequence.ts';
import { binary, buffer, formattedInput, formattedOutput, type Transmission } from './transmissions.ts';

/** A format in use. `position` is the variable that counts its steps, if they differ. */
interface Cursor {
  readonly steps: readonly FormatStep[];
  readonly restart: number;
  readonly position: string | undefined;
}

const MODE = /^(?:s[sp]?|b[nz])$/;

function setsMode(format: string): boolean {
  const parsed = parseFormat(format);
  return typeof parsed !== 'string' && parsed.edits.some(({ kind }) => MODE.test(kind));
}

const formatsOf = (items: readonly IoItem[]): string[] =>
  items.flatMap((item) => (item.kind === 'datum' ? [] : item.kind === 'loop' ? formatsOf(item.items) : item.format));

export class PiecewiseWriter {
  private readonly scope: FortranScope;
  private readonly isInput: boolean;
  private readonly transmission: Transmission;
  /** The variable with the latest edits for signs and for blanks, if any format has one. A loop can change them. */
  private readonly modes: string | undefined;

  constructor(
    private readonly sequencer: Sequencer,
    private readonly io: InputOutput,
    unit: string,
  ) {
    this.scope = sequencer.scope;
    this.isInput = io.operation.startsWith('read');
    const hasModes = [...formatsOf(io.items), ...Object.values(io.defaults)].some(setsMode);
    this.modes = hasModes ? buffer(this.scope, 'character(6)', 'modes') : undefined;
    if (this.modes) this.scope.emit(`${this.modes} = 'ss,bn,'`);
    if (io.operation.endsWith('bin')) this.transmission = binary(this.scope, unit, this.isInput);
    else this.transmission = (this.isInput ? formattedInput : formattedOutput)(this.scope, unit);
  }

  /** Returns the variable that holds the statement's status. */
  write(): string {
    this.items(this.io.items, undefined);
    this.transmission.end();
    return this.transmission.status;
  }

  private items(items: readonly IoItem[], cursor: Cursor | undefined): void {
    const { scope } = this;
    for (const item of items)
      scope.releasing(() => {
        if (item.kind === 'datum') return this.datum(item.value, cursor);
        if (item.kind === 'formatted')
          return this.items(item.items, this.begin(stepsOf(item.format, item.reverts, scope.place)));
        const isNative = isCounted(item.range, scope.file.effects.ofItems(item.items, this.isInput));
        const { head, step } = beginRange(this.sequencer, item.range, isNative);
        const body = scope.capture(() => this.items(item.items, cursor));
        const leave = this.isInput ? [`if (${this.transmission.status} /= 0) exit`] : [];
        scope.emit(head, [...body, ...leave, ...step], 'end do');
      });
  }

  private begin({ lead, first, again }: FormatSteps): Cursor {
    this.controls(lead);
    const steps = isSame(first, again) ? again : [...first, ...again];
    const restart = steps.length - again.length;
    if (steps.every((step) => isSame(step, steps[0]))) return { steps, restart, position: undefined };
    const position = buffer(this.scope, 'integer', 'tmp');
    this.scope.emit(`${position} = 0`);
    return { steps, restart, position };
  }

  private controls(edits: readonly string[]): void {
    for (const edit of edits) {
      if (MODE.test(edit)) this.scope.emit(`${this.modes}(${edit.startsWith('s') ? '1:2' : '4:5'}) = '${edit}'`);
      else this.transmission.control(edit);
    }
  }

  private datum(node: Expression, cursor: Cursor | undefined): void {
    const { scope, sequencer, io } = this;
    const later = this.isInput ? scope.file.effects.ofItems([{ kind: 'datum', value: node }], true) : new Effects();
    let value = isLocation(node) ? sequencer.location(node, later, true) : sequencer.before(node, later, true);
    const { type } = value;
    if (type.kind === 'array' || type.kind === 'struct') {
      this.items(partsOf(scope, value as Location), cursor);
      return;
    }
    if (io.operation.endsWith('bin')) {
      this.transmission.datum(write(scope, value), '', 0);
      return;
    }
    const isComplex = type.kind === 'complex' || type.kind === 'longComplex';
    if (isComplex && !isLocation(value)) value = sequencer.saved(value);
    const text = write(scope, value);
    const parts = isComplex ? [`${text}%re`, `${text}%im`] : [text];
    const length = type.kind === 'character' ? type.length : WORD_BYTES;
    if (cursor) {
      for (const part of parts) this.scalar(part, length, cursor);
      return;
    }
    const { lead, first, again } = stepsOf(
      type.kind === 'character' ? 'a' : io.defaults[type.kind],
      false,
      scope.place,
    );
    this.controls(lead);
    for (const [index, part] of parts.entries()) this.take(part, length, first[index] ?? again[0]);
  }

  /** `length` is the width of an `a` that has none. */
  private take(text: string, length: number, step: FormatStep | undefined): void {
    if (!step) {
      this.scope.emit(`${this.transmission.status} = 1`);
      return;
    }
    this.controls(step.before);
    const width = Number(/[iozfedgla](\d+)/.exec(step.descriptor)?.[1] ?? length);
    const format = (this.modes ? `' // ${this.modes} // '` : '') + tidyScales(step.descriptor);
    this.scope.releasing(() => this.transmission.datum(text, format, width));
    this.controls(step.after);
  }

  private scalar(text: string, length: number, { steps, restart, position }: Cursor): void {
    const { scope } = this;
    const take = (step: FormatStep | undefined) => this.take(text, length, step);
    if (!position) {
      take(steps[0]);
      return;
    }
    const cases: FortranLine[] = [];
    for (let start = 0, end = 1; start < steps.length; start = end++) {
      while (isSame(steps[end], steps[start])) end++;
      cases.push(
        `case (${end - start > 1 ? `${start}:${end - 1}` : start})`,
        scope.capture(() => take(steps[start])),
      );
    }
    scope.emitAll([`select case (${position})`, ...cases, 'end select', `${position} = ${position} + 1`]);
    scope.emitAll(guarded(`${position} == ${steps.length}`, [`${position} = ${restart}`]));
  }
}
