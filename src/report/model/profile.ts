// Chooses the run whose lines and arrays are shown for a workload that has EFL programs.

import { POLICY_KINDS } from '../../results/axes.ts';
import type { AccessRow, LineRow, VariableRow } from '../../results/programs.ts';
import { bestFirst, type Entry } from './entry.ts';
import { numberOf, type WorkloadSection } from './workload-section.ts';

export const timeOfLine = ({ cpuUs, stalledUs }: LineRow): number => cpuUs + stalledUs;

export const isSameLine = (one: LineRow | AccessRow, other: LineRow | AccessRow): boolean =>
  one.file === other.file && one.line === other.line;

export const isSameVariable = (one: VariableRow | AccessRow, other: VariableRow | AccessRow): boolean =>
  one.program === other.program && one.variable === other.variable;

export const faultsOf = ({ metrics }: Entry): number => metrics['vm.faults'] ?? 0;

export interface ProgramProfile {
  readonly entries: readonly Entry[];
  readonly entry: Entry;
  /** The run of the same pager with the fewest faults, if that has fewer. */
  readonly contrast: Entry | undefined;
  /** The line that takes the most time is first, and so is the variable with the most faults. */
  readonly lines: readonly LineRow[];
  readonly variables: readonly VariableRow[];
  readonly accesses: readonly AccessRow[];
  /** Names a line by its number, and by its file too unless the workload is that one file. */
  nameOfLine(row: LineRow | AccessRow): string;
  nameOfVariable(row: VariableRow | AccessRow): string;
}

/** Unless the reader has picked a run, takes the one in which the baseline's policies have the most faults. */
export function profileOf({
  entries: all,
  baseline,
  variedKinds,
  chosen,
}: WorkloadSection): ProgramProfile | undefined {
  const entries = all.filter(({ tables }) => tables.lines?.length);
  if (entries.length === 0) return undefined;
  const varied = POLICY_KINDS.filter((kind) => variedKinds.includes(kind));
  const ofBaseline = entries.filter(({ config }) => varied.every((kind) => config[kind] === baseline[kind]));
  const [worst] = (ofBaseline.length > 0 ? ofBaseline : entries).toSorted((a, b) => faultsOf(b) - faultsOf(a));
  const picked = chosen('profile', entries.map(numberOf));
  const entry = entries.find((each) => numberOf(each) === picked) ?? worst;
  const [best] = bestFirst(
    entries.filter(({ config }) => config.pager === entry.config.pager && config.copies === entry.config.copies),
    'vm.faults',
  );
  const { lines = [], variables = [], accesses = [] } = entry.tables;
  const needsFile = entry.seeds[0].traceFormat !== 'efl' || lines.some(({ file }) => file !== lines[0].file);
  const hasSeveralPrograms = variables.some(({ program }) => program !== variables[0].program);
  return {
    entries,
    entry,
    contrast: best && faultsOf(best) < faultsOf(entry) ? best : undefined,
    lines: lines.toSorted((a, b) => timeOfLine(b) - timeOfLine(a)),
    variables: variables.toSorted((a, b) => b.faults - a.faults || b.references - a.references),
    accesses: accesses.toSorted((a, b) => b.faults - a.faults),
    nameOfLine: ({ file, line }) => (needsFile ? `${file}:${line}` : `line ${line}`),
    nameOfVariable: ({ program, variable }) => (hasSeveralPrograms ? `${variable} of ${program}` : variable),
  };
}
