// A chart with panels for memory, the run queue and paging, on a shared axis of time.

import type { RunResult } from '../../results/result.ts';
import { capitalized, listed } from '../markup.ts';
import { GREY } from '../model/colours.ts';
import type { Entry } from '../model/entry.ts';
import { type Chart, numeric, rounded, runLines } from './chart.ts';
import { byteUnit, timeUnit } from './scales.ts';

type Points = readonly (readonly [timeUs: number, value: number])[];

/** The part of the time that is shown, as shares of the whole. */
export type Zoom = readonly [from: number, to: number];

/** The memory panel has one more line than there are runs, for the bytes that the workload requested. */
const REQUESTED = { label: 'requested', colour: GREY };
/** Zooming needs Shift, so that the wheel alone scrolls the page. No gesture uses `window`, which SVG export lacks. */
const GESTURES = {
  zoom: 'wheel![event.shiftKey]',
  translate: '[pointerdown, pointerup] > pointermove![event.buttons]',
};
const PANEL_HEIGHT = 110;
/** Fault rates are averaged over at most this many steps, because shorter stretches would only draw spikes. */
const MAX_STEPS = 500;
const AXIS_WIDTH = 66;

/** If the run took no virtual time, the count of allocator calls is used as the time. */
const memoryPoints = ({ series }: RunResult, field: 'requiredBytes' | 'requestedBytes', timeless: boolean): Points =>
  series.memory?.map((point) => [timeless ? point.call : point.timeUs, point[field]]) ?? [];

/** Extends the line to the end of the run, because the allocator keeps its pages after its last call. */
function requiredPoints(run: RunResult, timeless: boolean): Points {
  const points = memoryPoints(run, 'requiredBytes', timeless);
  const { 'run.elapsedUs': endUs, 'alloc.finalRequiredBytes': bytes } = run.metrics;
  return !timeless && points.length > 0 && bytes !== undefined ? [...points, [endUs, bytes]] : points;
}

function runQueuePoints({ series: { timeline }, metrics }: RunResult): Points {
  return (
    timeline?.runQueue.map((threads, bin) => [
      Math.min((bin + 1) * timeline.binUs, metrics['run.elapsedUs']),
      threads,
    ]) ?? []
  );
}

/** A single process always faults at the pace of the disk, so its rate is per 1,000 references and not per second. */
function faultRatePoints({ series: { frames = [] } }: RunResult, perSecond: boolean): Points {
  const shortestUs = (frames.at(-1)?.timeUs ?? 0) / MAX_STEPS;
  const points: [number, number][] = [];
  let before = { timeUs: 0, reference: 0, faults: 0 };
  for (const { timeUs, reference, faults } of frames) {
    if (faults === undefined || timeUs - before.timeUs <= shortestUs || reference === before.reference) continue;
    const stretch = perSecond ? (timeUs - before.timeUs) / 1e6 : (reference - before.reference) / 1000;
    points.push([timeUs, (faults - before.faults) / stretch]);
    before = { timeUs, reference, faults };
  }
  return points;
}

export function overTime(pair: readonly Entry[], [from, to]: Zoom): Chart | undefined {
  const timeless = pair.some(({ metrics }) => !(metrics['run.elapsedUs'] > 0));
  const required = pair.map(({ seeds }) => requiredPoints(seeds[0], timeless));
  const bytes = byteUnit(Math.max(...required.flat().map(([, value]) => value)));
  const hasProcesses = pair.some(({ series }) => series.timeline);
  const panels = [
    {
      subject: 'memory',
      title: `Required (${bytes.name})`,
      divisor: bytes.divisor,
      lines: [...required, memoryPoints(pair[0], 'requestedBytes', timeless)],
    },
    {
      subject: 'run queue',
      title: 'Run queue',
      divisor: 1,
      lines: timeless ? [] : pair.map(({ seeds }) => runQueuePoints(seeds[0])),
    },
    {
      subject: 'paging',
      title: hasProcesses ? 'Faults a second' : 'Faults in 1,000 references',
      divisor: 1,
      lines: timeless ? [] : pair.map((entry) => faultRatePoints(entry, hasProcesses)),
    },
  ].filter(({ lines }) => lines.some((points) => points.length > 1));
  if (panels.length === 0) return undefined;

  const end = Math.max(...panels.flatMap(({ lines }) => lines.map((points) => points.at(-1)?.[0] ?? 0)));
  const unit = timeless ? { divisor: 1, name: '' } : timeUnit(end);
  const runs = panels[0].subject === 'memory' ? [...pair, REQUESTED] : pair;
  const values = panels.flatMap(({ title, divisor, lines }) =>
    lines.flatMap((points, index) =>
      // Each point ends a step, so the first value is repeated at time zero.
      [...points.slice(0, 1).map(([, value]) => [0, value]), ...points].map(([time, value]) => ({
        panel: title,
        run: runs[index].label,
        time: rounded(time / unit.divisor),
        value: rounded(value / divisor),
      })),
    ),
  );
  const topOf = (title: string): number =>
    rounded(1.08 * Math.max(...values.filter(({ panel }) => panel === title).map(({ value }) => value))) || 1;
  const names = listed(panels.map(({ subject }) => subject)).join('');
  return {
    name: 'over-time',
    title: `${capitalized(names)} over time`,
    caption: `Drag to move, and hold Shift and scroll to zoom${panels.length > 1 ? '; the panels go together' : ''}. Each step is the peak of memory, or else the mean, over its stretch.`,
    wide: true,
    spec: (width) => ({
      data: { values },
      spacing: 8,
      resolve: { scale: { x: 'shared' } },
      params: [
        {
          name: 'zoom',
          select: { type: 'interval', encodings: ['x'], on: '[pointerdown, pointerup] > pointermove', ...GESTURES },
          bind: 'scales',
        },
      ],
      vconcat: panels.map(({ title, subject }, index) => ({
        transform: [{ filter: { field: 'panel', equal: title } }],
        width: width - AXIS_WIDTH - 16,
        height: panels.length === 1 ? 2 * PANEL_HEIGHT : PANEL_HEIGHT,
        mark: { type: 'line', interpolate: 'step-before', strokeWidth: 1.5, clip: true },
        encoding: {
          x: {
            ...numeric('time'),
            scale: { domain: [from, to].map((share) => rounded((share * end) / unit.divisor)), nice: false },
            axis:
              index < panels.length - 1
                ? { title: null, labels: false, tickCount: 6 }
                : { title: timeless ? 'Calls to the allocator' : `Virtual time (${unit.name})`, tickCount: 6 },
          },
          y: {
            ...numeric('value', title),
            scale: { nice: false, domainMax: topOf(title) },
            axis: {
              tickCount: 3,
              minExtent: 44,
              maxExtent: 44,
              ...(subject === 'paging' && { labelExpr: "format(datum.value, datum.value < 1 ? '' : '~s')" }),
            },
          },
          ...runLines(runs, width),
          tooltip: [{ field: 'run' }, numeric('time'), numeric('value', title)],
        },
      })),
    }),
  };
}
