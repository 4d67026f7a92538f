// Memory, the run queue and paging, one above the other on one axis of time.

import type { RunResult } from '../../results/result.ts';
import { listed } from '../markup.ts';
import { GREY } from '../model/colours.ts';
import type { Entry } from '../model/entry.ts';
import { byteUnit, timeUnit } from './axes.ts';
import { type Chart, rounded, runLines } from './chart.ts';

type Points = readonly (readonly [timeUs: number, value: number])[];

/** The part of the time that is shown, as shares of the whole. */
export type Zoom = readonly [from: number, to: number];

const REQUESTED = { label: 'requested', colour: GREY };
/** A plain wheel still scrolls the page. Neither listens to the window, which a figure for a paper does not have. */
const GESTURES = {
  zoom: 'wheel![event.shiftKey]',
  translate: '[pointerdown, pointerup] > pointermove![event.buttons]',
};
const PANEL_HEIGHT = 110;
/** A rate over a stretch shorter than a pixel or two would only be a spike. */
const MOST_STEPS = 500;
const AXIS_WIDTH = 66;

/** On a machine that takes no time, the calls stand for it. */
const memoryOf = ({ series }: RunResult, field: 'requiredBytes' | 'requestedBytes', timeless: boolean): Points =>
  series.memory?.map((point) => [timeless ? point.call : point.timeUs, point[field]]) ?? [];

/** What the allocator holds after its last call, it holds until the run ends. */
function requiredOf(run: RunResult, timeless: boolean): Points {
  const points = memoryOf(run, 'requiredBytes', timeless);
  const { 'run.elapsedUs': endUs, 'alloc.finalRequiredBytes': bytes } = run.metrics;
  return !timeless && points.length > 0 && bytes !== undefined ? [...points, [endUs, bytes]] : points;
}

function queueOf({ series: { timeline }, metrics }: RunResult): Points {
  return (
    timeline?.runQueue.map((threads, bin) => [
      Math.min((bin + 1) * timeline.binUs, metrics['run.elapsedUs']),
      threads,
    ]) ?? []
  );
}

/** A lone trace that waits for the disk faults at the disk's own pace, so its rate is taken over its references. */
function faultsOf({ series: { frames = [] } }: RunResult, perSecond: boolean): Points {
  const shortestUs = (frames.at(-1)?.timeUs ?? 0) / MOST_STEPS;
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
  const required = pair.map(({ seeds }) => requiredOf(seeds[0], timeless));
  const bytes = byteUnit(Math.max(...required.flat().map(([, value]) => value)));
  const hasProcesses = pair.some(({ series }) => series.timeline);
  const panels = [
    {
      what: 'memory',
      title: `Required (${bytes.name})`,
      per: bytes.per,
      lines: [...required, memoryOf(pair[0], 'requestedBytes', timeless)],
    },
    {
      what: 'run queue',
      title: 'Run queue',
      per: 1,
      lines: timeless ? [] : pair.map(({ seeds }) => queueOf(seeds[0])),
    },
    {
      what: 'paging',
      title: hasProcesses ? 'Faults a second' : 'Faults in 1,000 references',
      per: 1,
      lines: timeless ? [] : pair.map((entry) => faultsOf(entry, hasProcesses)),
    },
  ].filter(({ lines }) => lines.some((points) => points.length > 1));
  if (panels.length === 0) return undefined;

  const end = Math.max(...panels.flatMap(({ lines }) => lines.map((points) => points.at(-1)?.[0] ?? 0)));
  const unit = timeless ? { per: 1, name: '' } : timeUnit(end);
  const runs = panels[0].what === 'memory' ? [...pair, REQUESTED] : pair;
  const values = panels.flatMap(({ title, per, lines }) =>
    lines.flatMap((points, index) =>
      [...points.slice(0, 1).map(([, value]) => [0, value]), ...points].map(([time, value]) => ({
        panel: title,
        run: runs[index].label,
        time: rounded(time / unit.per),
        value: rounded(value / per),
      })),
    ),
  );
  const names = listed(panels.map(({ what }) => what)).join('');
  return {
    name: 'over-time',
    title: `${names[0].toUpperCase()}${names.slice(1)} over time`,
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
      vconcat: panels.map(({ title, what }, index) => ({
        transform: [{ filter: { field: 'panel', equal: title } }],
        width: width - AXIS_WIDTH - 16,
        height: panels.length === 1 ? 2 * PANEL_HEIGHT : PANEL_HEIGHT,
        mark: { type: 'line', interpolate: 'step-before', strokeWidth: 1.5, clip: true },
        encoding: {
          x: {
            field: 'time',
            type: 'quantitative',
            scale: { domain: [from, to].map((share) => rounded((share * end) / unit.per)), nice: false },
            axis:
              index < panels.length - 1
                ? { title: null, labels: false, tickCount: 6 }
                : { title: timeless ? 'Calls to the allocator' : `Virtual time (${unit.name})`, tickCount: 6 },
          },
          y: {
            field: 'value',
            type: 'quantitative',
            title,
            scale: {
              nice: false,
              domainMax:
                rounded(1.08 * Math.max(...values.filter(({ panel }) => panel === title).map(({ value }) => value))) ||
                1,
            },
            axis: {
              tickCount: 3,
              minExtent: 44,
              maxExtent: 44,
              ...(what === 'paging' && { labelExpr: "format(datum.value, datum.value < 1 ? '' : '~s')" }),
            },
          },
          ...runLines(runs, width),
          tooltip: [
            { field: 'run' },
            { field: 'time', type: 'quantitative' },
            { field: 'value', type: 'quantitative', title },
          ],
        },
      })),
    }),
  };
}
