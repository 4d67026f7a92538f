// Turns blocks of generated text into JavaScript functions. A function is a loop around a switch on the program counter,
// with a case for each block, so control can leave it and come back at any block.

import * as complex from './complex.ts';
import * as numbers from './numbers.ts';
import type { Step, Target } from './state.ts';
import * as strings from './strings.ts';

export interface BasicBlock {
  readonly target: Target;
  readonly line: number;
  /** The number of loops that a jump to another function just before this block would slow down. */
  readonly depth: number;
  text: string;
}

/** V8 does not optimise a function with over 60 KiB of bytecode, but each further function is another to warm up. */
const CHUNK_CHARACTERS = 20_000;

/** These are the names that generated text may use, besides `pc`, `constants` and the modules below. */
const PROLOGUE = `const { registers: r, memory, batch, operationsByLine, bound } = state;
const { view, bytes, end } = memory;
const { addresses, writes, lines } = batch;
let n = batch.count, operations = batch.operations;`;

const MODULES = { numbers, complex, strings };

/** Gives the end of the chunk that begins at `first`. It is cut in as few loops as possible. */
function endOfChunk(blocks: readonly BasicBlock[], first: number): number {
  let characters = blocks[first].text.length;
  let cut = first + 1;
  for (let index = first + 1; index < blocks.length; index++) {
    if (blocks[index].depth <= blocks[cut].depth) cut = index;
    characters += blocks[index].text.length;
    if (characters > CHUNK_CHARACTERS) return cut;
  }
  return blocks.length;
}

function compileChunk(blocks: readonly BasicBlock[], nextPc: number, constants: readonly unknown[]): Step {
  const source = `'use strict';
return function chunk(state, pc) {
${PROLOGUE}
run: while (n + operations < bound) {
switch (pc) {
${blocks.map(({ target, text }) => `case ${target.pc}: {\n${text}}`).join('\n')}
pc = ${nextPc};
default: break run;
}
}
batch.count = n;
batch.operations = operations;
return pc;
};`;
  // The functions of a module are copied, since a loader may have put each behind a getter.
  const modules = Object.values(MODULES).map((module) => ({ ...module }));
  return new Function('constants', ...Object.keys(MODULES), source)(constants, ...modules);
}

/** Gives the function for each block. */
export function compileChunks(blocks: readonly BasicBlock[], constants: readonly unknown[]): Step[] {
  const steps: Step[] = [];
  while (steps.length < blocks.length) {
    const end = endOfChunk(blocks, steps.length);
    const chunk = compileChunk(blocks.slice(steps.length, end), end, constants);
    while (steps.length < end) steps.push(chunk);
  }
  return steps;
}
