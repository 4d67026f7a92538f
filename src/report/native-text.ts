// The findings on real allocators as sentences and tables, for the page and for a terminal.

import { countOf, formatBytes, formatCount, formatNs } from '../base/units.ts';
import type { Estimate } from '../results/result.ts';
import type { Grid } from './grid.ts';
import { type Content, clauses, html, listed, type Markup } from './markup.ts';
import { formatMetric, withNoBreakUnits } from './metric-text.ts';
import { formatMargin, marginOf } from './model/entry.ts';
import {
  failuresOf,
  leads,
  MEMORY,
  type NativeMetric,
  type NativeSection,
  pairsOf,
  SPEED,
  STARTUP,
  type Standing,
} from './model/native.ts';
import { withSwatch } from './sections/widgets.ts';

export const MEMORY_NOTE =
  'Memory is the peak growth of anonymous resident memory from what the library took at the start, with every block written to.';
export const TIME_NOTE =
  'Time is CPU time on a fresh heap, with a write to each page of every block and the page faults.';
export const RANK_NOTE = 'Allocators tie where their 95% intervals overlap, so a rank may be a range.';
export const PEAKS_NOTE =
  "A model's peak is its pages and its bookkeeping. Only the models of glibc and jemalloc leave out untouched pages.";

/** Says what was measured and where. It is empty if every allocator failed. */
export function methodSentence({ comparison: { finished }, peakRequestedBytes }: NativeSection): string {
  const details = finished[0]?.native;
  if (!details) return '';
  const calls = `${countOf(details.calls, 'call')} on one thread, with ${formatBytes(peakRequestedBytes)} live at the peak`;
  return `Measured on the host (${details.host}): ${calls}. A time is the median of ${countOf(details.rounds, 'interleaved round')}.`;
}

const marginText = (value: number, base: number): string => {
  const margin = marginOf(value, base);
  return margin === undefined ? '-' : formatMargin(margin);
};

/** For example: "glibc wins with 500 KiB; then jemalloc 588 KiB (+18%) and mimalloc 656 KiB (+31%)." */
function rankingSentence(metric: NativeMetric, standings: readonly Standing[]): Content {
  const name = ({ entry }: Standing): Markup => withSwatch(entry.label, entry.colour);
  const figure = ({ median }: Standing): string => withNoBreakUnits(formatMetric(metric, median));
  const [best] = standings;
  if (standings.length === 1) return html`${name(best)} has ${figure(best)}.`;
  const winners = standings.filter(({ bestRank }) => bestRank === 1);
  const span = [...new Set([best, winners[winners.length - 1]].map(figure))].join(' to ');
  const others = standings.filter(({ bestRank }) => bestRank > 1);
  const remark = (standing: Standing, index: number): string => {
    const { entry, median } = standing;
    if (failuresOf(entry) > failuresOf(best.entry)) return ` (but ${countOf(failuresOf(entry), 'request')} failed)`;
    const previous = others[index - 1] ?? winners[winners.length - 1];
    const notes = clauses(
      best.median > 0 && marginText(median, best.median),
      !leads(previous, standing) && `a tie with ${previous.entry.label}`,
    );
    return notes && ` (${notes})`;
  };
  const rest = listed(others.map((each, index) => html`${name(each)} ${figure(each)}${remark(each, index)}`));
  return html`${listed(winners.map(name))} ${winners.length > 1 ? 'tie at' : 'wins with'} ${span}${others.length > 0 && html`; then ${rest}`}.`;
}

export function rankingLines({ standings, withStartup }: NativeSection): Markup[] {
  const rankings = [
    ['Peak growth of memory', MEMORY, standings[MEMORY]],
    ['With the memory at the start', MEMORY, withStartup],
    ['Time of a call', SPEED, standings[SPEED]],
  ] as const;
  return rankings
    .filter(([, , ranked]) => ranked.length > 0)
    .map(([title, metric, ranked]) => html`<b>${title}:</b> ${rankingSentence(metric, ranked)}`);
}

const rankText = ({ bestRank, worstRank }: Standing): string =>
  bestRank === worstRank ? String(bestRank) : `${bestRank} to ${worstRank}`;

const intervalText = ({ low, high }: Estimate, format: (value: number) => string): string =>
  `${format(low)} to ${format(high)}`;

/** Has a row for each of `pairsOf`, in that order. */
export function rankingGrid({ standings }: NativeSection): Grid {
  const hasFailures = standings[MEMORY].some(({ entry }) => failuresOf(entry) > 0);
  // The intervals come last, so that a narrow screen shows both ranks.
  const head = ['Memory rank', 'Peak growth', 'Speed rank', 'Call', 'At start', 'Memory, 95%', 'Call, 95%'];
  return {
    head: ['Real allocator', ...head, ...(hasFailures ? ['Failures'] : [])],
    rows: pairsOf(standings).map(({ entry, memory, speed }) => [
      entry.label,
      ...[rankText(memory), formatBytes(memory.median), rankText(speed), formatNs(speed.median)],
      entry.host?.[STARTUP] ? formatBytes(entry.host[STARTUP].median) : '-',
      ...[intervalText(memory, formatBytes), intervalText(speed, formatNs)],
      ...(hasFailures ? [formatCount(failuresOf(entry))] : []),
    ]),
  };
}

/** Gives undefined unless there are both real allocators and models. */
export function peaksGrid({ peaks, peakRequestedBytes }: NativeSection): Grid | undefined {
  if (new Set(peaks.map(({ source }) => source)).size < 2) return undefined;
  const hasOriginals = peaks.some(({ originalBytes }) => originalBytes !== undefined);
  const hasFailures = peaks.some(({ failures }) => failures > 0);
  const optional = (original: string, failures: string): string[] => [
    ...(hasOriginals ? [original] : []),
    ...(hasFailures ? [failures] : []),
  ];
  return {
    head: ['Allocator', 'Source', 'Peak', 'Over requested', ...optional('Against the real one', 'Failures')],
    rows: peaks.map(({ label, source, bytes, originalBytes, failures }) => [
      label,
      source,
      formatBytes(bytes),
      marginText(bytes, peakRequestedBytes),
      ...optional(originalBytes === undefined ? '' : marginText(bytes, originalBytes), formatCount(failures)),
    ]),
  };
}

/** Gives each failed allocator with its cause, without the workload's name. */
export const failureRows = ({ name, comparison }: NativeSection): string[][] =>
  comparison.failed.map(({ label, error: { message = '' } = {} }) => [
    label,
    message.startsWith(`${name}: `) ? message.slice(name.length + ': '.length) : message,
  ]);
