import type { FidelityRow } from '../../results/result.ts';
import type { LabelledRun } from '../run-tables.ts';
import { type Chart, plot } from './chart.ts';
import { rowAxis } from './scales.ts';

const ROW_HEIGHT = 18;
const MAX_ROWS = 16;
/** The classes of calls, from the strongest check to none. The first release stored only the sum of the first two. */
const COLOURS = {
  derived: '#117733',
  seeded: '#88ccee',
  checked: '#44aa99',
  excused: '#ddcc77',
  unchecked: '#bbbbbb',
  unmodelled: '#777777',
};
type CallClass = keyof typeof COLOURS;

/** Shows the classes of the commonest calls in one run, and of any call that disagreed. */
export function fidelity({ tables, label }: LabelledRun, isOneOfMany: boolean): Chart {
  const all = tables.fidelity ?? [];
  const hasClasses = all.some(({ derived }) => derived !== undefined);
  const classes = (Object.keys(COLOURS) as CallClass[]).filter((name) =>
    hasClasses ? name !== 'checked' : name === 'checked' || name === 'unmodelled',
  );
  const total = (row: FidelityRow): number => classes.reduce((sum, name) => sum + (row[name] ?? 0), 0);
  const disagreed = ({ checked, agreed }: FidelityRow): number => checked - agreed;
  const rows = all.toSorted((a, b) => disagreed(b) - disagreed(a) || total(b) - total(a)).slice(0, MAX_ROWS);
  const nameOf = (row: FidelityRow): string =>
    disagreed(row) > 0 ? `${row.call} (${disagreed(row)} disagreed)` : row.call;
  const values = rows.flatMap((row) =>
    classes.flatMap((name, order) => (row[name] ? [{ call: nameOf(row), class: name, order, calls: row[name] }] : [])),
  );
  return {
    name: 'fidelity',
    title: 'What was checked against the recording',
    caption: `The commonest calls${isOneOfMany ? ` under ${label}` : ''}. Only a derived result follows from the workload's own earlier calls. A seeded one rests on state learned from the same log, or repeats an argument.`,
    spec: (width) => ({
      ...plot(width, ROW_HEIGHT * rows.length, values),
      mark: { type: 'bar', height: { band: 0.75 }, tooltip: true },
      encoding: {
        y: rowAxis('call', rows.map(nameOf), width),
        x: { field: 'calls', type: 'quantitative', title: 'Calls', axis: { tickCount: 5, tickMinStep: 1 } },
        order: { field: 'order', type: 'ordinal' },
        color: {
          field: 'class',
          type: 'nominal',
          title: null,
          scale: { domain: classes, range: classes.map((name) => COLOURS[name]) },
          legend: { columns: 3 },
        },
      },
    }),
  };
}
