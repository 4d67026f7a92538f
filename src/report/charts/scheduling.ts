// Charts of how the schedulers share out the CPU.

import { formatMetric } from '../../results/metrics.ts';
import type { Timeline } from '../../results/result.ts';
import {
  type Chart,
  type DrawnRun,
  FULL_WIDTH,
  labelledBars,
  labelsOf,
  rounded,
  runColour,
  stackedBars,
  timeUnit,
} from './chart.ts';

const LATENCIES = {
  turnaround: 'Turnaround',
  response: 'Response',
  wakeup: 'Wake-up',
  delivery: 'Signal delivery',
  reply: 'Reply at a terminal',
};
/** A logarithmic axis has no zero, so anything shorter is drawn here. */
const LEAST_US = 1;
const LANE_HEIGHT = 13;

const longest = (runs: readonly DrawnRun[], metric: string) =>
  timeUnit(Math.max(...runs.map(({ metrics }) => metrics[metric])));

function timeAxis(field: string, unit: string) {
  return {
    field,
    type: 'quantitative',
    title: `Virtual time (${unit})`,
    scale: { nice: false },
    axis: { tickCount: 5 },
  } as const;
}

export function turnaround(runs: readonly DrawnRun[]): Chart {
  const name = 'sched.meanTurnaroundUs';
  const unit = longest(runs, name);
  const values = runs.map(({ label, metrics }) => ({
    run: label,
    time: metrics[name] / unit.us,
    text: formatMetric(name, metrics[name]),
  }));
  return {
    name: 'turnaround',
    title: 'Ranking by turnaround',
    caption: "The mean time from a process's start to its exit. Lower is better.",
    spec: labelledBars(runs, values, {
      field: 'time',
      type: 'quantitative',
      title: `Mean turnaround (${unit.name})`,
      axis: { tickCount: 5 },
    }),
  };
}

export function cpuSplit(runs: readonly DrawnRun[]): Chart {
  const unit = longest(runs, 'run.elapsedUs');
  return {
    name: 'cpu',
    title: 'Where the time goes',
    caption: 'The whole run, on one CPU.',
    spec: stackedBars(runs, ['cpu.userUs', 'cpu.systemUs', 'cpu.idleUs'], unit.us, `Time (${unit.name})`),
  };
}

export function latencies(runs: readonly DrawnRun[]): Chart {
  const values = runs.flatMap(({ label, series }) =>
    Object.entries(LATENCIES).flatMap(([key, measure]) =>
      (series.latencies?.[key] ?? []).map(({ percent, us }) => ({
        run: label,
        measure,
        share: percent / 100,
        seconds: rounded(Math.max(us, LEAST_US) / 1e6),
      })),
    ),
  );
  const measures = [...new Set(values.map(({ measure }) => measure))];
  return {
    name: 'latencies',
    title: 'Distributions of latency',
    caption:
      'The share of all cases that took no longer than each time; further left is better. Times under 1 µs are drawn at 1 µs.',
    wide: true,
    spec: {
      data: { values },
      facet: { field: 'measure', type: 'nominal', title: null, sort: measures },
      columns: measures.length,
      resolve: { scale: { x: 'independent' } },
      spec: {
        width: Math.floor((FULL_WIDTH - 140) / measures.length),
        height: 200,
        mark: { type: 'line', interpolate: 'step-after', strokeWidth: 1.6, tooltip: true },
        encoding: {
          x: {
            field: 'seconds',
            type: 'quantitative',
            title: 'Time (logarithmic)',
            scale: { type: 'log' },
            axis: {
              tickCount: 3,
              labelExpr: "format(datum.value, '~s') + 's'",
              labelOverlap: 'greedy',
              labelSeparation: 6,
            },
          },
          y: { field: 'share', type: 'quantitative', title: null, axis: { format: '%', tickCount: 4 } },
          order: { field: 'share', type: 'quantitative' },
          color: runColour(runs),
        },
      },
    },
  };
}

export function runQueue(runs: readonly DrawnRun[]): Chart {
  const unit = longest(runs, 'run.elapsedUs');
  const values = runs.flatMap(({ label, metrics, series: { timeline } }) => {
    const { binUs, runQueue: lengths } = timeline as Timeline;
    return [...lengths, lengths.at(-1)].map((threads, bin) => ({
      run: label,
      time: rounded(Math.min(bin * binUs, metrics['run.elapsedUs']) / unit.us),
      threads,
    }));
  });
  const columns = Math.min(4, runs.length);
  return {
    name: 'run-queue',
    title: 'The length of the run queue',
    caption: 'Threads that were running or could have been, as a mean over each short stretch.',
    wide: true,
    spec: {
      data: { values },
      facet: { field: 'run', type: 'nominal', title: null, sort: labelsOf(runs) },
      columns,
      spec: {
        width: Math.floor(FULL_WIDTH / columns),
        height: 90,
        mark: { type: 'area', interpolate: 'step-after', tooltip: true },
        encoding: {
          x: timeAxis('time', unit.name),
          y: { field: 'threads', type: 'quantitative', title: 'Threads', axis: { tickCount: 3 } },
          color: { ...runColour(runs), legend: null },
        },
      },
    },
  };
}

/** Joins neighbouring bins in which a lane had about the same share, and leaves out those in which it had none. */
function stretches(shares: readonly number[]): { from: number; to: number; share: number }[] {
  const joined: { from: number; to: number; share: number }[] = [];
  for (const [bin, exact] of shares.entries()) {
    const share = Math.ceil(exact * 5) / 5;
    const last = joined.at(-1);
    if (last?.to === bin && last.share === share) last.to++;
    else if (share > 0) joined.push({ from: bin, to: bin + 1, share });
  }
  return joined;
}

export function whoRan(runs: readonly DrawnRun[]): Chart {
  const unit = longest(runs, 'run.elapsedUs');
  const values = runs.flatMap(({ label, metrics, series: { timeline } }) => {
    const { binUs, lanes } = timeline as Timeline;
    const time = (bin: number): number => rounded(Math.min(bin * binUs, metrics['run.elapsedUs']) / unit.us);
    return lanes.flatMap(({ name, shares }) =>
      stretches(shares).map(({ from, to, share }) => ({
        run: label,
        who: name,
        from: time(from),
        to: time(to),
        share,
      })),
    );
  });
  const lanes = [...new Set(values.map(({ who }) => who))];
  const columns = Math.min(2, runs.length);
  return {
    name: 'who-ran',
    title: 'Who ran when',
    caption:
      'A row for each process, or for each command where there are many. Darker is a larger share of the CPU; --timeline gives every turn.',
    wide: true,
    spec: {
      data: { values },
      facet: { field: 'run', type: 'nominal', title: null, sort: labelsOf(runs) },
      columns,
      spec: {
        width: Math.floor((FULL_WIDTH - 20) / columns),
        height: LANE_HEIGHT * lanes.length,
        mark: { type: 'rect', tooltip: true },
        encoding: {
          x: timeAxis('from', unit.name),
          x2: { field: 'to' },
          y: {
            field: 'who',
            type: 'nominal',
            title: null,
            scale: { domain: lanes, padding: 0.15 },
            axis: { labelFontSize: 10, labelLimit: 110, ticks: false },
          },
          color: { ...runColour(runs), legend: null },
          opacity: { field: 'share', type: 'quantitative', scale: { domain: [0, 1], range: [0.15, 1] }, legend: null },
        },
      },
    },
  };
}
