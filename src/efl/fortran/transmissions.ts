// The Fortran that moves one datum of a record at a time. gfortran still converts each datum. Output is collected and
// written as one record, and input is taken from a copy of its record.

import { INTEGER } from '../tree/layout.ts';
import { stringLiteral } from './constants.ts';
import type { FortranScope } from './scope.ts';

/** One direction and form of transmission. Each method emits its statements. */
export interface Transmission {
  /** The variable that holds the status. */
  readonly status: string;
  control(edit: string): void;
  datum(text: string, descriptor: string, width: number): void;
  end(): void;
}

export const buffer = (scope: FortranScope, specifier: string, stem: string) =>
  scope.nameOf(scope.temporary(INTEGER, specifier, stem));

export function formattedOutput(scope: FortranScope, unit: string): Transmission {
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

export function formattedInput(scope: FortranScope, unit: string): Transmission {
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
export function binary(scope: FortranScope, unit: string, isInput: boolean): Transmission {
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
