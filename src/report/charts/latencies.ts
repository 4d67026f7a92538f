// Cumulative distributions of latency, with one line for each scheduler.

import { groupBy } from '../../base/group-by.ts';
import { bestFirst, type Entry } from '../model/entry.ts';
import { type Chart, captionOf, numeric, omittedLinesNote, plot, rounded, runLines } from './chart.ts';
import { logTimeAxis } from './scales.ts';

const LATENCIES = {
  turnaround: 'Turnaround',
  wakeup: 'Wake-up',
  reply: 'Reply at a terminal',
  response: 'Response',
  delivery: 'Signal delivery',
};
/** A logarithmic axis has no zero, so anything shorter is drawn here. */
const MIN_US = 1;
const MAX_LINES = 12;

/** Returns a chart for each latency that varies. If there are too many schedulers, the first and the best are kept. */
export function latencyCharts(compared: readonly Entry[]): Chart[] {
  const all = groupBy(compared, ({ config }) => config.scheduler).map(([first]) => first);
  const best = [...new Set([all[0], ...bestFirst(all, 'sched.meanTurnaroundUs'), ...all])].slice(0, MAX_LINES);
  const entries = all.filter((entry) => best.includes(entry));
  return Object.entries(LATENCIES).flatMap(([key, title]) => {
    const values = entries.flatMap(({ label, series }) =>
      (series.latencies?.[key] ?? []).map(({ percent, us }) => ({
        run: label,
        share: percent / 100,
        seconds: rounded(Math.max(us, MIN_US) / 1e6),
      })),
    );
    if (values.every(({ seconds }) => seconds === values[0].seconds)) return [];
    const chart: Chart = {
      name: `latency-${key}`,
      title: `${title}: the distribution`,
      caption: captionOf(
        'The share of cases within each time. Further left is better.',
        omittedLinesNote(entries, all),
      ),
      spec: (width) => ({
        ...plot(width, 170, values),
        mark: { type: 'line', interpolate: 'step-after', strokeWidth: 1.6 },
        encoding: {
          x: logTimeAxis(`${title} (logarithmic)`, values),
          y: { ...numeric('share', 'Share of cases'), axis: { format: '%', tickCount: 4 } },
          order: numeric('share'),
          ...runLines(entries, width),
          tooltip: [
            { field: 'run' },
            { ...numeric('share'), format: '.1%' },
            { ...numeric('seconds'), format: '.3~s' },
          ],
        },
      }),
    };
    return [chart];
  });
}
