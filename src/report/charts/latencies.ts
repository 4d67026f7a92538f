import { groupBy } from '../../results/group-by.ts';
import type { Entry } from '../model/entry.ts';
import { type Chart, frame, logTime, rounded, runLines } from './chart.ts';

const LATENCIES = {
  turnaround: 'Turnaround',
  wakeup: 'Wake-up',
  reply: 'Reply at a terminal',
  response: 'Response',
  delivery: 'Signal delivery',
};
/** A logarithmic axis has no zero, so anything shorter is drawn here. */
const LEAST_US = 1;

/** A chart for each latency that takes more than one value, with a line for each scheduler. */
export function latencies(rivals: readonly Entry[]): Chart[] {
  const entries = groupBy(rivals, ({ config }) => config.scheduler).map(([first]) => first);
  return Object.entries(LATENCIES).flatMap(([key, title]) => {
    const values = entries.flatMap(({ label, series }) =>
      (series.latencies?.[key] ?? []).map(({ percent, us }) => ({
        run: label,
        share: percent / 100,
        seconds: rounded(Math.max(us, LEAST_US) / 1e6),
      })),
    );
    if (values.every(({ seconds }) => seconds === values[0].seconds)) return [];
    const chart: Chart = {
      name: `latency-${key}`,
      title: `${title}: the distribution`,
      caption: 'The share of cases within each time. Further left is better.',
      spec: (width) => ({
        ...frame(width, 170),
        data: { values },
        mark: { type: 'line', interpolate: 'step-after', strokeWidth: 1.6 },
        encoding: {
          x: logTime(
            'Time (logarithmic)',
            values.map(({ seconds }) => seconds),
          ),
          y: { field: 'share', type: 'quantitative', title: null, axis: { format: '%', tickCount: 4 } },
          order: { field: 'share', type: 'quantitative' },
          ...runLines(entries, width),
          tooltip: [
            { field: 'run' },
            { field: 'share', type: 'quantitative', format: '.1%' },
            { field: 'seconds', type: 'quantitative', format: '.3~s' },
          ],
        },
      }),
    };
    return [chart];
  });
}
