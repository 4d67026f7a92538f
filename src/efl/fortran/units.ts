// Units of input and output. gfortran would keep a unit that nothing opened in a file fort.N, so the translation opens
// each as a scratch file.

import type { InputOutput } from '../tree/expressions.ts';
import type { EflProgram } from '../tree/program.ts';
import { numberOf } from './constants.ts';
import { cached } from './names.ts';
import type { Node } from './walk.ts';

const PRECONNECTED = [0, 5, 6];

export function formOf({ operation }: InputOutput): string | undefined {
  if (operation === 'read' || operation === 'write') return 'formatted';
  return operation.endsWith('bin') ? 'unformatted' : undefined;
}

export class Units {
  /** The units that `ftnin` and `ftnout` name, with gfortran's numbers for the same files. */
  readonly standard = new Map<number, number>();
  /** The units that the main program opens at its start, with their forms. */
  readonly openedFirst = new Map<number, string>();

  constructor({ procedures }: EflProgram, nodes: readonly Node[]) {
    for (const { options } of procedures) {
      if (typeof options.ftnin === 'number' && options.ftnin !== 5) this.standard.set(options.ftnin, 5);
      if (typeof options.ftnout === 'number' && options.ftnout !== 6) this.standard.set(options.ftnout, 6);
    }
    const forms = new Map<number | undefined, Set<string | undefined>>();
    for (const node of nodes)
      if (node.kind === 'io') cached(forms, numberOf(node.unit), () => new Set()).add(formOf(node));
    if (forms.has(undefined) || procedures.every(({ name }) => name)) return;
    for (const [unit = 0, used] of forms) {
      const [form = 'formatted', other] = [...used].filter((name) => name !== undefined);
      if (unit > 0 && !other && !this.isConnected(unit)) this.openedFirst.set(unit, form);
    }
  }

  isConnected(unit: number): boolean {
    return PRECONNECTED.includes(unit) || this.standard.has(unit) || this.openedFirst.has(unit);
  }
}
