import type { LabelledRun } from '../run-tables.ts';
import { type Chart, plot } from './chart.ts';
import { rowAxis, scaleWithLabelRoom } from './scales.ts';

const ROW_HEIGHT = 18;
const MAX_ROWS = 16;

/** What was checked against the recording, in the run that agreed least. */
export function fidelity(runs: readonly LabelledRun[]): Chart {
  const agreement = ({ metrics }: LabelledRun): number => metrics['fidelity.agreement'] ?? 1;
  const worst = runs.reduce((least, run) => (agreement(run) < agreement(least) ? run : least));
  const values = (worst.tables.fidelity ?? [])
    .filter(({ checked }) => checked > 0)
    .sort((a, b) => b.checked - b.agreed - (a.checked - a.agreed))
    .slice(0, MAX_ROWS)
    .map(({ call, checked, agreed }) => ({
      call,
      checked,
      text: `${agreed} of ${checked}`,
      outcome: agreed === checked ? 'All agreed' : 'Some disagreed',
    }));
  const most = Math.max(...values.map(({ checked }) => checked));
  return {
    name: 'fidelity',
    title: 'Agreement with the recording',
    caption: `The calls with the most results that the kernel computed for itself${agreement(worst) < 1 ? `, under ${worst.label}` : ''}.`,
    spec: (width) => ({
      ...plot(width, ROW_HEIGHT * values.length, values),
      encoding: {
        y: rowAxis(
          'call',
          values.map(({ call }) => call),
          width,
        ),
        x: {
          field: 'checked',
          type: 'quantitative',
          title: 'Results checked',
          scale: scaleWithLabelRoom(most, 2 * String(most).length + 4, 1.3 * width),
          axis: { tickCount: 5, tickMinStep: 1 },
        },
      },
      layer: [
        {
          mark: { type: 'bar', height: { band: 0.75 } },
          encoding: {
            color: {
              field: 'outcome',
              type: 'nominal',
              title: null,
              scale: { domain: ['All agreed', 'Some disagreed'], range: ['#44aa99', '#cc6677'] },
              ...(agreement(worst) === 1 && { legend: null }),
            },
          },
        },
        { mark: { type: 'text', align: 'left', dx: 4, fontSize: 11 }, encoding: { text: { field: 'text' } } },
      ],
    }),
  };
}
