// Collects generated JavaScript as blocks with jumps between them, and counts the work of each.
//
// The text names a value `$i7` or `$f7`, and a target `@7`. A value is a local of its block. If another block uses it, it
// goes through a register, so a block may end anywhere, even in the middle of an expression.

import { MAX_EFL_CODE_BYTES, tooLong } from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';
import { type BasicBlock, compileChunks } from './chunks.ts';
import { CALLER, type ExecutionState, Register, type Step, type Target } from './state.ts';

/** A number, or the name of a value. It can be used any number of times. */
export type Operand = number | string;

/** The bound of the batch is checked at each jump, and a jump is added after this many references and operations. */
const STRAIGHT_RUN = 48;
/** This keeps each block well below the size of a chunk. */
const BLOCK_CHARACTERS = 3000;

export class Assembler {
  readonly places: Place[] = [];
  /** An index into `places`, or CALLER. */
  private currentLine = CALLER;
  private readonly lineOfPlace = new Map<Place, number>();
  /** The number of loops around the code that comes next. */
  depth = 0;
  private readonly blocks: BasicBlock[] = [];
  private readonly targets: Target[] = [];
  private readonly hostSteps: { target: Target; line: number; step: Step }[] = [];
  private readonly constants: unknown[] = [];
  private readonly blockOfValue: BasicBlock[] = [];
  private registerCount: number = Register.FirstFree;
  private characters = 0;
  private uncounted = 0;
  private straightRun = 0;
  private longestRun = 0;

  get line(): number {
    return this.currentLine;
  }

  get place(): Place {
    return this.places[this.currentLine];
  }

  private get block(): BasicBlock {
    return this.blocks[this.blocks.length - 1];
  }

  /** Says which line the next code belongs to. Without a place, it is the line of the latest call. */
  moveTo(place: Place | undefined): void {
    this.flushCount();
    if (place && !this.lineOfPlace.has(place)) this.lineOfPlace.set(place, this.places.push(place) - 1);
    this.currentLine = (place && this.lineOfPlace.get(place)) ?? CALLER;
  }

  newTarget(): Target {
    const target = { id: this.targets.length, pc: -1 };
    this.targets.push(target);
    return target;
  }

  newRegister(): number {
    return this.registerCount++;
  }

  /** Gives generated code a way to name an object. */
  constant(value: unknown): string {
    return `constants[${this.constants.push(value) - 1}]`;
  }

  /** Begins a block, which the one before it falls into. */
  begin(target = this.newTarget()): Target {
    this.flushCount();
    this.blocks.push({ target, line: this.currentLine, depth: this.depth, text: '' });
    return target;
  }

  emit(statement: string, references = 0): void {
    if (this.straightRun >= STRAIGHT_RUN || this.block.text.length > BLOCK_CHARACTERS) {
      const next = this.newTarget();
      this.jump(next);
      this.begin(next);
    }
    this.append(statement);
    this.straightRun += references;
    this.longestRun = Math.max(this.longestRun, this.straightRun);
  }

  /** Names the value of an expression, which is a 32-bit integer. `before` runs first, with no stop between them. */
  integer(expression: string, before = ''): string {
    return this.define('i', expression, before);
  }

  float(expression: string, before = ''): string {
    return this.define('f', expression, before);
  }

  count(operations: number): void {
    this.uncounted += operations;
    this.straightRun += operations;
  }

  /** The destination is a target, or an expression for a program counter. */
  jump(to: Target | string): void {
    this.flushCount();
    this.append(`pc = ${typeof to === 'string' ? to : `@${to.id}`}; continue;`);
    this.straightRun = 0;
  }

  jumpIf(condition: string, to: Target): void {
    this.count(1);
    this.flushCount();
    this.emit(`if (${condition}) { pc = @${to.id}; continue; }`);
  }

  /** Makes a target whose code is a function of ours. Its operands must be in registers. */
  hostStep(step: Step, target = this.newTarget()): Target {
    this.hostSteps.push({ target, line: this.currentLine, step });
    return target;
  }

  /** Runs a function of ours at this point. It is given the `pc` of the code that follows. */
  perform(step: (state: ExecutionState, pc: number, next: number) => number): void {
    const next = this.newTarget();
    this.jump(this.hostStep((state, pc) => step(state, pc, next.pc)));
    this.begin(next);
  }

  faultIf(condition: string, describe: (operand: number, state: ExecutionState) => string, operand: Operand = 0): void {
    const fault = this.hostStep((state, pc) => state.failAt(pc, describe(state.registers[Register.Operand], state)));
    this.emit(`if (${condition}) { r[${Register.Operand}] = ${operand}; pc = @${fault.id}; break run; }`);
  }

  finish(): { steps: Step[]; lines: number[]; registerCount: number; longestRun: number } {
    const { blocks, hostSteps, targets, longestRun } = this;
    const all = [...blocks, ...hostSteps];
    for (const [pc, { target }] of all.entries()) target.pc = pc;
    this.passValuesBetweenBlocks();
    for (const block of blocks) block.text = block.text.replace(/@(\d+)/g, (_, id) => String(targets[id].pc));
    const steps = compileChunks(blocks, this.constants).concat(hostSteps.map(({ step }) => step));
    return { steps, lines: all.map(({ line }) => line), registerCount: this.registerCount, longestRun };
  }

  private define(kind: 'i' | 'f', expression: string, before: string): string {
    const name = `$${kind}${this.blockOfValue.length}`;
    this.emit(`${before}const ${name} = ${expression};`);
    this.blockOfValue.push(this.block);
    return name;
  }

  private append(statement: string): void {
    this.block.text += `${statement}\n`;
    this.characters += statement.length;
    if (this.characters > MAX_EFL_CODE_BYTES && this.currentLine !== CALLER)
      throw errorAt(this.place, tooLong("the program's compiled code", MAX_EFL_CODE_BYTES));
  }

  private flushCount(): void {
    const { uncounted, currentLine } = this;
    if (uncounted > 0) this.append(`operations += ${uncounted}; operationsByLine[${currentLine}] += ${uncounted};`);
    this.uncounted = 0;
  }

  private passValuesBetweenBlocks(): void {
    const registers = new Map<string, number>();
    for (const block of this.blocks)
      block.text = block.text.replace(/\$([if])(\d+)/g, (name, kind, id) => {
        if (this.blockOfValue[id] === block) return name;
        if (!registers.has(name)) registers.set(name, this.newRegister());
        return kind === 'i' ? `(r[${registers.get(name)}] | 0)` : `r[${registers.get(name)}]`;
      });
    for (const block of this.blocks)
      block.text = block.text.replace(/const (\$[if]\d+) = /g, (definition, name) =>
        registers.has(name) ? `${definition}r[${registers.get(name)}] = ` : definition,
      );
  }
}
