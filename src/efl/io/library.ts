// The I/O library of one process. calls.ts says how it is called.

import type { DefaultFormats, InputOutput } from '../tree/expressions.ts';
import type { EflProgram } from '../tree/program.ts';
import type { BasicType } from '../tree/types.ts';
import type { IoCalls, IoRequest, IoService } from './calls.ts';
import { type FortranFormat, parseFormat } from './format.ts';
import { finishFormat, startFormat, transferFormatted } from './formatted.ts';
import { scalarsAt, storedSize } from './scalar.ts';
import {
  createStatement,
  currentBinaryRecord,
  endBinaryRecord,
  endLine,
  flush,
  type IoStatement,
  transferBinary,
} from './statement.ts';
import { IoFailure, STATUS, Suspension } from './status.ts';
import { applyAnswer, backspace, createUnit, endFile, rewind, type Unit } from './unit.ts';

const MOVEMENTS = { rewind, backspace, endfile: endFile };

function checkUnit({ operation, unit }: IoStatement): void {
  if (unit.number < 0) throw new IoFailure(STATUS.badUnit, 'a unit may not be negative');
  if (operation in MOVEMENTS) return;
  if (unit.direction && !operation.startsWith(unit.direction))
    throw new IoFailure(STATUS.wrongDirection, `the unit is for ${unit.direction === 'read' ? 'input' : 'output'}`);
  const form = operation.endsWith('bin') ? 'binary' : 'formatted';
  unit.form ??= form;
  if (unit.form !== form) throw new IoFailure(STATUS.conflict, `the unit holds ${unit.form} records`);
}

function finish(statement: IoStatement): void {
  const { operation } = statement;
  if (!statement.isLastRecordEnded) {
    if (operation === 'read' || operation === 'write') endLine(statement);
    else if (operation === 'readbin') currentBinaryRecord(statement);
    else if (operation === 'writebin') endBinaryRecord(statement);
    else MOVEMENTS[operation](statement.unit);
    statement.isLastRecordEnded = true;
  }
  flush(statement);
}

export class IoLibrary implements IoCalls, IoService {
  status = 0;
  failure = '';
  request: IoRequest | undefined;
  private units = new Map<number, Unit>();
  /** The innermost is the last. */
  private statements: IoStatement[] = [];
  private formats = new Map<string, FortranFormat | string>();

  /** The program's options may name further units as the standard ones. */
  constructor(program?: Pick<EflProgram, 'procedures'>) {
    this.units.set(0, createUnit(0, 2, 'write'));
    const [input, output] = [createUnit(5, 0, 'read'), createUnit(6, 1, 'write')];
    this.units.set(5, input).set(6, output);
    for (const { options } of program?.procedures ?? [])
      this.units.set(Number(options.ftnin ?? 5), input).set(Number(options.ftnout ?? 6), output);
  }

  begin(operation: InputOutput['operation'], number: number, defaults: DefaultFormats): void {
    const unit = this.units.get(number) ?? createUnit(number);
    this.units.set(number, unit);
    this.statements.push(createStatement(operation, unit, defaults));
    this.attempt(checkUnit);
  }

  beginFormat(format: string, reverts = false): void {
    this.attempt((statement) => startFormat(statement, this.parse(format), reverts, false));
  }

  endFormat(): boolean {
    return this.attempt(finishFormat);
  }

  transfer(type: BasicType, memory: Uint8Array, index: number): boolean {
    return this.attempt((statement) => {
      if (statement.operation === 'readbin' || statement.operation === 'writebin')
        transferBinary(statement, memory.subarray(index, index + storedSize(type)));
      else this.transferText(statement, type, memory, index);
    });
  }

  end(): boolean {
    if (!this.attempt(finish)) return false;
    this.statements.pop();
    return true;
  }

  answer(result: number | Uint8Array, cause = 'an error'): void {
    const { request, innermost } = this;
    if (!request) throw new Error('the I/O library has asked for nothing');
    this.request = undefined;
    if (typeof result === 'number' && result < 0) {
      innermost.unit.searched = 0;
      this.fail(new IoFailure(STATUS.system, `the system call ${request.call} failed with ${cause}`));
      return;
    }
    applyAnswer(innermost.unit, request, result);
    if (request.call === 'write') innermost.sent += Number(result);
  }

  connect(unit: number, descriptor: number): void {
    this.units.set(unit, createUnit(unit, descriptor));
  }

  disconnect(unit: number): void {
    this.units.delete(unit);
  }

  descriptorOf(unit: number): number | undefined {
    return this.units.get(unit)?.descriptor;
  }

  copy(): IoLibrary {
    const { status, failure, request, units, statements, formats } = this;
    return Object.assign(new IoLibrary(), structuredClone({ status, failure, request, units, statements }), {
      formats,
    });
  }

  private get innermost(): IoStatement {
    return this.statements[this.statements.length - 1];
  }

  private transferText(statement: IoStatement, type: BasicType, memory: Uint8Array, index: number): void {
    const cursor =
      statement.cursor ??
      startFormat(statement, this.parse(type.kind === 'character' ? 'a' : statement.defaults[type.kind]), false, true);
    const scalars = scalarsAt(type, memory, index);
    for (; statement.partsDone < scalars.length; statement.partsDone++)
      transferFormatted(statement, cursor, scalars[statement.partsDone]);
    if (cursor.isDefault) finishFormat(statement);
    statement.partsDone = 0;
  }

  private parse(text: string): FortranFormat {
    const format = this.formats.get(text) ?? parseFormat(text);
    this.formats.set(text, format);
    if (typeof format === 'string') throw new IoFailure(STATUS.badFormat, `the format is wrong: ${format}`);
    return format;
  }

  private fail({ status, cause }: IoFailure): void {
    const statement = this.innermost;
    statement.status = status;
    statement.failure = `${statement.operation} on unit ${statement.unit.number}: ${cause}`;
  }

  /** Makes a step of the innermost statement, unless that has failed. It returns false if a system call is needed. */
  private attempt(step: (statement: IoStatement) => unknown): boolean {
    const statement = this.innermost;
    this.request = undefined;
    try {
      if (statement.status === 0) step(statement);
    } catch (stop) {
      if (stop instanceof Suspension) this.request = stop.request;
      else if (stop instanceof IoFailure) this.fail(stop);
      else throw stop;
    }
    this.status = statement.status;
    this.failure = statement.failure;
    return this.request === undefined;
  }
}
