// Emits the two sides of a call. There is no recursion, so each procedure has registers of its own and no stack.

import type { ActualArgument, Call } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import { isBasic, roundUp, WORD_BYTES } from '../tree/layout.ts';
import type { Procedure } from '../tree/program.ts';
import type { BasicType, Type } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import { addressOf, basicType, bytesOf, noteValue, storeTemporary } from './access.ts';
import type { Operand } from './assembler.ts';
import type { CompiledValue, Context } from './context.ts';
import { Cost } from './costs.ts';
import type { CallSite } from './executable.ts';
import { NO_ARGUMENT, Register, type Target } from './state.ts';

const typeOfArgument = (arg: ActualArgument): Type | undefined => ('type' in arg ? arg.type : undefined);

/** Gives the address of an argument, or what stands for a procedure. `formal` is the type that the callee declares. */
function passArgument(context: Context, arg: ActualArgument, formal: Type | undefined): Operand {
  const { linker, argumentRegisters } = context;
  if (arg.kind === 'procedure') return `${NO_ARGUMENT} - @${linker.find(arg.name).entry.id}`;
  if (arg.kind === 'procedureArgument') return `r[${argumentRegisters[arg.index]}]`;
  if (arg.kind === 'variable' && arg.storage.kind === 'argument') return `r[${argumentRegisters[arg.storage.index]}]`;
  if (isLocation(arg)) return addressOf(context, arg, 0);
  const value = context.evaluate(arg);
  const type = basicType(arg);
  if (type.kind !== 'character') return storeTemporary(context, type, value);
  // The copy of a string ends in blanks, up to a whole word and to the length that the callee expects.
  const length = roundUp(Math.max(type.length, formal?.kind === 'character' ? formal.length : 0), WORD_BYTES);
  return storeTemporary(context, { kind: 'character', length }, value, type);
}

/** Gives an expression for the entry of the procedure that was passed as `value`, which is checked first. */
export function indirectEntry({ code, linker }: Context, name: string, value: string, site: CallSite): string {
  const check = (procedure: number) => linker.checkIndirectCall(name, procedure, site);
  // The call remembers the procedure that passed its check last.
  const checked = `r[${code.newRegister()}]`;
  const isWrong = `${value} !== ${checked} && ${code.constant(check)}(${value}) !== undefined`;
  code.faultIf(isWrong, (procedure) => check(procedure) ?? '', value);
  code.emit(`${checked} = ${value};`);
  return `(${NO_ARGUMENT} - ${value}) | 0`;
}

export function transferControl(context: Context, entry: Target | string, site: CallSite, args: CompiledValue): void {
  const { code, linker } = context;
  const back = code.newTarget();
  for (const [index, arg] of args.entries()) code.emit(`r[${linker.passingRegister(index)}] = ${arg};`);
  code.emit(`r[${Register.Site}] = ${linker.sites.push(site) - 1}; r[${Register.ArgumentCount}] = ${args.length};`);
  code.emit(`r[${Register.ReturnTo}] = @${back.id};`);
  code.count(Cost.Call + args.length);
  code.jump(entry);
  code.begin(back);
}

function takeResult(context: Context, type: BasicType): CompiledValue {
  const { code, data } = context;
  const [first, second] = [`r[${Register.Result}]`, `r[${Register.Result + 1}]`];
  if (type.kind === 'integer' || type.kind === 'logical') return [code.integer(`${first} | 0`)];
  if (type.kind !== 'character') return (isComplex(type) ? [first, second] : [first]).map((part) => code.float(part));
  const address = data.allocate(type.length, code.place);
  noteValue(context, type, address, true);
  code.emit(`strings.copyString(bytes, ${address}, ${type.length}, ${first} | 0, ${second} | 0);`);
  return [address];
}

export function emitCall(context: Context, { callee, args, type }: Call<BasicType | undefined>): CompiledValue {
  const { code, linker } = context;
  const site = { line: code.line, argumentTypes: args.map(typeOfArgument), resultType: type };
  const procedure = callee.kind === 'procedure' ? linker.find(callee.name) : undefined;
  if (procedure) linker.checkDirectCall(procedure, site);
  const formals = procedure?.definition?.formals.map(typeOfArgument) ?? [];
  const passed = args.map((arg, index) => passArgument(context, arg, formals[index]));
  const entry =
    callee.kind === 'procedure'
      ? linker.find(callee.name).entry
      : indirectEntry(context, callee.name, `r[${context.argumentRegisters[callee.index]}]`, site);
  transferControl(context, entry, site, passed);
  return type ? takeResult(context, type) : [];
}

/** `returnRegister` holds zero unless the procedure is active. */
export function emitEntry(context: Context, procedure: Procedure, returnRegister: number): void {
  const { code, linker, argumentRegisters, boundRegisters } = context;
  const { name, place, adjustableBounds } = procedure;
  code.moveTo(undefined);
  code.begin(linker.find(name).entry);
  code.faultIf(`r[${returnRegister}] !== 0`, () => `${name} is called while it is active, and EFL has no recursion`);
  code.moveTo(place);
  code.emit(`r[${returnRegister}] = r[${Register.ReturnTo}];`);
  for (const [index, register] of argumentRegisters.entries()) {
    const passed = `r[${linker.passingRegister(index)}]`;
    code.emit(`r[${register}] = ${index} < r[${Register.ArgumentCount}] ? ${passed} : ${NO_ARGUMENT};`);
  }
  for (const [index, bound] of adjustableBounds.entries())
    code.emit(`r[${boundRegisters[index]}] = ${context.evaluate(bound)[0]};`);
}

export function emitReturn(context: Context, { result }: Procedure, returnRegister: number): void {
  const { code } = context;
  if (result && isBasic(result.type)) {
    const { type } = result;
    const value = context.evaluate(result);
    if (type.kind === 'character') noteValue(context, type, value[0], false);
    const parts = type.kind === 'character' ? [...value, bytesOf(type)] : value;
    code.emit(parts.map((part, index) => `r[${Register.Result + index}] = ${part};`).join(' '));
  }
  const back = code.integer(`r[${returnRegister}] | 0`);
  code.emit(`r[${returnRegister}] = 0;`);
  code.count(1);
  code.jump(back);
}
