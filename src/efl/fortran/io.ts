// Writes the statements of input and output.

import type { Expression, InputOutput } from '../tree/expressions.ts';
import { INTEGER } from '../tree/layout.ts';
import { numberOf, quoted, stringLiteral } from './constants.ts';
import { write } from './expressions.ts';
import { FormatJoiner } from './formats.ts';
import { IoList } from './iolist.ts';
import { PiecewiseWriter } from './piecewise.ts';
import type { Sequencer } from './sequence.ts';
import { formOf } from './units.ts';

/** Emits what opens the unit, if anything must, and returns its number in Fortran. */
function unitOf(sequencer: Sequencer, io: InputOutput): string {
  const { scope } = sequencer;
  const { units, effects, intrinsic } = scope.file;
  const known = numberOf(io.unit);
  if (known !== undefined && units.isConnected(known)) return `${units.standard.get(known) ?? known}`;
  let value = sequencer.before(io.unit, effects.ofItems(io.items, io.operation.startsWith('read')), true);
  // gfortran refuses a negative constant as a unit, where the program expects a status.
  if (known !== undefined && known < 0) value = sequencer.saved(value);
  const given = write(scope, value);
  let unit = given;
  if (known === undefined)
    for (const [number, standard] of units.standard)
      unit = intrinsic('merge', `${standard}`, unit, `${given} == ${number}`);
  const isWriting = io.operation.startsWith('write') ? '.true.' : '.false.';
  scope.emit(`call ${scope.support('open_unit')}(${unit}, '${formOf(io) ?? 'formatted'}', ${isWriting})`);
  return unit;
}

/** Returns the statement's status, which means nothing unless it `isUsed`. */
export function writeIo(sequencer: Sequencer, io: InputOutput, isUsed: boolean): Expression {
  const { scope } = sequencer;
  const status = isUsed ? scope.temporary(INTEGER, 'integer', 'status') : undefined;
  scope.releasing(() => {
    const unit = unitOf(sequencer, io);
    const keyword = io.operation.replace('bin', '');
    const list = new IoList(sequencer, io.items, keyword === 'read');
    const format = formOf(io) === 'formatted' ? new FormatJoiner(io.defaults, scope.place).join(io.items) : null;
    if (format === undefined || !list.fitsOneStatement) {
      const result = new PiecewiseWriter(sequencer, io, unit).write();
      const failure = quoted(`the ${io.operation} on line ${scope.place.line} failed`);
      return scope.emit(status ? `${scope.nameOf(status)} = ${result}` : `if (${result} /= 0) error stop ${failure}`);
    }
    const controls = [unit];
    if (format !== null) controls.push(stringLiteral(`(${format})`, scope.file.intrinsic));
    if (status) controls.push(`iostat=${scope.nameOf(status)}`);
    scope.emit(`${keyword} (${controls.join(', ')}) ${list.write().join(', ')}`.trimEnd());
  });
  return status ?? io.unit;
}
