// Transmits an iolist one datum at a time, for the statements that one Fortran statement cannot stand for. gfortran
// still converts each datum. Output is collected and written as one record, and input is taken from a copy of its record.

import type { Expression, InputOutput, IoItem, Location } from '../tree/expressions.ts';
import { INTEGER, LONG_REAL, REAL } from '../tree/layout.ts';
import type { BasicType } from '../tree/types.ts';
import { stringLiteral } from './constants.ts';
import { write } from './expressions.ts';
import { isSame, type Step, type Steps, stepsOf } from './format-steps.ts';
import { tidyScales } from './formats.ts';
import { partsOf } from './iolist.ts';
import { guarded, type Line } from './lines.ts';
import { beginRange, isCounted } from './ranges.ts';
import type { Scope } from './scope.ts';
import type { Sequencer } from './sequence.ts';
import { isLocation } from './walk.ts';

/** One direction and form of transmission. Each method emits its statements. */
interface Transmission {
  /** The variable that holds the status. */
  readonly status: string;
  control(edit: string): void;
  datum(text: string, descriptor: string, width: number): void;
  end(): void;
}

const buffer = (scope: Scope, specifier: string, stem: string) =>
  scope.nameOf(scope.temporary(INTEGER, specifier, stem));

function formattedOutput(scope: Scope, unit: string): Transmission {
  const [edits, status] = [buffer(scope, 'character(:), allocatable', 'edits'), buffer(scope, 'integer', 'status')];
  const literal = (text: string) => stringLiteral(text, scope.file.intrinsic);
  scope.emit(`${edits} = ''`, `${status} = 0`);
  return {
    status,
    control: (edit) => scope.emit(`${edits} = ${edits} // ${literal(`${edit},`)}`),
    datum(text, descriptor, width) {
      if (width === 0) return;
      const field = buffer(scope, `character(${width})`, 'field');
      scope.emit(`if (${status} == 0) write (${field}, '(${descriptor})', iostat=${status}) ${text}`);
      scope.emit(`${edits} = ${edits} // ${scope.support('as_edit')}(${field})`);
    },
    end: () => scope.emit(`if (${status} == 0) write (${unit}, '(' // ${edits} // ':)', iostat=${status})`),
  };
}

function formattedInput(scope: Scope, unit: string): Transmission {
  const line = buffer(scope, 'type(input_line)', 'line');
  const nextLine = `call ${scope.support('next_line')}(${line})`;
  const column = `${line}%column`;
  scope.emit(`${line}%unit = ${unit}`, `${line}%status = 0`, nextLine);
  return {
    status: `${line}%status`,
    control(edit) {
      const count = /\d+/.exec(edit)?.[0];
      if (edit === '/') scope.emit(nextLine);
      else if (/^['"]/.test(edit)) scope.emit(`${column} = ${column} + ${edit.length - 2}`);
      else if (edit.startsWith('tl'))
        scope.emit(`${column} = ${scope.file.intrinsic('max', '1', `${column} - ${count}`)}`);
      else scope.emit(/^t\d/.test(edit) ? `${column} = ${count}` : `${column} = ${column} + ${count}`);
    },
    datum(text, descriptor, width) {
      const test = `${scope.support('next_field')}(${line}, ${width}, ${/a\d*$/.test(descriptor) ? '.false.' : '.true.'})`;
      scope.emit(`if (${test}) read (${line}%field, '(${descriptor})', iostat=${line}%status) ${text}`);
    },
    end() {},
  };
}

/** A binary record is read again from its start for each datum, past the bytes that have been taken. */
function binary(scope: Scope, unit: string, isInput: boolean): Transmission {
  const [bytes, status] = [
    buffer(scope, 'integer(1), allocatable, dimension(:)', 'bytes'),
    buffer(scope, 'integer', 'status'),
  ];
  const ifWell = (statement: string) => scope.emit(`if (${status} == 0) ${statement}`);
  scope.emit(`${bytes} = [integer(1) ::]`, `${status} = 0`);
  return {
    status,
    control() {},
    datum(text) {
      if (isInput) ifWell(`read (${unit}, iostat=${status}) ${bytes}, ${text}`);
      if (isInput) ifWell(`backspace (${unit})`);
      scope.emit(`${bytes} = [${bytes}, ${scope.file.intrinsic('transfer', text, bytes)}]`);
    },
    end: () => ifWell(isInput ? `read (${unit}, iostat=${status})` : `write (${unit}, iostat=${status}) ${bytes}`),
  };
}

/** A format in use. `position` is the variable that counts its steps, if they differ. */
interface Cursor {
  readonly steps: readonly Step[];
  readonly restart: number;
  readonly position: string | undefined;
}

const MODE = /^(?:s[sp]?|b[nz])$/;

export class PiecewiseWriter {
  private readonly scope: Scope;
  private readonly isInput: boolean;
  private readonly transmission: Transmission;
  /** The latest edits for signs and for blanks, by their first letters. */
  private readonly modes = new Map<string, string>();

  constructor(
    private readonly sequencer: Sequencer,
    private readonly io: InputOutput,
    unit: string,
  ) {
    this.scope = sequencer.scope;
    this.isInput = io.operation.startsWith('read');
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

  private begin({ lead, first, again }: Steps): Cursor {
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
      if (MODE.test(edit)) this.modes.set(edit.charAt(0), edit);
      else this.transmission.control(edit);
    }
  }

  private datum(node: Expression, cursor: Cursor | undefined): void {
    const { scope, sequencer, io } = this;
    const later = scope.file.effects.ofItems([{ kind: 'datum', value: node }], this.isInput);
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
    cursor ??= this.begin(stepsOf(type.kind === 'character' ? 'a' : io.defaults[type.kind], false, scope.place));
    if (type.kind !== 'complex' && type.kind !== 'longComplex') {
      this.scalar(write(scope, value), type, cursor);
      return;
    }
    if (!isLocation(value)) value = sequencer.saved(value);
    for (const part of ['re', 'im'])
      this.scalar(`${write(scope, value)}%${part}`, type.kind === 'complex' ? REAL : LONG_REAL, cursor);
  }

  private scalar(text: string, type: BasicType, { steps, restart, position }: Cursor): void {
    const { scope } = this;
    const take = ({ before, descriptor, after }: Step) => {
      this.controls(before);
      const width = /[iozfedgla](\d+)/.exec(descriptor)?.[1] ?? (type.kind === 'character' ? type.length : 4);
      this.transmission.datum(text, [...this.modes.values(), tidyScales(descriptor)].join(', '), Number(width));
      this.controls(after);
    };
    if (!steps[0]) {
      scope.emit(`${this.transmission.status} = 1`);
      return;
    }
    if (!position) {
      take(steps[0]);
      return;
    }
    const cases: Line[] = [];
    for (let start = 0, end = 1; start < steps.length; start = end++) {
      while (isSame(steps[end], steps[start])) end++;
      cases.push(
        `case (${end - start > 1 ? `${start}:${end - 1}` : start})`,
        scope.capture(() => take(steps[start] as Step)),
      );
    }
    scope.emitAll([`select case (${position})`, ...cases, 'end select', `${position} = ${position} + 1`]);
    scope.emitAll(guarded(`${position} == ${steps.length}`, [`${position} = ${restart}`]));
  }
}
