import type { LabelledRun } from '../comparison.ts';
import { type Chart, WIDTH } from './chart.ts';

const ROW_HEIGHT = 18;

/** What was checked against the recording, in the run that agreed least. */
export function fidelity(runs: readonly LabelledRun[]): Chart {
  const agreement = ({ metrics }: LabelledRun): number => metrics['fidelity.agreement'] ?? 1;
  const worst = runs.reduce((least, run) => (agreement(run) < agreement(least) ? run : least));
  const values = (worst.tables.fidelity ?? [])
    .filter(({ checked }) => checked > 0)
    .map(({ call, checked, agreed }) => ({
      call,
      checked,
      text: `${agreed} of ${checked}`,
      outcome: agreed === checked ? 'All agreed' : 'Some disagreed',
    }));
  return {
    name: 'fidelity',
    title: 'Agreement with the recording',
    caption: `Results that the kernel computed for itself${agreement(worst) < 1 ? `, under ${worst.label}` : ''}.`,
    spec: {
      data: { values },
      width: WIDTH,
      height: ROW_HEIGHT * values.length,
      encoding: {
        y: {
          field: 'call',
          type: 'nominal',
          title: null,
          sort: values.map(({ call }) => call),
          axis: { ticks: false, domain: false, labelPadding: 6 },
        },
        x: { field: 'checked', type: 'quantitative', title: 'Results checked', axis: { tickCount: 5, tickMinStep: 1 } },
      },
      layer: [
        {
          mark: { type: 'bar', height: { band: 0.75 } },
          encoding: {
            color: {
              field: 'outcome',
              type: 'nominal',
              title: null,
              scale: { domain: ['All agreed', 'Some disagreed'], range: ['#44aa99', '#882255'] },
              legend: { orient: 'top' },
            },
          },
        },
        { mark: { type: 'text', align: 'left', dx: 4, fontSize: 11 }, encoding: { text: { field: 'text' } } },
      ],
    },
  };
}
